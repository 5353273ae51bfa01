"""Trained weights with their calibration, and those that ship in the package."""

from dataclasses import dataclass
from pathlib import Path

from mortlab import storage
from mortlab.errors import DataError
from mortlab.models.intervals.calibration import Calibration
from mortlab.models.panelnet.ensemble import Ensemble

SHIPPED = Path(__file__).with_name("weights")


@storage.stored("panelnet-vintage")
@dataclass(frozen=True, eq=False)
class Vintage:
    """All that a forecast needs, made from `countries` of the data `edition` up to `year`."""

    year: int
    ensemble: Ensemble
    calibration: Calibration
    edition: str
    countries: tuple[str, ...]
    backtest_origins: tuple[int, ...]

    def save(self, folder: Path) -> None:
        storage.write(self, folder / f"{self.year}.mortlab", compress=True)


def shipped_years() -> list[int]:
    """The last training year of each vintage in the package, oldest first."""
    return sorted(int(path.stem) for path in SHIPPED.glob("[0-9]*.mortlab"))


def shipped(year: int) -> Vintage:
    """The package's vintage of that year."""
    vintage = storage.read(SHIPPED / f"{year}.mortlab")
    if not isinstance(vintage, Vintage):
        raise DataError(f"The weights of {year} in {SHIPPED} are damaged. Install mortlab again.")
    return vintage
