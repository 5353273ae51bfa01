"""The pages that are generated: as Markdown whose links count from the repository's root."""

import csv
import inspect
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType

from PIL import Image

from sitebuilder.notebooks import Notebook, escape

RESULTS = "outputs/hmd"  # how links name the results, wherever they are taken from
GROUPS = {
    "The main paper": range(1, 10),
    "Related work": [*range(10, 15), 22],
    "Beyond the papers": [15, 16, 18, 19, 20],
}
VERDICTS = ("holds", "too close to call", "does not hold")
FIRST_RELEASE = {"yes": "holds", "no": "does not hold"}  # its tables have the column `holds` instead


def grouped(notebooks: Sequence[Notebook]) -> dict[str, list[Notebook]]:
    """The notebooks in reading order, under their headings."""
    groups: dict[str, list[Notebook]] = {}
    for notebook in notebooks:
        number = int(notebook.name[:2]) if notebook.name[:2].isdigit() else 0
        groups.setdefault(next((g for g in GROUPS if number in GROUPS[g]), "Your own data"), []).append(
            notebook
        )
    return groups


def contents(notebooks: Sequence[Notebook]) -> str:
    lines = [
        "# The notebooks",
        "",
        "Each asks one question, and shows the equations, the code and the answer.",
    ]
    for group, members in grouped(notebooks).items():
        lines += ["", f"## {group}", "", *(f"- {_link(notebook)}" for notebook in members)]
    return "\n".join(lines)


def what_reproduces(outputs: Path, notebooks: Sequence[Notebook]) -> str:
    """Every claim in `tables/claims_*.csv`, by paper."""
    by_name = {notebook.name: notebook for notebook in notebooks}
    papers: dict[str, list[dict[str, str]]] = {}
    for path in sorted((outputs / "tables").glob("claims_*.csv")):
        notebook = by_name.get(path.stem.removeprefix("claims_"))
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                source = _link(notebook, notebook.name[:2]) if notebook else ""
                verdict = row.get("verdict") or FIRST_RELEASE.get(row["holds"], row["holds"])
                papers.setdefault(row["paper"], []).append(row | {"source": source, "verdict": verdict})
    claims = [row for rows in papers.values() for row in rows]
    runs = sorted({f"{row['edition']}; profile {row['profile']}, seed {row['seed']}" for row in claims})
    counts = {paper: Counter(row["verdict"] for row in rows) for paper, rows in papers.items()}
    lines = [
        "# What reproduces",
        "",
        "Each claim of the papers in our words, the figure that the paper gives, and ours. Each verdict is "
        "computed by the notebook whose number stands beside it, which also says how its set-up differs.",
        "",
        f"> Data: {escape('. '.join(runs))}." if runs else "No notebook has recorded a claim.",
        "",
        *_table(
            ["Paper", *map(str.capitalize, VERDICTS)],
            ([escape(p), *(str(n[v]) for v in VERDICTS)] for p, n in counts.items()),
            rule="--:",
        ),
    ]
    for paper, rows in papers.items():
        cells = (
            [
                f"[{row['verdict'].capitalize()}]{{.verdict .{row['verdict'].replace(' ', '-')}}}",
                *(escape(row[column]) for column in ("claim", "published", "ours")),
                escape(f"{row.get('cause', '')} {row.get('seen', '')}"),
                row["source"],
            ]
            for row in rows
        )
        table = _table(["Verdict", "Claim", "Published", "Ours", "Cause or caveat", "Notebook"], cells)
        lines += ["", f"## {escape(paper)}", "", "{.claims}", *table]
    return "\n".join(lines)


def leaderboard(notebook: Notebook) -> str:
    """The tables of the leaderboard's notebook, each under its caption."""
    lines = [
        "# Leaderboard",
        "",
        f"These tables come from {_link(notebook, 'their notebook')}, which explains them.",
    ]
    for before, text in zip(["", *notebook.said], notebook.said, strict=False):
        if text.startswith("|"):
            lines += ["", before if before.startswith("*") else "", "", text]
        elif text.startswith(">") and not before:  # which data the notebook ran on
            lines += ["", text]
    return "\n".join(lines)


def gallery(outputs: Path, notebooks: Sequence[Notebook]) -> str:
    """Every figure with its caption, under the notebook that shows it."""
    left = {path.read_bytes(): path for path in sorted((outputs / "figures").glob("*.png"))}
    sections = {
        _link(notebook): [left.pop(picture) for picture in notebook.figures if picture in left]
        for notebook in notebooks
    }
    lines = ["# Gallery", "", "Choose a figure to see it at full size, or a heading to read its notebook."]
    for heading, paths in (sections | {"Other figures": list(left.values())}).items():
        if paths:
            lines += ["", f"## {heading}", "", "{.gallery}", *map(_card, paths)]
    return "\n".join(lines)


def api(package: ModuleType) -> str:
    """One entry for each public name, from its docstring."""
    kinds: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors and warnings": [], "Values": []}
    for name in package.__all__:
        value, target = getattr(package, name), f"{package.__name__}.{name}"
        if inspect.isclass(value) and issubclass(value, BaseException):
            kinds["Errors and warnings"].append(f".. autoexception:: {target}")
        elif inspect.isclass(value):
            members = "\n   :members:\n   :undoc-members:\n   :inherited-members: dict, tuple"
            kinds["Classes"].append(f".. autoclass:: {target}{members}")
        elif callable(value):
            kinds["Functions"].append(f".. autofunction:: {target}")
        else:
            kinds["Values"].append(f".. py:data:: {target}")
    lines = [f"# {package.__name__}", "", f"These are all the names to import from `{package.__name__}`."]
    for kind, entries in kinds.items():
        if entries:
            lines += ["", f"## {kind}", "", "```{eval-rst}", "\n\n".join(entries), "```"]
    return "\n".join(lines)


def navigation(groups: dict[str, Iterable[str]]) -> str:
    """The sidebar, as hidden tables of contents."""
    blocks = [
        ["```{toctree}", f":caption: {caption}", ":hidden:", "", *pages, "```"]
        for caption, pages in groups.items()
    ]
    return "\n\n".join("\n".join(block) for block in blocks)


def _link(notebook: Notebook, text: str | None = None) -> str:
    return f"[{text or notebook.title}]({RESULTS}/notebooks/{notebook.name}.ipynb)"


def _card(path: Path) -> str:
    with Image.open(path) as image:
        caption = escape(image.info.get("Description", path.stem))
    target = f"{RESULTS}/figures/{path.name}"
    return f"- [![{caption}]({target})]({target})\n\n  {caption}"


def _table(header: list[str], rows: Iterable[list[str]], rule: str = "---") -> list[str]:
    return [f"| {' | '.join(row)} |" for row in (header, ["---", *[rule] * (len(header) - 1)], *rows)]
