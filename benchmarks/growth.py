"""How time grows with ten times the work, and the memory of 1000 members: python benchmarks/growth.py

Each size runs in a new process, after a warm-up that starts the workers and compiles the network.
"""

import sys
import time

import pandas as pd
from real_data import shared_path
from run import save, watch

import mortlab

# model, its settings, what grows, and the smaller size
CASES = [
    ("lc", {}, "countries", 4),
    ("panelnet", {}, "countries", 4),
    ("cnn", {"members": 8, "epochs": 20}, "countries", 4),
    ("cnn", {"epochs": 1}, "members", 100),
]
YEARS, HORIZON = (1985, 2006), 30


def fit_and_forecast(case: int, size: int) -> float:
    """The seconds that one fit and forecast take."""
    name, settings, growing, _ = CASES[case]
    panel = mortlab.read(shared_path("hmd")).select(sexes=["female", "male"], ages=(0, 100), years=YEARS)
    whole = [name for name in panel.countries if panel.observed[panel.position(name, "male"), 0].any()]
    panel = panel.select(countries=whole[: size if growing == "countries" else None])
    if growing == "countries" and len(panel.countries) < size:
        sys.exit(f"This needs {size} countries with data from {YEARS[0]}.")
    warm_up = {"members": 4, "epochs": 1} if name == "cnn" else {}
    mortlab.model(name, **warm_up).fit(panel).forecast(HORIZON)
    start = time.perf_counter()
    model = mortlab.model(name, **settings | ({"members": size} if growing == "members" else {}))
    model.fit(panel).forecast(HORIZON).to_frame()
    return time.perf_counter() - start


def main() -> None:
    if not shared_path("hmd"):
        sys.exit("Set MORTLAB_SHARED to a folder whose hmd/ holds HMD files.")
    rows = []
    for case, (name, _, growing, size) in enumerate(CASES):
        runs = [watch([sys.executable, __file__, str(case), str(n)], pause=0.1) for n in (size, 10 * size)]
        small, large = (float(output) for output, *_ in runs)
        rows.append((name, growing, size, small, large, large / small, runs[1][2]))
    columns = ["model", "growing", "size", "seconds", "seconds_at_ten_times", "ratio", "peak_mb"]
    save(pd.DataFrame(rows, columns=columns), "growth.csv")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(fit_and_forecast(*map(int, sys.argv[1:])))
    else:
        main()
