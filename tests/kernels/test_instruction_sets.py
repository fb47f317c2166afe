"""Repeats the kernels' tests on the instruction sets that this process does not use."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding, ir

import longword.demo
from longword.kernels import target
from longword.kernels.jit import kernel
from longword.kernels.simd import shuffles

ROOT = Path(__file__).parents[2]
DEMO = Path(next(iter(longword.demo.__path__)))
OTHER_PATHS = [path for path in target.supported() if path != target.PATH]


def python(*arguments, **variables):
    if variables.get("LONGWORD_SIMD") != target.PATH:
        variables["NUMBA_OPT"] = "0"  # compiling is most of these tests' time
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=os.environ | variables, cwd=ROOT, capture_output=True, text=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("path", OTHER_PATHS)
def test_kernels_equal_their_references(path):
    outcome = python("-m", "pytest", "-q", "-x", "-m", "vector", "-p", "no:cacheprovider", LONGWORD_SIMD=path)
    assert outcome.returncode == 0, outcome.stdout[-3000:]


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", ["", "-threshold 18.8", "-word_size 3 -window_size 64", "-task blastp-exhaustive", "-task blastp-short"]
)
def test_reports_are_the_same_bytes(flags):
    """The demo's database is small, so it is seeded only under the second and third flags."""
    command = ["-m", "longword", "blastp", *flags.split(), "-query", DEMO / "queries.fa", "-db", DEMO / "proteins.fa"]
    reports = [python(*command, LONGWORD_SIMD=path) for path in target.supported()]
    assert [report.returncode for report in reports] == [0] * len(reports)
    assert "Identities" in reports[0].stdout
    assert {report.stdout for report in reports} == {reports[0].stdout}


@pytest.mark.slow
def test_profiles_are_the_same_bytes():
    flags = "-task psiblast-sensitive -num_iterations 2 -word_pattern 110101011 -out_pssm /dev/stderr".split()
    command = ["-m", "longword", "psiblast", *flags, "-query", DEMO / "queries.fa", "-db", DEMO / "proteins.fa"]
    reports = [python(*command, LONGWORD_SIMD=path) for path in target.supported()]
    outputs = {(report.stdout, report.stderr[report.stderr.index("PssmWith") :]) for report in reports}
    assert "round 2" in reports[0].stdout and len(outputs) == 1


def test_an_impossible_instruction_set_is_refused():
    outcome = python("-m", "longword", "demo", LONGWORD_SIMD="mmx")
    assert outcome.returncode == 1
    assert "LONGWORD_SIMD=mmx" in outcome.stderr
    assert "Traceback" not in outcome.stderr


def test_the_neon_lookup_compiles_to_one_instruction(monkeypatch):
    """Cross-compiled, so that any machine checks it."""
    monkeypatch.setattr(target, "PATH", "portable")
    monkeypatch.setattr(target, "NEON", True)
    row, letters = (ir.VectorType(ir.IntType(8), lanes) for lanes in (32, 16))
    function = ir.Function(ir.Module(), ir.FunctionType(letters, [row, letters]), "look_up")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(shuffles._lookup_register(builder, *function.args))
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple("aarch64-linux-gnu").create_target_machine()
    assert machine.emit_assembly(binding.parse_assembly(str(function.module))).count("\ttbl") == 1


def test_a_kernel_aligns_its_stack_for_vectors():
    compiled = kernel(lambda number: number + 1)
    assert compiled(1) == 2
    assert f"alignstack={target.WIDTH}" in compiled.inspect_llvm(compiled.signatures[0])
