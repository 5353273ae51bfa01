"""`make hmd` and its kin: put the HMD files in place, and run `dvc repro` on that profile."""

import argparse
import filecmp
import itertools
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from mortlab import MortlabError, read
from mortlab.extend import unfinished_download
from mortlab_study.parameters import write_text
from mortlab_study.profile import Profile


def place_data(source: Path, folder: Path, *, check: bool = True) -> None:
    """Copy a folder or zip to where the profile reads it. Different files already there are set aside."""
    if source.resolve() == folder.resolve():
        return
    if not source.exists():
        raise MortlabError(f"{source} does not exist.")
    if check:
        read(source)  # refuse bad data before anything moves
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        copy = Path(scratch) / folder.name
        files = [path for path in source.rglob("*") if path.is_file()] if source.is_dir() else [source]
        names = [path.relative_to(source if source.is_dir() else source.parent) for path in files]
        for path, name in zip(files, names, strict=True):
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy / name)
        if folder.exists():
            present = [path for path in folder.rglob("*") if path.is_file()]
            if len(present) == len(names) == len(filecmp.cmpfiles(copy, folder, names, shallow=False)[0]):
                return
            spare = (folder.with_name(f"{folder.name}-earlier-{n}") for n in itertools.count(1))
            aside = folder.rename(next(path for path in spare if not path.exists()))
            print(f"The files that were in {folder.name} are now in {aside.name}.", file=sys.stderr)
        copy.rename(folder)


def run_dvc(profile: Profile, arguments: list[str]) -> int:
    """Run DVC with `params/run.yaml` naming this profile, then put that file back."""
    choice = profile.root / "params" / "run.yaml"
    before = choice.read_text(encoding="utf-8")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that `finally` runs
    write_text(choice, re.sub(r"(?m)^profiles:.*(\n\s*- .*)*", f"profiles: [{profile.name}]", before))
    try:
        return subprocess.call([sys.executable, "-m", "dvc", *arguments], cwd=profile.root)
    finally:
        write_text(choice, before)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profile")
    parser.add_argument("--data", default="", help="a folder or zip of HMD files; else they are downloaded")
    parser.add_argument("--recent", default="", help="a later edition, for the notebooks about recent years")
    parser.add_argument("--outside", default="", help="a folder of official forecasts and other populations")
    parser.add_argument("--status", action="store_true", help="only ask DVC what is out of date")
    arguments = parser.parse_args()
    try:
        profile = Profile(arguments.profile)
        if arguments.status:
            parser.exit(run_dvc(profile, ["status"]))
        folder = profile.root / profile.params["data"]
        for name in ("data", "recent", "outside"):
            if given := getattr(arguments, name):
                place_data(
                    Path(given).expanduser(), profile.root / profile.params[name], check=name != "outside"
                )
        if (not folder.exists() or unfinished_download(folder)) and (
            failed := subprocess.call([sys.executable, "-m", "mortlab", "download", "--out", str(folder)])
        ):
            parser.exit(failed)
    except MortlabError as error:
        parser.exit(2, f"{error}\n")
    parser.exit(run_dvc(profile, ["repro"]))


if __name__ == "__main__":
    main()
