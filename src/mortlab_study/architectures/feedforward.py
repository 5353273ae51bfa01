"""Richman and Wüthrich's feed-forward network: a cell's year, age, sex and country in, its log rate out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Layout, Network, glorot
from mortlab.extend import layers as fast


@stored("feed-forward-network")
@dataclass(frozen=True)
class FeedForward(Network):
    """Blocks of dense layer, batch normalisation and dropout; the last block sees the features again.

    A row holds `numbers` numeric inputs, then one code for each of the categories, which have `levels`.
    """

    link: ClassVar[str] = "sigmoid"

    numbers: int
    levels: tuple[int, ...]
    layers: int
    width: int
    dropout: float
    activation: str

    def keras_model(self) -> Any:
        from keras import Input, Model, layers

        inputs = Input((self.numbers + len(self.levels),))
        embedded = [
            layers.Embedding(n, fast.EMBEDDING)(inputs[:, self.numbers + i])
            for i, n in enumerate(self.levels)
        ]
        hidden = features = layers.Concatenate()([inputs[:, : self.numbers], *embedded])
        for block in range(self.layers):
            if self._skips_to(block):
                hidden = layers.Concatenate()([features, hidden])
            hidden = layers.Dense(self.width, activation=self.activation)(hidden)
            hidden = layers.Dropout(self.dropout)(layers.BatchNormalization()(hidden))
        return Model(inputs, layers.Dense(1, activation="sigmoid")(hidden))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        features = self.numbers + fast.EMBEDDING * len(self.levels)
        weights = fast.embedding_weights(rng, *self.levels)
        for block in range(self.layers):
            inputs = self.width + features * self._skips_to(block) if block else features
            weights += glorot(rng, inputs, self.width) + fast.normalisation_weights(self.width)
        return weights + glorot(rng, self.width, 1)

    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        embedded = plan.embed(inputs[self.numbers :], weights[: len(self.levels)])
        hidden = features = np.concatenate([inputs[: self.numbers], embedded])
        for block in range(self.layers):
            first = len(self.levels) + 6 * block
            if self._skips_to(block):
                hidden = np.concatenate([features, hidden])
            hidden = plan.dense(hidden, *weights[first : first + 2], activation=self.activation)
            hidden = plan.normalise(hidden, weights[first + 2 : first + 6], self.dropout)
        return plan.dense(hidden, *weights[-2:])

    def _skips_to(self, block: int) -> bool:
        return 0 < block == self.layers - 1
