"""What a step is, and the options that ask for one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from mortlab.data.panel import Panel
from mortlab.models.forecast import Forecast

if TYPE_CHECKING:
    from mortlab.models.base import Fitted, Model


class Options(NamedTuple):
    """The settings that every model has for its steps. `Model` describes them. None means not given."""

    shock_years: str | int | Iterable[int] | None = None
    half_life: float | None = None
    long_term_rate: float | None = None
    convergence: int | None = None
    reference: Panel | None = None


class AfterStep(ABC):
    """What a step leaves on a fitted model, to change each of its forecasts. Subclasses are `stored`."""

    @abstractmethod
    def apply(self, forecast: Forecast) -> Forecast:
        """The forecast after this step."""


# All that lies inside a step: the later steps, and the model itself.
Fit = Callable[[Panel], "Fitted"]
# A step with nothing to do returns `fit(panel)`. Most return `fit(another_panel).followed_by(after_step)`.
Step = Callable[["Model", Options, Panel, Fit], "Fitted"]
