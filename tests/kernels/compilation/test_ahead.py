"""`longword compile`, and what a container image does with its cache."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from longword.cli.main import run
from longword.errors import LongwordError
from longword.kernels import target
from longword.kernels.compilation import ahead, cache
from longword.kernels.compilation.signatures import listed, signatures
from tests.kernels.compilation.every_search import HAS_BLAST, NEED_BLAST
from tests.kernels.compilation.test_cache import SORT
from tests.other_user import AS_NOBODY, can_change_user, open_folder

ROOT = Path(__file__).parents[3]
SPREAD = "longword.kernels.radix._spread"
ENTRIES = {name: cache.entry_name(name, signature) for name, signature in signatures().items()}


@pytest.fixture
def image():
    with open_folder() as folder:
        yield folder


def as_a_job(image, *arguments, **variables):
    """With a cache that it cannot write, and no home. Root can write anything, so it becomes another user."""
    if not (os.geteuid() or can_change_user()):
        pytest.skip("needs setpriv")
    for folder in (image / "cache", *(image / "cache").iterdir()):
        folder.chmod(0o555)
    (image / "work").mkdir(exist_ok=True)
    (image / "work").chmod(0o777)
    kept = {name: value for name, value in os.environ.items() if name.startswith(("PATH", "LD_", "OPENBLAS"))}
    places = {"LONGWORD_CACHE": image / "cache", "HOME": "/nonexistent", "TMPDIR": image / "work"}
    command = [*AS_NOBODY * can_change_user(), sys.executable, *arguments]
    environment = kept | places | {"PYTHONPATH": ROOT} | variables
    return subprocess.run(command, env=environment, cwd=image / "work", capture_output=True, text=True)


def test_the_list_names_every_kernel():
    in_source = {
        ".".join([*path.relative_to(ROOT).with_suffix("").parts, node.name])
        for path in ROOT.glob("longword/**/*.py")
        if "@kernel" in (source := path.read_text())
        for node in ast.walk(ast.parse(source))
        if any(getattr(decorator, "id", "") == "kernel" for decorator in getattr(node, "decorator_list", ()))
    }
    assert set(listed()) == in_source, "run `make signatures`"


@pytest.mark.slow
def test_after_compile_a_copy_run_by_another_user_compiles_nothing(image, monkeypatch, capsys):
    # Most entries come from the suite's own cache, which the same command fills.
    assert run(["compile"]) == 0
    codes = {entry: cache.read_entry(cache.folders(target.PATH), entry) for entry in ENTRIES.values()}
    monkeypatch.setenv("LONGWORD_CACHE", str(image / "cache"))
    folder = cache.writable_folder(target.PATH)
    for entry, code in codes.items():
        cache.write_entry(folder / entry, code)
    for name in (SPREAD, "longword.extension.protein.diagonals._scan"):
        (folder / ENTRIES[name]).unlink()
    (folder / ENTRIES["longword.sequences.seg._mask_sequences"]).write_bytes(b"damaged")
    capsys.readouterr()
    assert run(["compile"]) == run(["compile"]) == 0
    assert (
        capsys.readouterr().err
        == f"longword: compiling kernels for {target.PATH}, 3 in all; they are kept in {folder}\n"
    )

    for name in ("longword", "matrices"):  # with new dates
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, image / "copy" / name, copy_function=shutil.copy, ignore=ignored)
    code = "import longword, tests.kernels.compilation.every_search as all; print(longword.__file__); all.main()"
    job = as_a_job(image, "-c", code, PYTHONPATH=f"{image / 'copy'}:{ROOT}", LONGWORD_SIMD=target.PATH)
    assert job.returncode == 0 and "compiling" not in job.stderr, job.stderr[-2000:]
    source, used = job.stdout.splitlines()
    assert source == str(image / "copy/longword/__init__.py")
    expected = {name: [kind] for name, kind in listed().items() if HAS_BLAST or name not in NEED_BLAST}
    assert {name: kinds for name, kinds in json.loads(used).items() if kinds} == expected
    assert not list(image.glob("work/longword-*"))

    search = "blastp -query prot-queries.fa -db prot -outfmt 6".split()
    job = as_a_job(image, "-m", "longword", "run", *search, PYTHONPATH=image / "copy", LONGWORD_SIMD=target.PATH)
    assert (job.returncode, job.stderr, list(image.glob("work/longword-*/*"))) == (0, "", []) and job.stdout


@pytest.fixture
def one_kernel(image, monkeypatch):
    monkeypatch.setenv("LONGWORD_CACHE", str(image / "cache"))
    monkeypatch.setattr("longword.kernels.compilation.signatures.signatures", lambda: {SPREAD: signatures()[SPREAD]})


@pytest.mark.slow
def test_every_instruction_set_can_be_named(image, one_kernel):
    assert run(["compile", "-simd", "all"]) == 0
    codes = [cache.read_entry(cache.folders(name), ENTRIES[SPREAD]) for name in target.SETS]
    assert all(codes) and codes[-1] not in codes[:-1]
    for name in target.supported():
        job = as_a_job(image, "-c", SORT, LONGWORD_SIMD=name)
        assert (job.stdout, job.stderr) == ("[1, 2, 3]\n", "")


@pytest.mark.skipif("avx512" not in target.supported(), reason="needs a CPU with two fast instruction sets")
def test_an_image_from_a_lesser_cpu_is_used_as_it_is(image, one_kernel):
    assert run(["compile", "-simd", "avx2"]) == 0
    cache.write_entry(cache.writable_folder("avx512") / "stray", b"")
    job = as_a_job(image, "-c", f"{SORT}from longword.kernels import target; print(target.PATH)")
    assert (job.stdout, job.stderr) == ("[1, 2, 3]\navx2\n", "")


def test_a_damaged_entry_of_an_image_is_compiled_once_elsewhere(image, one_kernel):
    cache.write_entry(entry := cache.writable_folder(target.PATH) / ENTRIES[SPREAD], b"code")
    entry.write_bytes(b"")
    jobs = [as_a_job(image, "-c", SORT, LONGWORD_SIMD=target.PATH) for _ in range(2)]
    assert [(job.stdout, "compiling" in job.stderr) for job in jobs] == [("[1, 2, 3]\n", True), ("[1, 2, 3]\n", False)]


def test_an_unknown_instruction_set_is_refused(capsys):
    assert run(["compile", "-simd", "mmx"]) == 1
    assert "portable or all" in capsys.readouterr().err


def test_a_worker_that_dies_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "python_command", lambda module: ["sh", "-c", "read name; kill -9 $$"])
    with pytest.raises(LongwordError, match=r"radix\._spread ended with code -9"):
        ahead.compile_entries({SPREAD: "entry"}, target.PATH, tmp_path, 2, lambda: None)
    assert not list(tmp_path.iterdir())


def test_a_cache_that_cannot_be_written_is_an_error_whatever_other_folders_hold(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LONGWORD_CACHE", str(tmp_path / "file"))
    assert run(["compile"]) == 6
    assert f"cannot keep kernels in {tmp_path}/file/" in capsys.readouterr().err


def test_a_worker_may_print_as_it_starts(image, one_kernel, monkeypatch):
    command = ahead.python_command
    monkeypatch.setattr(
        ahead, "python_command", lambda name: ["sh", "-c", 'printf "a\\nb"; exec "$@"', "", *command(name)]
    )
    assert run(["compile"]) == 0
    assert cache.read_entry(cache.folders(target.PATH), ENTRIES[SPREAD])
