"""Perla and others' LCCONV: a convolution over ten years, with ages as channels, plus embeddings."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Layout, Network, glorot
from mortlab.extend import layers as fast

YEARS, SPAN = 10, 3


@stored("lcconv-network")
@dataclass(frozen=True)
class TimeConvolution(Network):
    """A row holds the window, year by year, then the codes of sex and country, which have `levels`."""

    link: ClassVar[str] = "sigmoid"

    ages: int
    levels: tuple[int, int]
    filters: int
    dropout: tuple[float, float]

    def keras_model(self) -> Any:
        from keras import Input, Model, layers

        inputs = Input((YEARS * self.ages + 2,))
        hidden = layers.Reshape((YEARS, self.ages))(inputs[:, :-2])
        hidden = layers.MaxPooling1D(2)(layers.Conv1D(self.filters, SPAN, padding="causal")(hidden))
        hidden = layers.Flatten()(layers.Dropout(self.dropout[0])(layers.BatchNormalization()(hidden)))
        embedded = [layers.Embedding(n, fast.EMBEDDING)(inputs[:, i - 2]) for i, n in enumerate(self.levels)]
        hidden = layers.Dropout(self.dropout[1])(layers.Concatenate()([hidden, *embedded]))
        return Model(inputs, layers.Dense(self.ages, activation="sigmoid")(hidden))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        return [
            *glorot(rng, SPAN, self.ages, self.filters),
            *fast.normalisation_weights(self.filters),
            *fast.embedding_weights(rng, *self.levels),
            *glorot(rng, YEARS // 2 * self.filters + 2 * fast.EMBEDDING, self.ages),
        ]

    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        window, (kernel, bias) = inputs[:-2].reshape(YEARS, self.ages), weights[:2]
        early = [
            plan.dense(window[:years], kernel[-years:], bias) for years in range(1, SPAN)
        ]  # it is causal
        spans = np.array([window[year : year + SPAN] for year in range(YEARS - SPAN + 1)])
        maps = np.vstack([*early, plan.dense(spans, kernel, bias)])
        hidden = plan.normalise(plan.larger(maps[::2], maps[1::2]), weights[2:6], self.dropout[0])
        hidden = np.concatenate([hidden.ravel(), plan.embed(inputs[-2:], weights[6:8])])
        return plan.dense(plan.dropout(hidden, self.dropout[1]), *weights[-2:])
