"""Reading users' files into a panel."""

from pathlib import Path

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.data.simulate import simulate


def read(*sources: str | Path) -> Panel:
    """Read a folder of HMD `Deaths_1x1` and `Exposures_1x1` files, or the word `demo`."""
    if sources == ("demo",):
        return simulate()
    frames = []
    for path in sorted(Path(sources[0]).glob("*.Deaths_1x1.txt")):
        deaths, exposure = (
            pd.read_csv(file, sep=r"\s+", skiprows=2, na_values=".")
            for file in (path, path.with_name(path.name.replace("Deaths", "Exposures")))
        )
        age = deaths["Age"].str.rstrip("+").astype(int)
        keys = {"country": path.name.split(".")[0], "year": deaths["Year"], "age": age}
        for sex in ("Female", "Male", "Total"):
            values = {"sex": sex.lower(), "deaths": deaths[sex], "exposure": exposure[sex]}
            frames.append(pd.DataFrame(keys | values | {"age_width": np.where(age == 110, np.inf, 1)}))
    return Panel.from_frame(pd.concat(frames), edition="HMD")
