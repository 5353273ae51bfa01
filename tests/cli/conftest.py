import io
import json
import shlex
from typing import NamedTuple

import pandas as pd
import pytest

from mortlab.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def frame(self):
        assert self.status == 0, self.err
        if self.out.startswith("["):
            return pd.DataFrame(json.loads(self.out, parse_constant=pytest.fail))
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. Paths follow the line as further arguments."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def run_command(line, *paths):
        status = main([*shlex.split(line), *map(str, paths)])
        return Result(status, *capsys.readouterr())

    return run_command
