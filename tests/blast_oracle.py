"""BLAST+ as the tests' oracle: the marks that ask for it, and its own routines, which take letters in our codes."""

import atexit
import ctypes
import functools
import os
import pickle
import re
import shutil
import subprocess
import sys
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path

import numpy as np
import pytest

from longword.alignments.hsps import MATRIX_ADJUSTED, RESCALED
from longword.report.formats import BLAST_VERSION
from longword.sequences.alphabet import LETTERS


def _loaded_by_blastp():
    """The shared libraries of the blastp on PATH, by name; None unless it is BLAST+ of our version."""
    if not shutil.which("blastp"):
        return None
    tracing = os.environ | {"LD_DEBUG": "files"}
    asked = subprocess.run(["blastp", "-version"], env=tracing, capture_output=True, text=True)
    if not asked.stdout.startswith(f"blastp: {BLAST_VERSION}+\n"):
        return None
    # Where blastp is a script, the shell's come first and are replaced.
    return {Path(path).name: Path(path) for path in re.findall(r"calling init: (.+)", asked.stderr)}


_LOADED = _loaded_by_blastp()
HAS_BLAST = _LOADED is not None
_MAY_SKIP = not os.environ.get("LONGWORD_TESTS_NEED_BLAST")
needs_blast = pytest.mark.skipif(_MAY_SKIP and not HAS_BLAST, reason=f"needs BLAST+ {BLAST_VERSION}")
needs_blast_libraries = pytest.mark.skipif(
    _MAY_SKIP and "libblast.so" not in (_LOADED or ()), reason=f"needs BLAST+ {BLAST_VERSION} with shared libraries"
)

NCBI_SIZE = 28
NCBI_CODES = np.array(["-ABCDEFGHIKLMNPQRSTVWXYZU*OJ".index(letter) for letter in LETTERS], np.uint8)


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


Rows = POINTER(POINTER(c_int))
Ratios = POINTER(POINTER(c_double))
SegSettings = structure(window=c_int, low=c_double, high=c_double, period=c_int, join=c_int, overlaps=ctypes.c_bool)
Location = structure(next=c_void_p, ends=POINTER(c_int))
Composition = structure(chances=c_double * NCBI_SIZE, standard=c_int)
ScoreChances = structure(limits=c_int * 4, mean=c_double, first=c_void_p, zero=c_void_p)
MatrixInfo = structure(name=c_char_p, scores=Rows, ratios=Ratios, shape=c_int * 3, lambda_=c_double)


@functools.cache
def _child():
    """A Python under blastp's own loader, since BLAST+'s libraries may need a newer C library than the system's."""
    loader = next(path for name, path in _LOADED.items() if name.startswith("ld-"))
    folders = dict.fromkeys(str(_LOADED[name].parent) for name in ("libc.so.6", "libblast.so"))
    command = [loader, "--library-path", ":".join(folders), sys.executable, "-m", __name__]
    child = subprocess.Popen(command, cwd=Path(__file__).parents[1], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(child.communicate)
    return child


def in_child(function):
    def ask(*arguments, **keywords):
        pickle.dump((function.__name__, arguments, keywords), _child().stdin)
        _child().stdin.flush()
        return pickle.load(_child().stdout)

    return function if __name__ == "__main__" else ask


def _answer():
    while sys.stdin.buffer.peek():
        name, arguments, keywords = pickle.load(sys.stdin.buffer)
        pickle.dump(globals()[name](*arguments, **keywords), sys.stdout.buffer)
        sys.stdout.buffer.flush()


@functools.cache
def library(name):
    return ctypes.CDLL(f"lib{name}.so")


def call(name, result, *arguments, within="blast"):
    function = getattr(library(within), name)
    function.restype = result
    return function(*(c_double(value) if isinstance(value, float) else value for value in arguments))


def karlin_block(matrix, gap_open, gap_extend):
    """lambda, K, ln K and H; None if BLAST+ has no statistics for these costs."""
    block = (c_double * 8)()
    missing = call(
        "Blast_KarlinBlkGappedLoadFromTables", ctypes.c_short, block, gap_open, gap_extend, matrix.encode(), 0
    )
    return None if missing else block


@in_child
def with_statistics(matrix, gap_costs):
    return {costs for costs in gap_costs if karlin_block(matrix, *costs)}


@in_child
def sum_evalue(gap, intron, count, nats, query_length, subject_length, space, share):
    sizes = query_length, subject_length, c_int64(space)
    return call("BLAST_UnevenGapSumE", c_double, gap, intron, count, nats, *sizes, share)


@in_child
def evalue(matrix, gap_costs, score, query_length, subject_length, database_length, scale=1):
    """Ask BLAST+ for the E-value of an integer score that is `scale` times the raw one."""
    karlin, gumbel = karlin_block(matrix, *gap_costs), (c_double * 16)()
    karlin[0] /= scale
    call("Blast_GumbelBlkLoadFromTables", None, gumbel, *gap_costs, matrix.encode())
    ctypes.cast(gumbel, POINTER(c_int64))[11] = database_length
    return call("BLAST_SpougeStoE", c_double, score, karlin, gumbel, query_length, subject_length)


@in_child
def length_adjustment(matrix, gap_costs, query_length, database_length, database_sequences):
    """None if BLAST+ stops iterating before it finds the answer."""
    karlin, alpha, beta, length = karlin_block(matrix, *gap_costs), c_double(), c_double(), c_int()
    call("BLAST_GetAlphaBeta", None, matrix.encode(), byref(alpha), byref(beta), 1, *gap_costs, karlin)
    parameters = karlin[1], karlin[2], alpha.value / karlin[0], beta
    sizes = query_length, c_int64(database_length), database_sequences
    unsettled = call("BLAST_ComputeLengthAdjustment", c_int, *parameters, *sizes, byref(length))
    return None if unsettled else length.value


@in_child
def seg(letters, window, low, high):
    """True for each masked letter."""
    settings, found = call("SegParametersNewAa", POINTER(SegSettings)), c_void_p()
    settings[0].window, settings[0].low, settings[0].high, settings[0].overlaps = window, low, high, True
    call("SeqBufferSeg", None, NCBI_CODES[letters].tobytes(), len(letters), 0, settings, byref(found))
    masked, address = np.zeros(len(letters), bool), found.value
    while address:
        location = Location.from_address(address)
        masked[location.ends[0] : location.ends[1] + 1] = True
        address = location.next
    call("BlastSeqLocFree", None, found)
    call("SegParametersFree", None, settings)
    return masked


@ctypes.CFUNCTYPE(c_double, POINTER(c_double), c_int, c_int, c_double)
def _solve_lambda(chances, lowest, highest, guess):
    mean = np.ctypeslib.as_array(chances, (highest - lowest + 1,)) @ np.arange(lowest, highest + 1)
    first = ctypes.addressof(chances.contents)
    block = ScoreChances((lowest, highest, lowest, highest), mean, first, first - 8 * lowest)
    return call("Blast_KarlinLambdaNR", c_double, byref(block), guess)


_adjustment = functools.partial(call, within="composition_adjustment")


@functools.cache
def _adjustment_state(matrix, lambda_):
    ratios = call("_PSIMatrixFrequencyRatiosNew", POINTER(Ratios), matrix.encode())[0]
    scores = _adjustment("Nlm_Int4MatrixNew", Rows, NCBI_SIZE, NCBI_SIZE)
    _adjustment("Blast_Int4MatrixFromFreq", None, scores, NCBI_SIZE, ratios, lambda_)
    workspace = c_void_p(_adjustment("Blast_CompositionWorkspaceNew", c_void_p))
    _adjustment("Blast_CompositionWorkspaceInit", c_int, workspace, matrix.encode())
    return MatrixInfo(matrix.encode(), scores, ratios, (NCBI_SIZE, NCBI_SIZE, 0), lambda_), workspace


@in_child
def adjust_scores(matrix, mode, query, subject):
    """The rule used (-1 for none), and the [27, 27] scores times 32, for one of our `Matrix` objects."""
    info, workspace = _adjustment_state(matrix.name, matrix.ideal_lambda / 32)
    sequences = []
    for letters in (query, subject):
        composition, text = Composition(), NCBI_CODES[letters].tobytes()
        _adjustment("Blast_ReadAaComposition", None, byref(composition), NCBI_SIZE, text, len(text))
        sequences += [byref(composition), len(text)]
    scores, rule = np.zeros((NCBI_SIZE, NCBI_SIZE), np.intc), c_int()
    rows = (c_void_p * NCBI_SIZE)(*(row.ctypes.data for row in scores))
    pseudocounts, outputs = 20, (byref(c_double()), 0, byref(c_double()))
    settings = byref(info), mode, pseudocounts, workspace, byref(rule), _solve_lambda
    if _adjustment("Blast_AdjustScores", c_int, rows, *sequences, *settings, *outputs):
        return -1, None
    return (MATRIX_ADJUSTED if rule.value else RESCALED), scores[np.ix_(NCBI_CODES, NCBI_CODES)]


if __name__ == "__main__":
    _answer()
