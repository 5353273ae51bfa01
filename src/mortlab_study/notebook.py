"""A notebook's handle on its profile: it saves each table and figure, and shows it."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from mortlab.evaluation import POINT_SCORES, SCORE_COLUMNS
from mortlab.extend import SIMULATED, atomic
from mortlab.plots import country_name, look, use_style
from mortlab_study.profile import Profile
from mortlab_study.prose import score_name

Formats = Mapping[str, tuple[str, float, int]]
EXACT_COLOURS = 32


class Claim(NamedTuple):
    """A paper's finding in our words, its published figure, ours, and whether it holds (None: untested)."""

    claim: str
    published: str
    ours: str
    holds: bool | None


class Study(Profile):
    """Everything that a notebook needs. Creating one shows which data it runs on.

    With `recent`, its `panel` is the profile's later edition, and every result names that one.
    """

    def __init__(self, profile: str, *, recent: bool = False) -> None:
        super().__init__(profile)
        use_style()
        if recent:
            self.panel = self.recent
        self.simulated = self.panel.edition == SIMULATED
        if self.simulated:
            self._source = "Simulated data"
            self.say(
                f"> **The data here is simulated** (profile `{profile}`, seed {self.seed}), and the models "
                "are tiny. Nothing below is evidence about real mortality. Real results are in "
                "`outputs/hmd/`."
            )
        else:
            self._source = f"Data: {self.panel.edition}"
            self.say(f"> {self._source}, www.mortality.org. Profile `{profile}`, seed {self.seed}.")

    def say(self, text: str) -> None:
        """Show prose whose numbers and verdicts were computed."""
        display(Markdown(text), include=["text/markdown"])

    def show(self, table: pd.DataFrame, columns: Formats | None = None, *, bold_best: bool = False) -> None:
        """Show a table, rounded. `columns` gives a heading, a scale and decimals, as in `SCORE_COLUMNS`."""
        formats = SCORE_COLUMNS | dict(columns or {})
        shown = {}
        for column, values in table.items():
            heading, scale, decimals = formats.get(column) or _column_format(str(column))
            values = values.map(lambda name: look(name).label) if column == "model" else values
            values = values.map(country_name) if column == "country" else values
            shown[heading] = [_format(value, scale, decimals) for value in values]
            if bold_best and pd.api.types.is_float_dtype(values):
                best = zip(shown[heading], _best_rows(str(column), values), strict=True)
                shown[heading] = [f"**{text}**" if is_best else text for text, is_best in best]
        rule = ["--:" if pd.api.types.is_numeric_dtype(table[column]) else ":--" for column in table]
        rows = [list(shown), rule, *zip(*shown.values(), strict=True)]
        self.say("\n".join(f"| {' | '.join(row)} |" for row in rows))

    def save_table(self, name: str, table: pd.DataFrame) -> None:
        """Write `tables/<name>.csv`, without the index and with the provenance."""
        with atomic(self.outputs / "tables" / f"{name}.csv") as scratch:
            table.assign(**self.provenance).to_csv(
                scratch, index=False, float_format="%.6g", lineterminator="\n"
            )

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str,
        columns: Formats | None = None,
        *,
        bold_best: bool = False,
    ) -> None:
        """Save a table and show it under its caption."""
        self.save_table(name, table)
        self.say(f"*{caption}{' Simulated data.' * self.simulated}*")
        self.show(table, columns, bold_best=bold_best)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Write `figures/<name>.png`, with the provenance on it, and show it above its caption."""
        footer = f"{self._source}; profile {self.name}, seed {self.seed}"
        figure.text(1, -0.005, footer, ha="right", va="top", fontsize=7, color="#666666")
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", bbox_inches="tight")
        plt.close(figure)
        info = PngImagePlugin.PngInfo()
        for key, value in {"Description": caption, **self.provenance}.items():
            info.add_itxt(key, str(value))
        path = self.outputs / "figures" / f"{name}.png"
        with atomic(path) as scratch:
            with_palette(Image.open(drawn).convert("RGB")).save(scratch, optimize=True, pnginfo=info)
        display({"image/png": path.read_bytes()}, metadata={"image/png": {"alt": caption}}, raw=True)
        self.say(f"*{caption}*")

    def claims(self, name: str, paper: str, claims: Iterable[Claim]) -> None:
        """Set a paper's claims beside our results, in `tables/<name>.csv` and on the page."""
        table = pd.DataFrame(list(claims))
        table["holds"] = [
            "not tested" if holds is None else "yes" if holds else "no" for holds in table["holds"]
        ]
        self.save_table(name, table.assign(paper=paper))
        self.say(f"*The claims of {paper}, beside this run{' on simulated data' * self.simulated}.*")
        self.show(table)

    def verdicts(self, notebook: str) -> None:
        """Test a notebook's findings, from `mortlab_study.claims`. Saves `tables/claims_<notebook>.csv`."""
        from mortlab_study.claims import judge

        self.save_table(f"claims_{notebook}", table := judge(self, notebook))
        self.say(
            f"*The findings of {'; '.join(table['paper'].unique())}, beside this run"
            f"{' on simulated data' * self.simulated}. Brackets hold 90% of the bootstrap's draws; "
            "[the scorecard](22_scorecard.ipynb) gives the rules.*"
        )
        self.show_verdicts(table)

    def show_verdicts(self, table: pd.DataFrame) -> None:
        """Show rows from `claims.judge`, with each cause of failure and each caveat as a note below."""
        notes = [note for note in dict.fromkeys([*table["cause"], *table["seen"]]) if note]
        marks = {"": ""} | {note: f" ({chr(ord('a') + place)})" for place, note in enumerate(notes)}
        verdict = "**" + table["verdict"] + "**" + table["cause"].map(marks)
        ours = table["ours"].str.replace("; ", "<br>") + table["seen"].map(marks)
        self.show(table[["claim", "published"]].assign(ours=ours, verdict=verdict))
        if notes:
            self.say("\n".join(f"-{marks[note]} {note}" for note in notes))


def with_palette(image: Image.Image) -> Image.Image:
    """The image in 256 colours, at a third of the size. The commonest, such as a band's, stay exact."""
    reduced = image.quantize(256 - EXACT_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    places, palette = np.array(reduced), reduced.getpalette() or []
    pixels = np.asarray(image) @ np.array([1 << 16, 1 << 8, 1], dtype=np.int32)
    colours, counts = np.unique(pixels, return_counts=True)
    for colour in colours[np.argsort(-counts, kind="stable")[:EXACT_COLOURS]].tolist():
        places[pixels == colour] = len(palette) // 3
        palette += colour.to_bytes(3)
    (reduced := Image.fromarray(places)).putpalette(palette)
    return reduced


def _best_rows(column: str, values: pd.Series) -> pd.Series:
    """Where a score is at its best. Coverage and width have no best on their own."""
    if column.startswith("beats_"):
        return values == values.max()
    return (values == values.min()) & (column in (*POINT_SCORES, "interval_score", "log_mse"))


def _column_format(column: str) -> tuple[str, float, int | None]:
    if share := re.fullmatch(f"beats_(.+)_({'|'.join(SCORE_COLUMNS)})", column):
        return f"Beats {look(share[1]).label} on {score_name(share[2])}, %", 1, 1
    return column.replace("_", " "), 1, None


def _format(value: object, scale: float, decimals: int | None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | np.floating) or (
        decimals is not None and isinstance(value, int | np.integer)
    ):
        number = float(value) * scale
        if decimals is None:
            return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.3g}"
        return f"{round(number, decimals) + 0.0:.{decimals}f}"
    if isinstance(value, int | np.integer) and value >= 10_000:  # a count, since no year is that large
        return f"{value:,}"
    return str(value).replace("|", "\\|")
