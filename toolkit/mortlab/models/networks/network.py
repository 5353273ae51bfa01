"""What the trainer needs to know about an architecture."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab.models.networks.layout import Layout


@dataclass(frozen=True)
class Network(ABC):
    """A map from rows of inputs to rows of outputs. Its weights are a list, in Keras's order.

    A subclass is a stored, frozen dataclass that writes `keras_model`, `initial_weights` and `lay_out`.

    Examples
    --------
    >>> import mortlab
    >>> network, _, (inputs, _) = mortlab.model("cnn").training_set(mortlab.simulate())
    >>> network.initial_weights(np.random.default_rng(0))[0].shape
    (3, 3, 1, 10)
    """

    link: ClassVar[str] = "linear"  # the last activation; or "sigmoid" or "exponential"
    loss: ClassVar[str] = "squared"  # or "absolute"

    @abstractmethod
    def keras_model(self) -> Any:
        """The architecture in plain Keras. Tests hold `lay_out` to its outputs and gradients."""

    @abstractmethod
    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Fresh weights, drawn as Keras would draw them."""

    @abstractmethod
    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        """The same architecture, before its `link`, from the offsets of its weights and of its inputs."""

    def split(self, flat: np.ndarray) -> list[np.ndarray]:
        """A member's flat vector of weights as a list of arrays, ready for Keras's `set_weights`.

        Parameters
        ----------
        flat : ndarray
            As in a fitted ensemble's `members`.

        Returns
        -------
        list of ndarray
            Shaped as `initial_weights` are.

        Examples
        --------
        >>> import mortlab
        >>> network, _, (inputs, _) = mortlab.model("cnn").training_set(mortlab.simulate())
        >>> [array.shape for array in network.split(np.zeros(17_711))][-2:]
        [(50, 101), (101,)]
        """
        shapes = [array.shape for array in self.initial_weights(np.random.default_rng(0))]
        pieces = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def predict(self, flat: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """The fast path's outputs. The first call in a process compiles the kernels.

        Parameters
        ----------
        flat : ndarray
            A member's weights.
        inputs : ndarray, [row, input]
            As `training_set` cuts them.

        Returns
        -------
        ndarray, [row, output]
            On the scale of the targets.
        """
        from mortlab.models.networks.compiled import predict

        return predict(self, flat, inputs)


def glorot(rng: np.random.Generator, *shape: int) -> list[np.ndarray]:
    """A dense or convolutional layer's kernel and its zero bias.

    Parameters
    ----------
    rng : Generator
        The source of the uniform draws.
    *shape : int
        The kernel's shape, which ends with its inputs and outputs.

    Returns
    -------
    list of ndarray
        The two, as Keras starts them.

    Examples
    --------
    >>> [array.shape for array in glorot(np.random.default_rng(0), 16, 128)]
    [(16, 128), (128,)]
    """
    limit = np.sqrt(6 / (np.prod(shape[:-2]) * (shape[-2] + shape[-1])))
    return [rng.uniform(-limit, limit, shape), np.zeros(shape[-1])]
