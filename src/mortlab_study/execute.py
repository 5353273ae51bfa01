"""Running a notebook's text file with papermill, into a notebook that is fit to commit."""

import os
import tempfile
from pathlib import Path

import jupytext
import nbformat
import papermill

from mortlab import MortlabError
from mortlab.extend import atomic

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
# With the blank lines that ruff wants, the pair agrees to the letter, as JupyterLab demands.
KEPT = ("tags", "lines_to_next_cell")
# No bars and no logs, which hold times. TensorFlow computes as in a worker, whatever the machine has.
KERNEL_ENVIRONMENT = {
    "MORTLAB_PROGRESS": "off",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    "TF_ENABLE_ONEDNN_OPTS": "0",
    "TF_NUM_INTRAOP_THREADS": "1",
    "TF_NUM_INTEROP_THREADS": "1",
    "CUDA_VISIBLE_DEVICES": "-1",
}


def execute(source: Path, profile: str | None, target: Path) -> None:
    """Run `source` on a profile, or with None on its own default, and write the result to `target`."""
    notebook = jupytext.read(source)
    notebook.metadata = {"kernelspec": KERNEL}
    defaults = [cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    takes_profile = defaults not in ([], [f'profile = "{profile}"'])
    os.environ.update(KERNEL_ENVIRONMENT)
    with tempfile.TemporaryDirectory() as folder:
        unrun = Path(folder) / f"{source.stem}.ipynb"
        nbformat.write(notebook, unrun)
        parameters = {"profile": profile} if takes_profile and profile else None
        try:
            executed = papermill.execute_notebook(
                unrun,
                None,
                parameters,
                cwd=source.parent,
                progress_bar=False,
                shutdown_kernel="immediate",  # TensorFlow would take seconds to tidy up
                extra_arguments=["--log-level=CRITICAL"],
            )
        except papermill.PapermillExecutionError as error:
            raise MortlabError(f"{source.name} failed:{error}") from error

    # Times, paths and random ids would make each run differ from the last.
    executed.metadata = {
        "kernelspec": KERNEL,
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for number, cell in enumerate(executed.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {name: value for name, value in cell.metadata.items() if name in KEPT and value != []}
        if "solution" in cell.metadata.get("tags", []):
            cell.metadata["jupyter"] = {"source_hidden": True}
    with atomic(target) as scratch:
        scratch.write_text(nbformat.writes(executed) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    import sys

    for name in sys.argv[1:]:  # `make references`: the demo outputs that nbval compares with
        execute(Path(name).resolve(), None, Path(name).with_suffix(".ipynb"))
