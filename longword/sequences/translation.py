"""Reading frames. Frames 1, 2 and 3 start at the first three bases; -1, -2 and -3 run back from the last three."""

import functools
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

_CODONS = BASE_CODES**3


def translate(bases: Bases, frame: int, genetic_code: int) -> Letters:
    """Translate one frame; an unfinished last codon is dropped."""
    strand = (bases if frame > 0 else reverse_complement(bases))[abs(frame) - 1 :]
    return codon_table(genetic_code)[strand[:-2:3], strand[1:-1:3], strand[2::3]]


def frame_lengths(lengths: NDArray[np.integer], frames: NDArray[np.int8]) -> NDArray[np.int64]:
    """Count the letters in `frames` of sequences of `lengths`. Frame 0 is a sequence that is not translated."""
    return np.where(frames == 0, lengths, (lengths + 1 - np.abs(frames)) // 3).astype(np.int64)


def base_span(
    frame: ArrayLike, start: ArrayLike, end: ArrayLike, length: ArrayLike, end_shift: ArrayLike = 0
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Locate the first and last base of letters `start:end` of a frame of `length` bases, as BLAST prints them.

    They count from 1 along the plus strand, so in a negative frame the first is the greater.
    """
    frames, starts, ends, lengths = (np.asarray(values, np.int64) for values in (frame, start, end, length))
    first, last = 3 * starts + np.abs(frames), 3 * ends + np.abs(frames) - 1 + np.asarray(end_shift, np.int64)
    return np.where(frames > 0, first, lengths + 1 - first), np.where(frames > 0, last, lengths + 1 - last)


def strands_in(starts: NDArray[np.integer], signs: Sequence[int]) -> NDArray[np.int64]:
    """List the strands of the sequences that `starts` bound: each one's origin, its length, and 1 or -1."""
    origins, lengths = starts[:-1].repeat(len(signs)), np.diff(starts).repeat(len(signs))
    return np.stack([origins, lengths, np.tile(signs, len(starts) - 1)], axis=1, dtype=np.int64)


def translate_strands(bases: Bases, strands: NDArray[np.int64], genetic_code: int) -> Packed:
    """Translate each of the `strands_in` some bases into frames 1, 2, 3 or -1, -2, -3, even empty ones."""
    starts = np.full(3 * len(strands) + 1, PADDING, np.int64)
    starts[1:] += np.cumsum(np.maximum(strands[:, 1:2] - np.arange(3), 0) // 3 + 1)
    letters = np.empty(starts[-1] + PADDING, np.uint8)
    letters[:PADDING] = letters[-PADDING:] = letters[starts[1:] - 1] = SENTINEL
    _translate_all(frozen(np.ascontiguousarray(bases)), strands, _strand_tables(genetic_code), starts, letters)
    return Packed(frozen(letters), frozen(starts))


@functools.cache
def _strand_tables(genetic_code: int) -> Letters:
    """Join the codon table and that of the complemented codons into one flat array."""
    table = codon_table(genetic_code)
    return np.stack([table, table[np.ix_(COMPLEMENTS, COMPLEMENTS, COMPLEMENTS)]]).ravel()


@kernel
def _translate_all(
    bases: Bases, strands: NDArray[np.int64], tables: Letters, starts: NDArray[np.int64], letters: Letters
) -> None:
    for number in range(len(strands)):
        origin, length, sign = strands[number]
        frames = get(starts, 3 * number), get(starts, 3 * number + 1), get(starts, 3 * number + 2)
        if length >= 3 and sign > 0:
            _translate_strand(bases, origin, 1, length - 2, tables, 0, frames, letters)
        elif length >= 3:
            _translate_strand(bases, origin + length - 1, -1, length - 2, tables, _CODONS, frames, letters)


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
