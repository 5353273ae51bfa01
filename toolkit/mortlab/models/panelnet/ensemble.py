"""The trained members, and their forecast at any horizon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortlab.models.panelnet.features import Reading, read_windows
from mortlab.models.panelnet.network import forward, unpack
from mortlab.models.panelnet.samples import Counts
from mortlab.models.panelnet.standard import AGES, Standard, smooth
from mortlab.storage import stored

FADE = 0.88  # of a population's own trend and wrinkles, each year beyond the networks' reach
SCALE_GROWTH = 0.7  # beyond it: between a random walk's 1/2 and a wrong trend's 1
TREND_DOUBT = 0.004  # a year: even a trend that has been steady can turn
SLOWEST_DECLINE = 0.002  # a year, in the long run, at any age
ADULT = 35  # from this age rates rise, once the jump-off is ten years behind
NEARBY = 5  # an age is forecast if it is this close to one with data
POPULATIONS_AT_ONCE = 8


class Outlook(NamedTuple):
    """Log rates and the uncalibrated scale of their errors, [population, year, age 0-100].

    `steps` is how far each year lies from the population's last known one, [population, year].
    """

    log_rate: np.ndarray
    scale: np.ndarray
    steps: np.ndarray


@stored("panelnet-ensemble")
@dataclass(frozen=True, eq=False)
class Ensemble:
    """`weights` has a row for each member. They were trained on horizons up to `reach`."""

    standard: Standard
    weights: np.ndarray
    reach: int

    def read(self, counts: Counts) -> Reading:
        """What the members see of each population in its last known year."""
        last = counts.last_known()
        paired = (last[counts.other] == last) & counts.can_start()[counts.other]
        windows = counts.windows(np.arange(len(last)), last, np.where(paired, counts.other, -1))
        return read_windows(windows, self.standard)

    def project(self, counts: Counts, horizon: int) -> Outlook:
        """The `horizon` years after the origin. NaN where a population has too little data."""
        reading = self.read(counts)
        steps = counts.deaths.shape[1] - counts.last_known()[:, None] + np.arange(horizon)
        served = reading.known @ (np.abs(AGES[:, None] - AGES) <= NEARBY) & counts.can_start()[:, None]
        log_rate, scale = np.full((2, len(steps), horizon, len(AGES)), np.nan)
        rows = np.flatnonzero(served.any(axis=1))
        for start in range(0, len(rows), POPULATIONS_AT_ONCE):
            chunk = rows[start : start + POPULATIONS_AT_ONCE]
            direct = self._direct(reading, chunk, min(self.reach, steps[chunk].max()))
            for row, path, deviation in zip(chunk, *direct, strict=True):
                within = np.minimum(steps[row], self.reach)
                log_rate[row] = path[within - 1]
                scale[row] = deviation[within - 1] * (steps[row] / within)[:, None] ** SCALE_GROWTH
                if steps[row, -1] > self.reach:
                    log_rate[row] += self._beyond(path, steps[row] - within, reading.known[row])
        return Outlook(_rising(np.where(served[:, None], log_rate, np.nan), steps), scale, steps)

    def _direct(self, reading: Reading, rows: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The members' mean log rate and its scale, which includes their disagreement."""
        window, step, age = np.meshgrid(rows, np.arange(1, horizon + 1), AGES, indexing="ij")
        inputs, ahead = (
            reading.inputs(window.ravel(), age.ravel(), step.ravel()),
            step.ravel().astype(np.float32),
        )
        outputs = np.array(
            [forward(unpack(member), inputs, ahead) for member in self.weights.astype(np.float32)]
        )
        change, log_scale = outputs.swapaxes(0, 1).reshape(2, len(outputs), *step.shape)
        log_rate = reading.jump_off[window, age] + step * reading.drift[window, age] + change.mean(axis=0)
        variance = np.exp(2 * log_scale).mean(axis=0) + change.var(axis=0) + (TREND_DOUBT * step) ** 2
        return log_rate, np.sqrt(variance)

    def _beyond(self, path: np.ndarray, years: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The further change in the `years` after the last of `path`.

        Every population's trend fades into one that both sexes share, so gaps between them settle, and the
        marks that today's cohorts leave on the adult ages wear off.
        """
        shared = np.minimum(smooth(self.standard.drift.mean(axis=0), 12), -SLOWEST_DECLINE)
        span = min(5, len(path) - 1)
        own = smooth((path[-1] - path[-1 - span]) / span - shared, 10, known)
        gap = path[-1] - self.standard.level.mean(axis=0)
        wrinkles = (gap - smooth(gap, 8, known)) * np.interp(AGES, [25, 35], [0, 1])
        faded = 1 - FADE ** years[:, None]
        return years[:, None] * shared + faded * (own * FADE / (1 - FADE) - wrinkles)


def _rising(log_rate: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Level out, a tenth each year, any dips in the adult ages."""
    adult = log_rate[..., ADULT:]
    from_below = np.fmax.accumulate(adult, axis=-1)
    from_above = np.fmin.accumulate(adult[..., ::-1], axis=-1)[..., ::-1]
    share = np.minimum(steps / 10, 1)[..., None]
    adult = (1 - share) * adult + share * (from_below + from_above) / 2
    return np.concatenate([log_rate[..., :ADULT], adult], axis=-1)
