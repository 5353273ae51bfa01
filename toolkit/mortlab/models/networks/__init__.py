"""Neural networks: an architecture and a way to cut samples each, and one bagging trainer for all."""

from mortlab.models.networks import layers as layers  # so that mortlab.extend can find it lazily
