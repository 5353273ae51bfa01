"""Choose each classical model's window and jump-off on years before the leaderboard's first origin.

    python benchmarks/rival_settings.py    # in a clone with the HMD in data/hmd; writes rival_settings.csv

The leaderboard's countries and ages are forecast from 1971 and 1976, so no year after 1986 is read.
"""

import itertools
from pathlib import Path

import pandas as pd

from mortlab.evaluation import compare, summarise
from mortlab_study.profile import Profile

ORIGINS = (1971, 1976)
WINDOWS = (20, 30, 50)
JUMP_OFFS = ("fitted", "observed")
# lee-miller, bms and lc-rotation are not here, since their period and jump-off are what define them.
MODELS = {
    name: {"model": name}
    for name in ("lc", "acf", "cbd", "apc", "plat", "hyndman-ullah", "product-ratio", "oeppen")
} | {"hyndman-ullah-weighted": {"model": "hyndman-ullah", "decay": 0.1}}


def main() -> None:
    profile = Profile("hmd")
    protocols = [profile.protocol("leaderboard", origin=origin) for origin in ORIGINS]
    panel = profile.panel.select(countries=protocols[0].countries, years=(1920, 1986))
    panel = panel.exclude_years(range(1939, 1946))  # a war would count against the longer windows
    rows = []
    for label, window, jump_off in itertools.product(MODELS, WINDOWS, JUMP_OFFS):
        model = profile.model(MODELS[label] | {"window": window, "jump_off": jump_off})
        cells = [
            compare(model.fit(p.training_data(panel, model)).forecast(p.horizon), p.scored_data(panel))
            for p in protocols
        ]
        scores = summarise(pd.concat(cells, ignore_index=True)).loc[0, ["mdape", "picp", "interval_score"]]
        rows.append({"model": label, "window": window, "jump_off": jump_off, **scores})
    table = pd.DataFrame(rows)
    table["chosen"] = table.index.isin(table.groupby("model")["mdape"].idxmin())
    table.to_csv(Path(__file__).with_suffix(".csv"), index=False, float_format="%.4g", lineterminator="\n")
    print(table[table["chosen"]].to_string(index=False))


if __name__ == "__main__":
    main()
