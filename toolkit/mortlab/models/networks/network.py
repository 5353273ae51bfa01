"""What the trainer needs to know about an architecture."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

Tensor = Any


@dataclass(frozen=True)
class Network(ABC):
    """A map from rows of inputs to rows of outputs. Its weights are a list, in Keras's order."""

    rows_at_once: ClassVar[int] = 1024  # in prediction; small enough to stay in the processor's cache

    @abstractmethod
    def keras_model(self) -> Any:
        """The architecture in plain Keras. Tests hold `forward` to its outputs and gradients."""

    @abstractmethod
    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Fresh weights, drawn as Keras would draw them."""

    @abstractmethod
    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        """The outputs, and new values for any weights that are running statistics, by position.

        `seed` drives dropout in training, and is None in prediction.
        """

    def losses(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """The loss of each target."""
        return (outputs - targets) ** 2

    def split(self, flat: np.ndarray) -> list[np.ndarray]:
        """A member's flat vector of weights as a list of arrays, ready for Keras's `set_weights`."""
        shapes = [array.shape for array in self.initial_weights(np.random.default_rng(0))]
        pieces = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def predict(self, flat: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """The fast path's outputs, [row, output], for a member's `flat` weights and rows of `inputs`."""
        from mortlab.models.networks.compiled import predict

        return predict(self, flat, inputs)


def glorot(rng: np.random.Generator, *shape: int) -> list[np.ndarray]:
    """A dense or convolutional layer's kernel and its zero bias."""
    limit = np.sqrt(6 / (np.prod(shape[:-2]) * (shape[-2] + shape[-1])))
    return [rng.uniform(-limit, limit, shape), np.zeros(shape[-1])]


def computed_once(value: Tensor) -> Tensor:
    """Stop XLA from folding a transpose into its consumer, which would then read memory in strides."""
    from tensorflow.compiler.tf2xla.python import xla

    return xla.optimization_barrier(value)[0]


def dense(values: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
    """A dense layer on [feature, sample], with all three of its products in XLA's fast orientation."""
    import tensorflow as tf

    @tf.custom_gradient
    def apply(values: Tensor, kernel: Tensor) -> tuple:
        def gradient(upstream: Tensor) -> tuple:
            return kernel @ upstream, tf.matmul(values, upstream, transpose_b=True)

        return computed_once(tf.transpose(kernel)) @ values, gradient

    return apply(values, kernel) + bias[:, None]
