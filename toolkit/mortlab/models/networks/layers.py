"""The layers' constants and first weights, as Keras has them."""

import math

import numpy as np

EMBEDDING = 5
MOMENTUM, EPSILON = 0.99, 1e-3  # batch normalisation
TINY = 1e-7  # a sigmoid is held this far from 0 and 1, where its log odds are taken
LARGEST_LOG_ODDS = math.log(1 / TINY - 1)


def embedding_weights(rng: np.random.Generator, *levels: int) -> list[np.ndarray]:
    """A fresh table for each category that has this many `levels`."""
    return [rng.uniform(-0.05, 0.05, (count, EMBEDDING)) for count in levels]


def normalisation_weights(width: int) -> list[np.ndarray]:
    """Scale, shift, running mean and running variance."""
    return [np.ones(width), np.zeros(width), np.zeros(width), np.ones(width)]
