"""Nine GAPC fits to England and Wales males, ages 55-89, 1961-2011, against R's gnm, StMoMo's engine."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from harness import PeerMissingError, Side, timed
from real_data import shared_path

from mortlab.data.panel import Panel
from mortlab.data.simulate import simulate
from mortlab.models.gapc.named import APC, CBD, LC, M6, M7, M8, RH, Plat

# In the order of gapc_peer.R, whose RH has no constraint on the cohort trend either.
MODELS = [LC(), CBD(), APC(), RH(hunt_villegas=False), M6(), M7(), M8(), Plat(), Plat(period_terms=2)]


def ours() -> Side:
    panel = _panel()
    seconds, fits = timed(lambda: [model.fit(panel) for model in MODELS], repeats=20)
    return Side(seconds, [float(fit.summary()["deviance"].iloc[0]) for fit in fits])


def peer() -> Side:
    """R times itself, so neither its start nor the reading of the data counts."""
    rscript = shutil.which("Rscript")
    if not rscript or subprocess.run([rscript, "-e", "library(gnm)"], capture_output=True).returncode:
        raise PeerMissingError("apt-get install r-cran-gnm")
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "cells.csv"
        _panel().to_frame().to_csv(data, index=False)
        command = [rscript, str(Path(__file__).with_name("gapc_peer.R")), str(data), "3"]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, *deviances = map(float, output.splitlines()[-1].split())
    return Side(seconds, deviances)


def _panel() -> Panel:
    if path := shared_path("reference/stmomo/ew_male.csv"):
        panel = Panel.from_frame(pd.read_csv(path).assign(country="GBRTENW", sex="male"))
    else:
        panel = simulate().select(countries="SIM_A", sexes="male")
    return panel.select(ages=(55, 89), years=(1961, 2011))
