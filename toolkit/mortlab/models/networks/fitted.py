"""A trained ensemble, and its forecast with the paper's intervals (equation 3.10)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlab.compute.jobs import run_jobs
from mortlab.errors import require_extra
from mortlab.models.base import Fitted
from mortlab.models.forecast import LogNormalSpread, Spread
from mortlab.models.networks import ensemble
from mortlab.models.networks.network import Network
from mortlab.models.networks.samples import CellCutter, Cutter
from mortlab.storage import stored


@stored("fitted-ensemble")
@dataclass(frozen=True, eq=False, repr=False)
class FittedEnsemble(Fitted):
    """Members as (architecture, flat weights), the noise network, and the windows that forecasts start from.

    `lags` counts the years from each window's end to the origin. `samples` is the number of training rows.
    """

    cutter: Cutter
    members: tuple[tuple[Network, np.ndarray], ...]
    noise_cutter: CellCutter
    noise: tuple[Network, np.ndarray]
    windows: np.ndarray
    lags: np.ndarray
    in_sample: np.ndarray
    samples: int
    losses: tuple[np.ndarray, ...]
    trials: list[dict[str, Any]]

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.members)

    @property
    def network(self) -> Network:
        """The best architecture."""
        return self.members[0][0]

    @property
    def weights_per_member(self) -> int:
        """The number of weights in the best architecture."""
        return self.members[0][1].size

    def tuning(self) -> pd.DataFrame:
        """The settings that were tried, their error on scaled targets (`cv_mse`), and which were `chosen`."""
        return pd.DataFrame(self.trials) if self.trials else pd.DataFrame(columns=["cv_mse", "chosen"])

    def learning_curves(self) -> pd.DataFrame:
        """Each member's mean training loss in each epoch."""
        rows = [
            (m, epoch, loss)
            for m, losses in enumerate(self.losses, 1)
            for epoch, loss in enumerate(losses, 1)
        ]
        return pd.DataFrame(rows, columns=["member", "epoch", "loss"])

    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        require_extra("tensorflow", f"The model {self.model}")
        shared = (
            self.cutter,
            self.members,
            self.windows,
            self.years[-1] - self.lags,
            horizon + int(self.lags.max()),
        )
        outcomes = run_jobs(
            ensemble.forecast_job, shared, ["mean", "variance"], label=f"Forecasting with {self.model}"
        )
        population, ahead = np.indices((len(self.populations), horizon))
        mean, variance = (outcome.value[population, ahead + self.lags[:, None]] for outcome in outcomes)

        cells = self.noise_cutter.inputs(population.ravel(), self.years[-1] + 1 + ahead.ravel())
        (noise,) = run_jobs(ensemble.outputs_job, cells, [[self.noise]], label="Forecasting the noise")
        noise_variance = self.noise_cutter.output.undo(np.exp(noise.value[0])).reshape(mean.shape)
        return np.exp(mean), LogNormalSpread(variance, noise_variance)

    def _in_sample(self) -> np.ndarray:
        return self.in_sample.astype(float)

    def _statistics(self, population: int) -> dict[str, Any]:
        return {"npar": self.weights_per_member, "members": self.size}
