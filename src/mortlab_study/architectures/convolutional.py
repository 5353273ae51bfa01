"""Schnürch and Korn's CNN: ten years of log rates at all ages in, next year's out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Layout, Network, glorot

YEARS = 10


@stored("convolutional-network")
@dataclass(frozen=True)
class Convolutional(Network):
    """Two rounds of 3x3 convolution and 2x2 average pooling, a dense layer, and a linear output."""

    loss: ClassVar[str] = "absolute"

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

    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        maps = plan.convolve_and_pool(inputs.reshape(self.ages, YEARS, 1), *weights[:2])
        maps = plan.convolve_and_pool(maps, *weights[2:4])
        return plan.dense(plan.dense(maps.ravel(), *weights[4:6], activation="relu"), *weights[6:])
