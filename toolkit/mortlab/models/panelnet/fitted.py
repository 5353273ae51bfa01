"""A PanelNet fit: weights, and the recent counts that its forecasts start from."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from mortlab.data.grid import Grid
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted
from mortlab.models.forecast import Spread
from mortlab.models.intervals.calibrated_spread import CalibratedSpread
from mortlab.models.panelnet.features import NAMES
from mortlab.models.panelnet.history import model_ages
from mortlab.models.panelnet.long_run import settling
from mortlab.models.panelnet.network import unpack
from mortlab.models.panelnet.samples import Counts
from mortlab.models.panelnet.vintages import Vintage
from mortlab.storage import stored


@stored("panelnet-fit")
@dataclass(frozen=True, eq=False, repr=False)
class PanelNetFit(Fitted):
    """The weights, and the fields of the `Counts` that its forecasts start from.

    `options` are the settings of the steps around the model, for `applied_to`.
    """

    vintage: Vintage
    counts: tuple
    options: dict[str, Any] = field(default_factory=lambda: {"shock_years": "none"})

    def applied_to(self, panel: Panel) -> "PanelNetFit":
        """The same weights and assumptions, ready to forecast other data. Nothing is trained.

        Parameters
        ----------
        panel : Panel
            Data that ends no earlier than the weights do.

        Returns
        -------
        PanelNetFit
            The fit of that data.

        Examples
        --------
        >>> import mortlab
        >>> demo = mortlab.simulate()
        >>> fitted = mortlab.model("panelnet").fit(demo.select(countries="SIM_A"))
        >>> fitted.applied_to(demo.select(countries="SIM_B")).countries
        ('SIM_B',)
        """
        year = self.vintage.year
        if panel.origin < year:
            raise ModelError(f"These weights have seen {year}, so they cannot forecast from {panel.origin}.")
        from mortlab.models.panelnet.model import Trained  # which makes fits of this class

        return cast("PanelNetFit", Trained(vintage=self.vintage, **self.options).fit(panel))

    def network_inputs(self, horizon: int) -> pd.DataFrame:
        """What the networks are shown, to study them or to rebuild them.

        Parameters
        ----------
        horizon : int
            How many years after the origin.

        Returns
        -------
        DataFrame
            A row for each country, sex, year and age, with the `horizon` from the population's last year of
            data, its `jump_off` log rate, the standard's `drift`, and a column `input NAME` for each input.

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89))
        >>> mortlab.model("panelnet").fit(panel).network_inputs(2).shape
        (120, 42)
        """
        counts = Counts(*self.counts)
        ahead = Grid(self.populations, self.years[-1] + np.arange(1, horizon + 1), self.ages, self.age_widths)
        row, year, column = np.indices(ahead.shape).reshape(3, -1)
        reading, age = self.vintage.ensemble.read(counts), model_ages(self)[column]
        step = counts.deaths.shape[1] - counts.last_known()[row] + year
        start = {"horizon": step, "jump_off": reading.jump_off[row, age], "drift": reading.drift[row, age]}
        inputs = pd.DataFrame(reading.inputs(row, age, step), columns=list(NAMES))
        return ahead._frame().assign(**start).join(inputs.add_prefix("input "))

    def keras_weights(self, member: int) -> list[np.ndarray]:
        """One member's weights, in the order that Keras's `set_weights` takes.

        Parameters
        ----------
        member : int
            Which of the ensemble's networks, from 0.

        Returns
        -------
        list of arrays
            The kernel and bias of the two hidden layers and of the output, and then the skip's kernel.

        Examples
        --------
        >>> import mortlab
        >>> mortlab.model("panelnet").fit(mortlab.simulate()).keras_weights(0)[0].shape
        (35, 32)
        """
        first, second, last, skip, *biases = unpack(self.vintage.ensemble.weights[member].astype(np.float32))
        return [first, biases[0], second, biases[1], last, biases[2], skip]

    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        counts, ages = Counts(*self.counts), model_ages(self)
        log_rate, scale, steps = self.vintage.ensemble.project(counts, horizon)
        if self.vintage.ensemble.pace is not None:
            scale = scale * settling(steps)
        calibration = self.vintage.calibration.at_ages(ages)
        scale = scale[:, :, ages] * calibration.factor(steps)
        return np.exp(log_rate[:, :, ages]), CalibratedSpread(
            scale, counts.last_exposure()[:, ages], calibration
        )
