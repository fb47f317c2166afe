import os
import shutil
import subprocess
import sys

import pytest

from longword.kernels.compilation import cache, trust
from longword.kernels.compilation.homes import note_checked, was_checked
from longword.kernels.jit import kernel
from longword.kernels.radix import _spread
from tests.files.test_atomic import let_write

SORT = """
import logging, numpy, sys
sys.modules["scipy"] = None  # which numba would spend time on importing
logging.basicConfig()
from longword.kernels.radix import sort_keys
print(sort_keys(numpy.array([3, 1, 2])).tolist())
"""
# The program's own numba code comes first, and a kernel with the instruction set's own shuffles follows.
BESIDE_OTHER_CODE = """
import numba, numpy
own = numba.njit(lambda: 1)
own()
from longword.kernels.compilation.signatures import imported, signatures
name = "longword.extension.protein.exhaustive._score_all"
imported(name).compile(signatures()[name])
later = numba.njit(lambda: 2)
print(later(), later.overloads[()].codegen.magic_tuple()[1])
"""


def start(code=SORT, folder=None, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, cwd=folder, text=True, **pipes)


def compiles(process):
    out, err = process.communicate()
    assert (process.returncode, out) == (0, "[1, 2, 3]\n"), err
    return "compiling" in err


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that four processes have filled at once."""
    home = tmp_path_factory.mktemp("cache")
    assert any([compiles(process) for process in [start(LONGWORD_CACHE=home) for _ in range(4)]])
    return home


def test_processes_that_start_together_leave_a_usable_cache(filled):
    assert not compiles(start(LONGWORD_CACHE=filled))


@pytest.mark.parametrize(
    "damage", [lambda data: data[:40], lambda data: data[:999] + bytes([~data[999] & 255]) + data[1000:]]
)
def test_a_damaged_entry_is_compiled_again(filled, tmp_path, damage):
    shutil.copytree(filled, tmp_path, dirs_exist_ok=True)
    (entry,) = tmp_path.glob("*/*")
    entry.write_bytes(damage(entry.read_bytes()))
    entry.chmod(0o444)
    assert compiles(start(LONGWORD_CACHE=tmp_path))
    assert not compiles(start(LONGWORD_CACHE=tmp_path))


def test_a_sound_entry_under_another_name_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setenv("LONGWORD_CACHE", str(tmp_path))
    entry = cache.writable_folder("avx2") / "one"
    cache.write_entry(entry, b"code")
    assert cache.read_entry(cache.folders("avx2"), "one") == b"code"
    os.link(entry, entry.with_name("two"))
    os.link(entry, cache.writable_folder("portable") / "one")
    assert cache.read_entry(cache.folders("avx2"), "two") is cache.read_entry(cache.folders("portable"), "one") is None


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "homes", lambda: [tmp_path / "first", tmp_path / "second"])
    cache.write_entry(path := cache.writable_folder("avx2") / "one", b"code")
    return path


def is_loaded():
    return cache.read_entry(cache.folders("avx2"), "one") == b"code"


def give_away(path, user, group, mode):
    if os.geteuid():
        pytest.skip("only root can give a file away")
    os.chown(path, user, group)
    path.chmod(mode)


OPENINGS = {
    "another's": lambda path: give_away(path, 1234, 1234, 0o755),
    "a group's": lambda path: give_away(path, 0, 2345, 0o775),
    "everyone's": lambda path: path.chmod(0o1757),
    "on a list": lambda path: let_write(path, 1234),
}


@pytest.mark.parametrize("opening", OPENINGS)
def test_an_entry_that_another_user_could_have_written_is_replaced(entry, opening):
    assert is_loaded()
    OPENINGS[opening](entry)
    assert not is_loaded()
    cache.write_entry(entry, b"code")
    assert is_loaded()


@pytest.mark.parametrize("opening", OPENINGS)
def test_a_folder_that_another_user_can_write_is_passed_over_by_name(entry, opening):
    OPENINGS[opening](entry.parent)
    assert not is_loaded()
    assert cache.writable_folder("avx2").parent.name == "second"
    assert f"{entry.parent} is not used" in cache.distrust(cache.folders("avx2"))


def test_a_link_does_not_vouch_for_its_target(entry, tmp_path):
    entry.symlink_to(entry.rename(tmp_path / "elsewhere"))
    entry.chmod(0o666)
    assert not is_loaded()


@pytest.mark.parametrize("umask", [0o002, 0])
def test_the_users_own_cache_is_loaded_under_any_umask(request, umask):
    earlier = os.umask(umask)
    request.addfinalizer(lambda: os.umask(earlier))
    entry = request.getfixturevalue("entry")
    assert is_loaded() and not any(path.stat().st_mode & 0o022 for path in (entry, *entry.parents[:2]))


def test_a_group_of_the_owner_alone_may_write(entry):
    for path in (entry, entry.parent):
        give_away(path, 0, 0, 0o775)
    assert is_loaded()


@pytest.mark.parametrize(("mode", "is_trusted"), [(0o755, True), (0o1777, True), (0o777, False)])
def test_launchers_lie_below_no_folder_where_others_can_swap_them(tmp_path, mode, is_trusted):
    (folder := tmp_path / "above/cache").mkdir(0o755, parents=True)
    folder.parent.chmod(mode)
    assert trust.has_trusted_path(folder) == is_trusted


def test_an_unwritable_home_falls_back_to_a_private_temporary_folder(tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    variables = {"LONGWORD_CACHE": blocked, "HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": tmp_path}
    assert compiles(start(**variables))
    assert not compiles(start(**variables))
    (folder,) = tmp_path.glob("longword-*")
    assert folder.stat().st_mode & 0o777 == 0o700


def test_the_key_does_not_follow_the_cpu_that_numba_is_set_to(tmp_path):
    assert compiles(start(LONGWORD_CACHE=tmp_path, NUMBA_CPU_NAME="generic"))
    assert not compiles(start(LONGWORD_CACHE=tmp_path))


def test_vector_kernels_compile_beside_code_for_a_generic_cpu(tmp_path):
    process = start(BESIDE_OTHER_CODE, LONGWORD_CACHE=tmp_path, NUMBA_CPU_NAME="generic")
    assert process.communicate() == ("2 generic\n", "")
    assert len(list(tmp_path.glob("*/*"))) == 1


def test_kernels_are_refused_as_plain_python():
    process = start("from longword.cli.main import run; print(run(['demo']))", NUMBA_DISABLE_JIT=1)
    out, err = process.communicate()
    assert out.endswith("\n1\n") and "NUMBA_DISABLE_JIT" in err and "Traceback" not in err


def test_a_kernel_cannot_call_another():
    """The cache keeps nothing that another kernel could be linked to."""
    with pytest.raises(Exception, match="only Python may call"):
        kernel(lambda: _spread(0, 0, 0, 0))()


def test_the_cache_key_follows_imported_kernels_and_constants(monkeypatch):
    read = cache._read_module

    def key_after_editing(edited):
        monkeypatch.setattr(
            cache, "_read_module", lambda name: (read(name)[0] + b"#" * (name == edited), read(name)[1])
        )
        return cache._fingerprint.__wrapped__("longword.extension.traceback")

    unchanged = key_after_editing(None)
    for module in ("report.writers.table", "errors", "kernels.compilation.cache"):
        assert key_after_editing(f"longword.{module}") == unchanged
    for module in ("extension.gapped", "kernels.simd.types", "kernels.target", "sequences.alphabet", "kernels.jit"):
        assert key_after_editing(f"longword.{module}") != unchanged


def test_a_check_of_the_kernels_counts_only_for_the_same_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("LONGWORD_CACHE", str(tmp_path))
    (tmp_path / "kernels").mkdir()
    assert not was_checked()
    note_checked(tmp_path / "kernels")
    assert was_checked()
    monkeypatch.setenv("LONGWORD_SIMD", "another")
    assert not was_checked()
