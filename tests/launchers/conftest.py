import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from longword.cli.main import run
from longword.kernels import target
from longword.kernels.compilation import cache
from tests.other_user import open_folder

ROOT = Path(__file__).parents[2]
RUN = [sys.executable, "-m", "longword", "run"]
# The server waits for a worker that ignores SIGTERM, and for a daemon's first search.
IMPATIENT = """
from longword.cli.main import main
from longword.launchers import server
server._GRACE_SECONDS = server._PATIENCE_SECONDS = 0.1
main()
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Site:
    """A cache and a temporary folder of its own, so that whatever `run` leaves can be seen."""

    def __init__(self, folder, kernels):
        self.folder, self.mark = folder, f"LONGWORD_TEST={folder}".encode()
        for name in ("cache", "tmp", "hook"):
            (folder / name).mkdir()
        (folder / "cache" / kernels.name).symlink_to(kernels)
        # numba tries to import this, so it shows a call that was not served.
        hook = "import os\nif 'STARTS' in os.environ: open(os.environ['STARTS'], 'a')\nraise ImportError"
        (folder / "hook/yaml.py").write_text(hook)
        self.environment = os.environ | {
            "LONGWORD_CACHE": str(folder / "cache"),
            "TMPDIR": str(folder / "tmp"),
            "PYTHONPATH": f"{folder / 'hook'}:{ROOT}",
            "LONGWORD_TEST": str(folder),
        }

    def start(self, *command, env=None, is_patient=True, **options):
        longword_run = RUN if is_patient else [sys.executable, "-c", IMPATIENT, "run"]
        return subprocess.Popen([*longword_run, "--", *command], env=self.environment | (env or {}), **PIPES | options)

    def files(self):
        return [*self.folder.glob("tmp/*"), *self.folder.glob("cache/longword-*")]

    def processes(self):
        """Map each live process of the site to its parent."""
        found = {}
        for entry in Path("/proc").glob("[0-9]*"):
            try:
                if self.mark in (entry / "environ").read_bytes().split(b"\0"):
                    found[int(entry.name)] = int((entry / "stat").read_text().rpartition(")")[2].split()[1])
            except OSError:
                continue
        return found


class Served:
    """A `longword run` whose command waits, while the test calls the launchers."""

    def __init__(self, site, **options):
        self.site, self.process = site, site.start("sh", "-c", "command -v blastp; read line; exit 0", **options)
        self.launchers = Path(self.process.stdout.readline().decode()).parent
        (self.socket,) = site.folder.glob("tmp/*/socket")
        self.starts = site.folder / "starts"
        self.environment = site.environment | {
            "PATH": f"{self.launchers}:{os.environ['PATH']}",
            "STARTS": str(self.starts),
        }

    def start(self, *command, env=None, **options):
        return subprocess.Popen(list(map(str, command)), env=self.environment | (env or {}), **PIPES | options)

    def call(self, *command, input=b"", **options):
        process = self.start(*command, **options)
        out, err = process.communicate(input)
        return process.returncode, out, err

    def started_python(self):
        """Since this was last asked."""
        found = self.starts.exists()
        self.starts.unlink(missing_ok=True)
        return found

    def close(self):
        self.process.communicate()


@pytest.fixture(autouse=True)
def no_hanging():
    earlier = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("a process has hung"))
    signal.setitimer(signal.ITIMER_REAL, 180, 10)
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, earlier)


@pytest.fixture(scope="session")
def kernels():
    if sys.platform != "linux" or not shutil.which("bash"):
        pytest.skip("reads Linux's /proc, and needs bash")
    assert run(["compile"]) == 0
    return cache.writable_folder(target.PATH)


@pytest.fixture
def site(kernels, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_folder() as folder:
        yield Site(folder, kernels)


@pytest.fixture(scope="module")
def shared_run(kernels):
    with open_folder() as folder:
        yield (served := Served(Site(folder, kernels)))
        served.close()


@pytest.fixture
def served(shared_run, tmp_path, monkeypatch):
    """Unless a test asks, every call must have been served."""
    monkeypatch.chdir(tmp_path)
    yield shared_run
    assert not shared_run.started_python()
