import os
import subprocess
import sys

from longword import jit

SORT = """
import logging, numpy
logging.basicConfig()
from longword.radix import sort_keys
print(sort_keys(numpy.array([3, 1, 2])).tolist())
"""


def start(**variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.Popen(
        [sys.executable, "-c", SORT], env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def compiles(process):
    out, err = process.communicate()
    assert (process.returncode, out) == (0, "[1, 2, 3]\n"), err
    return "compiling" in err


def test_processes_that_start_together_leave_a_usable_cache(tmp_path):
    assert any([compiles(process) for process in [start(LONGWORD_CACHE=tmp_path) for _ in range(4)]])
    assert not compiles(start(LONGWORD_CACHE=tmp_path))


def test_a_damaged_cache_is_rebuilt(tmp_path):
    assert compiles(start(LONGWORD_CACHE=tmp_path))
    for suffix in ("nbc", "nbi"):
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(file.read_bytes()[:40])
        assert compiles(start(LONGWORD_CACHE=tmp_path))
        assert not compiles(start(LONGWORD_CACHE=tmp_path))


def test_an_unwritable_home_falls_back_to_a_private_temporary_folder(tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    variables = {"LONGWORD_CACHE": blocked, "HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": tmp_path}
    assert compiles(start(**variables))
    assert not compiles(start(**variables))
    (folder,) = tmp_path.glob("longword-*")
    assert folder.stat().st_mode & 0o777 == 0o700


def test_the_cache_key_follows_imported_kernels_and_constants(monkeypatch):
    read = jit._read_module

    def key_after_editing(edited):
        monkeypatch.setattr(jit, "_read_module", lambda name: (read(name)[0] + b"#" * (name == edited), read(name)[1]))
        return jit._fingerprint.__wrapped__("longword.extension.traceback")

    unchanged = key_after_editing("longword.report.writers.table")
    assert unchanged == key_after_editing(None)
    for module in ("extension.gapped", "simd.types", "simd.target", "sequences.alphabet", "jit"):
        assert key_after_editing(f"longword.{module}") != unchanged
