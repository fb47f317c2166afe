"""Reading frames. Frames 1, 2 and 3 start at the first three bases; -1, -2 and -3 run back from the last three."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, put
from longword.sequences.alphabet import PADDING, SENTINEL, Letters
from longword.sequences.bases import BASE_CODES, COMPLEMENTS, Bases, reverse_complement
from longword.sequences.genetic_codes import codon_table
from longword.sequences.packed import Packed

_BATCH_BASES = 1 << 18  # shorter strands are joined, to share one call of the kernel
_CODONS = BASE_CODES**3


def translate(bases: Bases, frame: int, genetic_code: int) -> Letters:
    """Translate one frame; an unfinished last codon is dropped."""
    strand = (bases if frame > 0 else reverse_complement(bases))[abs(frame) - 1 :]
    return codon_table(genetic_code)[strand[:-2:3], strand[1:-1:3], strand[2::3]]


def base_span(
    frame: ArrayLike, start: ArrayLike, end: ArrayLike, length: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Locate the first and last base of letters `start:end` of a frame of `length` bases, as BLAST prints them.

    They count from 1 along the plus strand, so in a negative frame the first is the greater.
    """
    frames, starts, ends, lengths = (np.asarray(values, np.int64) for values in (frame, start, end, length))
    first, last = 3 * starts + np.abs(frames), 3 * ends + np.abs(frames) - 1
    return np.where(frames > 0, first, lengths + 1 - first), np.where(frames > 0, last, lengths + 1 - last)


def translate_strands(strands: Sequence[tuple[Bases, int]], genetic_code: int) -> Packed:
    """Translate each (bases, 1 or -1) into frames 1, 2, 3 or -1, -2, -3, even empty ones. Arrays are read-only."""
    sources = [bases for bases, _ in strands]
    signs = np.array([sign for _, sign in strands], np.int64)
    lengths = np.fromiter(map(len, sources), np.int64, len(sources))
    starts = np.full(3 * len(sources) + 1, PADDING, np.int64)
    starts[1:] += np.cumsum(np.maximum(lengths[:, None] - np.arange(3), 0) // 3 + 1)
    letters = np.empty(starts[-1] + PADDING, np.uint8)
    letters[:PADDING] = letters[-PADDING:] = letters[starts[1:] - 1] = SENTINEL

    tables = _strand_tables(genetic_code)
    for first, end in _batches(lengths):
        joined = np.concatenate(sources[first:end]) if end - first > 1 else np.ascontiguousarray(sources[first])
        _translate_batch(frozen(joined), lengths[first:end], signs[first:end], tables, starts[3 * first :], letters)
    return Packed(frozen(letters), frozen(starts))


def _batches(lengths: NDArray[np.int64]) -> list[tuple[int, int]]:
    """Group the strands into ranges. A long strand is alone in its range, so that it need not be copied."""
    stretches = (np.cumsum(lengths) - lengths) // _BATCH_BASES
    firsts = np.flatnonzero((np.diff(stretches, prepend=-1) > 0) | (lengths >= _BATCH_BASES))
    return list(itertools.pairwise([*firsts.tolist(), len(lengths)]))


@functools.cache
def _strand_tables(genetic_code: int) -> Letters:
    """Join the codon table and that of the complemented codons into one flat array."""
    table = codon_table(genetic_code)
    return np.stack([table, table[np.ix_(COMPLEMENTS, COMPLEMENTS, COMPLEMENTS)]]).ravel()


@kernel
def _translate_batch(
    bases: Bases,
    lengths: NDArray[np.int64],
    signs: NDArray[np.int64],
    tables: Letters,
    starts: NDArray[np.int64],
    letters: Letters,
) -> None:
    origin = 0
    for number in range(len(lengths)):
        length = get(lengths, number)
        frames = get(starts, 3 * number), get(starts, 3 * number + 1), get(starts, 3 * number + 2)
        if length >= 3 and get(signs, number) > 0:
            _translate_strand(bases, origin, 1, length - 2, tables, 0, frames, letters)
        elif length >= 3:
            _translate_strand(bases, origin + length - 1, -1, length - 2, tables, _CODONS, frames, letters)
        origin += length


@inline
def _translate_strand(
    bases: Bases,
    position: int,
    step: int,
    codons: int,
    tables: Letters,
    table: int,
    frames: tuple[int, int, int],
    letters: Letters,
) -> None:
    """Fill three frames in one pass, as each base ends a codon of the next frame. `recent` has 4 bits a base."""
    recent = get(bases, position) << 4 | get(bases, position + step)
    position += 2 * step
    rounds = codons // 3
    for offset in range(rounds):
        three = get(bases, position) << 8 | get(bases, position + step) << 4 | get(bases, position + 2 * step)
        recent = recent << 12 | three
        put(letters, frames[0] + offset, get(tables, table + (recent >> 8 & _CODONS - 1)))
        put(letters, frames[1] + offset, get(tables, table + (recent >> 4 & _CODONS - 1)))
        put(letters, frames[2] + offset, get(tables, table + (recent & _CODONS - 1)))
        position += 3 * step
    for frame in range(codons - 3 * rounds):
        recent = recent << 4 | get(bases, position + frame * step)
        put(letters, (frames[1] if frame else frames[0]) + rounds, get(tables, table + (recent & _CODONS - 1)))
