"""Schnürch and Korn's CNN: ten years of log rates at all ages in, next year's out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Network, Tensor, computed_once, dense, glorot
from mortlab.extend import layers as fast

YEARS = 10
CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
# A 3x3 convolution and a 2x2 pooling read a 4x4 patch. This lays the kernel at each corner of the patch.
PLACEMENT = np.array(
    [np.einsum("iu,jv->ijuv", np.eye(4, 3, -down), np.eye(4, 3, -across)) for down, across in CORNERS],
    np.float32,
)


@stored("convolutional-network")
@dataclass(frozen=True)
class Convolutional(Network):
    """Two rounds of 3x3 convolution and 2x2 average pooling, a dense layer, and a linear output."""

    rows_at_once: ClassVar[int] = 96

    ages: int
    filters: int
    dense: int

    def keras_model(self) -> Any:
        from keras import Input, Sequential, layers

        return Sequential(
            [
                Input((self.ages * YEARS,)),
                layers.Reshape((self.ages, YEARS, 1)),
                layers.Conv2D(self.filters, 3, activation="relu"),
                layers.AveragePooling2D(2),
                layers.Conv2D(self.filters, 3, activation="relu"),
                layers.AveragePooling2D(2),
                layers.Flatten(),
                layers.Dense(self.dense, activation="relu"),
                layers.Dense(self.ages),
            ]
        )

    @property
    def pooled_rows(self) -> int:
        """The ages left after both rounds. One year is left."""
        return ((self.ages - 2) // 2 - 2) // 2

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        return [
            *glorot(rng, 3, 3, 1, self.filters),
            *glorot(rng, 3, 3, self.filters, self.filters),
            *glorot(rng, self.pooled_rows * self.filters, self.dense),
            *glorot(rng, self.dense, self.ages),
        ]

    def losses(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return abs(outputs - targets)

    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        """Samples run along the last axis, so that every loop fills the processor's vector lanes."""
        import tensorflow as tf

        kernel_1, bias_1, kernel_2, bias_2, kernel_3, bias_3, kernel_4, bias_4 = weights
        filters, rows = self.filters, self.pooled_rows

        # A pair of the first round's rows reads six ages.
        age, year, pair = np.ogrid[:6, :YEARS, : rows + 1]
        columns = tf.reshape(computed_once(tf.reshape(tf.transpose(inputs), [-1])), inputs.shape[::-1])
        bands = tf.reshape(tf.gather(columns, ((4 * pair + age) * YEARS + year).ravel()), (6, YEARS, -1))
        pairs = tf.reshape(_first_round(computed_once(bands), kernel_1[:, :, 0], bias_1), (8 * filters, -1))

        # Each cell of the second round reads two neighbouring pairs: one product gives both halves.
        banded = tf.einsum("khrtuv,uvcf->hkfrtc", PLACEMENT.reshape(4, 2, 2, 4, 3, 3), kernel_2)
        halves = tf.reshape(tf.reshape(banded, (8 * filters, -1)) @ pairs, (2, 4, filters, rows + 1, -1))
        corners = tf.nn.relu(halves[0, :, :, :-1] + halves[1, :, :, 1:] + bias_2[:, None, None])
        pooled = tf.reshape(
            tf.transpose(tf.add_n(tf.unstack(corners)) * 0.25, (1, 0, 2)), (rows * filters, -1)
        )
        return tf.transpose(dense(tf.nn.relu(dense(pooled, kernel_3, bias_3)), kernel_4, bias_4)), {}


def _first_round(bands: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
    """Convolution, ReLU and pooling of [age, year, sample] in one loop, storing no unpooled map."""
    import tensorflow as tf

    filters, pieces = bias.shape[0], int(np.gcd(bands.shape[-1], 4))
    length = bands.shape[-1] // pieces

    @tf.custom_gradient
    def apply(kernel: Tensor, bias: Tensor) -> tuple:
        def corners(cell: Any) -> list[Tensor]:
            def tap(down: int, across: int, u: int, v: int) -> Tensor:
                return kernel[u, v, :, None] * cell(down + u, across + v)[..., None, :]

            return [tf.add_n([tap(*at, *uv) for uv in np.ndindex(3, 3)]) + bias[:, None] for at in CORNERS]

        def gradient(upstream: Tensor) -> tuple:
            # A piece at a time, so that the unpooled gradient stays in the processor's cache.
            def add_piece(index: Tensor, by_patch: Tensor, by_corner: Tensor) -> tuple:
                row, year, first = index // pieces // 4, index // pieces % 4, index % pieces * length
                patch = computed_once(fast.block(bands, [2 * row, 2 * year, first], [4, 4, length]))
                pooled = computed_once(fast.block(upstream, [row, year, 0, first], [1, 1, filters, length]))
                maps = corners(lambda i, j: patch[i, j])
                active = tf.concat([tf.where(corner > 0, pooled[0, 0] * 0.25, 0.0) for corner in maps], 0)
                by_patch += tf.matmul(active, tf.reshape(patch, (16, -1)), transpose_b=True)
                return index + 1, by_patch, by_corner + tf.reduce_sum(active, 1)

            start = 0, tf.zeros((4 * filters, 16)), tf.zeros(4 * filters)
            _, by_patch, by_corner = tf.while_loop(lambda i, *_: i < 8 * pieces, add_piece, start)
            d_kernel = tf.einsum("kijuv,kfij->uvf", PLACEMENT, tf.reshape(by_patch, (4, -1, 4, 4)))
            return d_kernel, tf.reduce_sum(tf.reshape(by_corner, (4, -1)), 0)

        maps = corners(lambda i, j: bands[i : i + 3 : 2, j : j + 7 : 2])
        return tf.add_n([tf.nn.relu(corner) for corner in maps]) * 0.25, gradient

    return apply(kernel, bias)
