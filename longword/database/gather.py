"""Copies chosen stretches of a file's letters or bits into the arrays of a new block."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import Runs, starts_of
from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, int64, kernel
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.packed import Packed

Bytes = NDArray[np.uint8]
UNCHANGED = frozen(np.arange(256, dtype=np.uint8))
# Which of the proteins a piece has, the array that holds them, and where each starts in it.
Pieces = Iterable[tuple[NDArray[np.int64] | slice, Bytes, NDArray[np.int64]]]


class _Moves(NamedTuple):
    """Stretches to copy, each from `origins[i]` to `places[i]`. All are [stretches]; the caller checks the range."""

    origins: NDArray[np.int64]
    lengths: NDArray[np.int64]
    places: NDArray[np.int64]


def gather_proteins(
    letters: Bytes, origins: NDArray[np.int64], lengths: NDArray[np.int64], table: Bytes = UNCHANGED
) -> Packed:
    """Copy the proteins at `origins` into a packed array, turning each letter into our code through `table`."""
    return gather_scattered_proteins([(slice(None), letters, origins)], lengths, table)


def gather_scattered_proteins(pieces: Pieces, lengths: NDArray[np.int64], table: Bytes = UNCHANGED) -> Packed:
    starts = starts_of(lengths + 1, PADDING)
    gathered = np.full(starts[-1] + PADDING, SENTINEL, np.uint8)
    for chosen, letters, origins in pieces:
        _copy_bytes(frozen(letters), frozen(table), _moves(origins, lengths[chosen], starts[:-1][chosen]), gathered)
    return Packed(frozen(gathered), frozen(starts))


def gather_letter_bits(bits: Bytes, origins: NDArray[np.int64], lengths: NDArray[np.int64]) -> Bytes:
    """Copy the bits of the proteins at `origins`: one for each letter of `gather_proteins`, and 8 spare bytes."""
    return gather_scattered_bits([(slice(None), bits, origins)], lengths)


def gather_scattered_bits(pieces: Pieces, lengths: NDArray[np.int64]) -> Bytes:
    starts = starts_of(lengths + 1, PADDING)
    gathered = np.zeros((starts[-1] + PADDING + 7) // 8 + 8, np.uint8)
    for chosen, bits, origins in pieces:
        _copy_bits(frozen(bits), UNCHANGED, _moves(origins, lengths[chosen], starts[:-1][chosen]), gathered)
    return frozen(gathered)


def gather_bits(bits: Bytes, origins: NDArray[np.int64], lengths: NDArray[np.int64], table: Bytes = UNCHANGED) -> Bytes:
    """Copy stretches of two-bit bases end to end into a writable array. `table` puts a byte in our order."""
    starts = starts_of(lengths)
    gathered = np.zeros((starts[-1] + 3) // 4, np.uint8)
    _copy_bits(frozen(bits), frozen(table), _moves(2 * origins, 2 * lengths, 2 * starts[:-1]), gathered)
    return gathered


def clear_bases(bits: Bytes, runs: Runs) -> None:
    if len(runs.starts):
        _clear_bases(bits, runs)


def _moves(origins: NDArray[np.int64], lengths: NDArray[np.int64], places: NDArray[np.int64]) -> _Moves:
    return _Moves(*(frozen(np.ascontiguousarray(values, np.int64)) for values in (origins, lengths, places)))


@kernel
def _copy_bytes(source: Bytes, table: Bytes, moves: _Moves, target: Bytes) -> None:
    for move in range(len(moves.origins)):
        given = source[moves.origins[move] :][: moves.lengths[move]]
        taken = target[moves.places[move] :]
        for index in range(len(given)):
            taken[index] = table[given[index]]


@kernel
def _copy_bits(source: Bytes, table: Bytes, moves: _Moves, target: Bytes) -> None:
    """Copy stretches of bits into `target`, which starts as zeros. Positions count from each byte's lowest bit."""
    for move in range(len(moves.origins)):
        origin, place, end = moves.origins[move], moves.places[move], moves.places[move] + moves.lengths[move]
        while place < end:
            count = min(8 - (place & 7), end - place)
            target[place >> 3] |= _bits_at(source, table, origin, count) << (place & 7)
            origin, place = origin + count, place + count


@inline
def _bits_at(source: Bytes, table: Bytes, position: int, count: int) -> int:
    low, high = int64(table[source[position >> 3]]), int64(table[source[(position + count - 1) >> 3]])
    return (low | high << 8) >> (position & 7) & ((1 << count) - 1)


@kernel
def _clear_bases(bits: Bytes, runs: Runs) -> None:
    for run in range(len(runs.starts)):
        for position in range(runs.starts[run], runs.ends[run]):
            bits[position >> 2] &= ~(3 << 2 * (position & 3))
