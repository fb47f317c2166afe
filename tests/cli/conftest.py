from typing import NamedTuple

import pytest

from longword.cli.main import run


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def messages(self):
        """Lines of standard error, less the notice that only a cold cache gives."""
        return [line for line in self.err.splitlines() if "compiling" not in line]


@pytest.fixture
def longword(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LONGWORD_TRACEBACK", raising=False)

    def run_command(*arguments):
        code = run(list(map(str, arguments)))
        return Outcome(code, *capsys.readouterr())

    return run_command
