"""From paths to the files that are worth reading: folders and zips are opened, and the HMD's are sifted."""

import gzip
import io
import itertools
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

from mortlab.data.reading import hmd, limits
from mortlab.errors import DataError

ENDINGS = (".txt", ".csv", ".tsv", ".dat", ".prn", ".xlsx", ".xlsm", ".parquet", ".pq")
UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class File:
    """A file on disk or in a zip. `name` is for messages; `found`: the user named only its folder."""

    name: str
    path: PurePosixPath
    size: int
    load: Callable[[], bytes]
    found: bool = False

    def content(self) -> bytes:
        """All of its bytes, unpacked if it was gzipped."""
        limits.check(self.name, self.size, limits.FILE_BYTES, "bytes")
        try:
            data = self.load()
            if data.startswith(b"\x1f\x8b"):
                limit = min(limits.FILE_BYTES, max(2**24, limits.COMPRESSION * len(data)))
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
                limits.check(self.name, len(data), limit, "or more bytes unpacked")
        except UNPACKING_ERRORS as error:
            reason = getattr(error, "strerror", None) or str(error).rpartition("> ")[2]
            raise DataError(f"{self.name} cannot be read ({reason}). Copy or download it again.") from error
        return data


def list_files(source: str | os.PathLike[str], stack: ExitStack, notes: list[str]) -> list[File]:
    """The files that a path stands for. Zips stay open until `stack` closes."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path.expanduser raises on an unknown ~name
    if not os.fspath(source) or not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a long name
        raise DataError(
            f"There is no file or folder '{source}'. Check the path, or try the word demo. {hmd.HOW_TO_GET}"
        )
    if path.is_dir():
        paths = list(itertools.islice(_walk(path), limits.FILES + 1))
        limits.check(str(path), len(paths), limits.FILES, "or more files")
        files = [_on_disk(file) for file in paths if _is_data(file.name) and file.is_file()]
        if not files:
            zips = [file for file in paths if file.suffix.lower() == ".zip"]
            files = [member for file in zips for member in _members(file, stack)]
    elif path.suffix.lower() == ".zip":
        files = _members(path, stack)
    else:
        return [_on_disk(path)]
    if not files:
        raise DataError(f"{path} holds no data files ({', '.join(ENDINGS)}). {hmd.HOW_TO_GET}")
    chosen = set(hmd.choose_files([file.path for file in files]))
    if not chosen:
        return [replace(file, found=len(files) > 1) for file in files]
    if others := len(files) - len(chosen):
        notes.append(f"passed over {others} other file{'s' * (others > 1)} beside the HMD's")
    return [file for file in files if file.path in chosen]


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        yield from (Path(parent, name) for name in sorted(names))


def _is_data(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(ENDINGS) and not name.startswith((".", "~$"))


def _on_disk(path: Path) -> File:
    def load() -> bytes:
        with path.open("rb") as file:  # a pipe tells no size beforehand
            data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
        limits.check(str(path), len(data), limits.FILE_BYTES, "or more bytes")
        return data

    return File(str(path), PurePosixPath(path.absolute().as_posix()), path.stat().st_size, load)


def _members(path: Path, stack: ExitStack) -> list[File]:
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (*UNPACKING_ERRORS, ValueError) as error:
        raise DataError(
            f"{path} is not a whole zip: the download was cut short, or saved a login page. {hmd.HOW_TO_GET}"
        ) from error
    limits.check(str(path), len(archive.infolist()), limits.FILES, "files")

    def load(name: str, member: zipfile.ZipInfo) -> bytes:
        limits.check_member(name, member)
        with archive.open(member) as file:
            return file.read(member.file_size)

    files = []
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        inner = PurePosixPath(path.stem, member.filename.replace("\\", "/"))
        if _is_data(inner.name) and not member.is_dir():
            name = f"{path}/{member.filename}"
            files.append(File(name, inner, member.file_size, partial(load, name, member)))
    return files
