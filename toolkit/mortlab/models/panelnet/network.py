"""The network: two tanh layers and a linear skip. The same arithmetic serves NumPy and TensorFlow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortlab.models.panelnet.features import NAMES

WIDTH = 32
OUTPUTS = 3  # a correction to the jump-off, a yearly change, and the log of the error's scale
SHAPES = (
    (len(NAMES), WIDTH),
    (WIDTH, WIDTH),
    (WIDTH, OUTPUTS),
    (len(NAMES), OUTPUTS),
    (WIDTH,),
    (WIDTH,),
    (OUTPUTS,),
)
SIZES = [int(np.prod(shape)) for shape in SHAPES]


def forward(layers: Sequence[Any], inputs: Any, horizon: Any, maths: Any = np) -> tuple[Any, Any]:
    """The change in log rate beyond the standard's drift, and the log of its scale."""
    first, second, last, skip, first_bias, second_bias, last_bias = layers
    hidden = maths.tanh(maths.tanh(inputs @ first + first_bias) @ second + second_bias)
    outputs = hidden @ last + inputs @ skip + last_bias
    change = 0.03 * outputs[:, 0] + 0.01 * horizon * outputs[:, 1]
    return change, outputs[:, 2] + maths.log(0.015 + 0.006 * horizon)


def unpack(weights: np.ndarray) -> list[np.ndarray]:
    """The layers in one member's flat vector of weights."""
    parts = np.split(weights, np.cumsum(SIZES)[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, SHAPES, strict=True)]
