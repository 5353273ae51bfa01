"""The stages of `dvc.yaml`. Each writes to a folder of its own, and the last gathers them all.

DVC deletes a stage's outputs before it runs, and records their hashes, which differ between processors. So
it tracks only a receipt that lists each folder: a failed run deletes no result, and `dvc.lock` is the same
on every machine.
"""

import argparse
import filecmp
import os
import shutil
from pathlib import Path

from mortlab import MortlabError
from mortlab.extend import atomic
from mortlab_study.parameters import project_root, write_text

STAGES = Path("outputs") / ".stages"
LIST = "files.txt"  # what was gathered, so that the next run can remove what it no longer writes


def run_stage(root: Path, profile: str, stage: str) -> None:
    own = root / STAGES / stage / profile
    shutil.rmtree(own, ignore_errors=True)
    os.environ["MORTLAB_OUTPUTS"] = str(own.parent)
    if stage in ("source", "train"):
        from mortlab_study import pipeline, training

        (pipeline.record_source if stage == "source" else training.train)(pipeline.Profile(profile))
    else:
        from mortlab_study.execute import execute

        execute(root / "notebooks" / f"{stage}.py", profile, own / "notebooks" / f"{stage}.ipynb")
    files = sorted(path.relative_to(own).as_posix() for path in own.rglob("*") if path.is_file())
    write_text(root / STAGES / "done" / profile / stage, "\n".join(files))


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
