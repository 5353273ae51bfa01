"""The stages of `dvc.yaml`. Each writes to a folder of its own, and the last gathers them all.

DVC deletes a stage's outputs before it runs, and records their hashes, which differ between processors. So
it tracks only a receipt that lists each folder: a failed run deletes no result, and `dvc.lock` is the same
on every machine.
"""

import argparse
import filecmp
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from mortlab import MortlabError
from mortlab.extend import atomic
from mortlab_study.parameters import project_root, read_parameters, write_text

STAGES = Path("outputs") / ".stages"
LIST = "files.txt"  # what was gathered, so that the next run can remove what it no longer writes


def run_stage(root: Path, profile: str, stage: str) -> None:
    due = root / STAGES / "due" / profile
    if stage in ("source", "train"):
        write_files(root, profile, stage)
    else:
        run_notebook(root, profile, stage, due)
    if stage == "train":  # what made this run makes every notebook stale too
        shutil.rmtree(due, ignore_errors=True)
        for notebook in (root / "notebooks").glob("[0-9]*.py"):
            write_text(due / notebook.stem, "")
    own = root / STAGES / stage / profile
    files = sorted(path.relative_to(own).as_posix() for path in own.rglob("*") if path.is_file())
    write_text(root / STAGES / "done" / profile / stage, "\n".join(files))


def run_notebook(root: Path, profile: str, name: str, due: Path) -> None:
    """DVC runs one stage at a time. With `side_by_side`, another core runs the next notebook that is due.

    That one's mark in `due` then holds the text that was run, by which its own stage knows that it is done.
    """
    mark, text = due / name, (root / "notebooks" / f"{name}.py").read_bytes()
    is_done = mark.exists() and mark.read_bytes() == text
    mark.unlink(missing_ok=True)
    if is_done:
        return
    waiting = [path for path in sorted(due.glob("[0-9]*")) if not path.read_bytes().strip()]
    with ProcessPoolExecutor(1) as other_core:
        if waiting and read_parameters(root / "params", profile).get("side_by_side"):
            other_core.submit(run_ahead, root, profile, waiting[0])  # if it fails, its own stage will say why
        write_files(root, profile, name)


def run_ahead(root: Path, profile: str, mark: Path) -> None:
    text = (root / "notebooks" / f"{mark.name}.py").read_bytes()
    write_files(root, profile, mark.name)
    mark.write_bytes(text)


def write_files(root: Path, profile: str, stage: str) -> None:
    own = root / STAGES / stage / profile
    shutil.rmtree(own, ignore_errors=True)
    os.environ["MORTLAB_OUTPUTS"] = str(own.parent)
    if stage in ("source", "train"):
        from mortlab_study import pipeline, training

        (pipeline.record_source if stage == "source" else training.train)(pipeline.Profile(profile))
    else:
        from mortlab_study.execute import execute

        execute(root / "notebooks" / f"{stage}.py", profile, own / "notebooks" / f"{stage}.ipynb")


def gather(root: Path, profile: str) -> None:
    """Copy every stage's files to `outputs/<profile>/`, once all of them are known to be there."""
    found: dict[str, Path] = {}
    for receipt in sorted((root / STAGES / "done" / profile).iterdir()):
        stage = receipt.name
        if stage not in ("source", "train") and not (root / "notebooks" / f"{stage}.py").exists():
            continue
        for name in receipt.read_text(encoding="utf-8").splitlines():
            if name in found:
                raise MortlabError(f"{stage} writes {name}, and so does an earlier notebook. Rename one.")
            found[name] = root / STAGES / stage / profile / name
            if not found[name].is_file():
                receipt.unlink()
                raise MortlabError(f"The stage {stage} has lost {name}. Run again to make it anew.")
    outputs = root / "outputs" / profile
    for name, path in found.items():
        if not ((outputs / name).is_file() and filecmp.cmp(path, outputs / name, shallow=False)):
            with atomic(outputs / name) as scratch:
                shutil.copyfile(path, scratch)
    earlier = (outputs / LIST).read_text(encoding="utf-8").splitlines() if (outputs / LIST).exists() else []
    for path in list(outputs.rglob("*")):
        if (name := path.relative_to(outputs).as_posix()) in earlier and name not in found:
            path.unlink()
    write_text(outputs / LIST, "\n".join(sorted(found)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run one stage of the pipeline.")
    parser.add_argument("profile")
    parser.add_argument("stage", help="source, train, a notebook's name, or gather")
    arguments = parser.parse_args()
    try:
        if arguments.stage == "gather":
            gather(project_root(), arguments.profile)
        else:
            run_stage(project_root(), arguments.profile, arguments.stage)
    except MortlabError as error:
        parser.exit(2, f"{error}\n")
