"""Fit and forecast every GAPC model on every population's last 30 years, and count what converges.

Usage: python benchmarks/convergence.py HMD_FOLDER_OR_ZIP [OUT.csv]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.data.reading import read
from mortlab.files import atomic
from mortlab.models.registry import model

MODELS = ["lc", "cbd", "apc", "rh", "m6", "m7", "m8", "plat"]
AGE_RANGES = [(55, 89), (0, 99)]
YEARS, HORIZON = 30, 10
RESULTS = Path(__file__).with_suffix(".csv")


def check(name: str, panel: Panel) -> pd.DataFrame:
    """One row for each population. `finite` is of the forecast: its rates and bounds, all in order."""
    fit = model(name, window=YEARS).fit(panel)
    forecast = fit.forecast(HORIZON)
    lower, upper = forecast.interval()
    sound = ((lower <= forecast.rate) & (forecast.rate > 0) & (forecast.rate <= upper)) & np.isfinite(upper)
    finite = dict(zip(forecast.populations, sound.all(axis=(1, 2)), strict=True))
    summary = fit.summary()
    return pd.DataFrame(
        {
            "populations": 1,
            "converged": summary["converged"],
            "hunt_villegas": summary["constraints"].str.contains("Hunt-Villegas", na=False),
            "finite": [
                finite.get(key, False) for key in zip(summary["country"], summary["sex"], strict=True)
            ],
        }
    )


def main(data: str, out: str | Path = RESULTS) -> None:
    whole = read(data).select(sexes=("female", "male"))
    rows = []
    for first, last in AGE_RANGES:
        panels = [whole.select(countries=country, ages=(first, last)) for country in whole.countries]
        for name in MODELS:
            counts = pd.concat([check(name, panel) for panel in panels]).sum()
            rows.append({"model": name, "ages": f"{first}-{last}"} | counts.to_dict())
    table = pd.DataFrame(rows)
    with atomic(out) as scratch:
        table.to_csv(scratch, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
