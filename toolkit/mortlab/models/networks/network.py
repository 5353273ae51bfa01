"""What the trainer needs to know about an architecture."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

Tensor = Any


@dataclass(frozen=True)
class Network(ABC):
    """A map from rows of inputs to rows of outputs. Its weights are a list, in Keras's order.

    A subclass is a stored, frozen dataclass that writes `keras_model`, `initial_weights` and `forward`.

    Examples
    --------
    >>> import mortlab
    >>> network, _, (inputs, _) = mortlab.model("cnn").training_set(mortlab.simulate())
    >>> network.initial_weights(np.random.default_rng(0))[0].shape
    (3, 3, 1, 10)
    """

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
        """The fast path's outputs. The first call for an architecture compiles it.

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


def computed_once(value: Tensor) -> Tensor:
    """Stop XLA from folding a transpose into its consumer, which would then read memory in strides.

    Parameters
    ----------
    value : Tensor
        Any tensor inside a function that XLA compiles.

    Returns
    -------
    Tensor
        The same values, held in memory.
    """
    from tensorflow.compiler.tf2xla.python import xla

    return xla.optimization_barrier(value)[0]


def dense(values: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
    """A dense layer on [feature, sample], with all three of its products in XLA's fast orientation.

    Parameters
    ----------
    values : Tensor, [feature, sample]
        The layer's input, inside a function that XLA compiles.
    kernel, bias : Tensor
        As Keras shapes them.

    Returns
    -------
    Tensor, [unit, sample]
        The output before any activation.

    Examples
    --------
    >>> import tensorflow as tf
    >>> tf.function(dense, jit_compile=True)(tf.ones((3, 2)), tf.ones((3, 1)), tf.ones(1)).numpy().tolist()
    [[4.0, 4.0]]
    """
    import tensorflow as tf

    @tf.custom_gradient
    def apply(values: Tensor, kernel: Tensor) -> tuple:
        def gradient(upstream: Tensor) -> tuple:
            return kernel @ upstream, tf.matmul(values, upstream, transpose_b=True)

        return computed_once(tf.transpose(kernel)) @ values, gradient

    return apply(values, kernel) + bias[:, None]
