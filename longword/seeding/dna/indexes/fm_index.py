"""An FMD-index (Li 2012): the Burrows-Wheeler transform of both strands, in which a match grows at either end.

The text is each stretch, then each one's reverse complement in reverse order, with a separator around each. A place
is a position of the block, or for the reverse strand `2 * length - 1 - position`; it rises along a stretch.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import count_ones, get, prefetch, put
from longword.seeding.dna.text import DnaText, base_at

LONGEST_WORD = 64  # the text runs this far past its volume
SEPARATOR = 4
_MOST_TABLE_LETTERS = 10

# Rows `first` to `first + size` start with a word, and those from `mirror` with its reverse complement.
Interval = tuple[int, int, int]  # first, mirror, size


class FmIndex(NamedTuple):
    """The arrays of one volume's FMD-index.

    lines [rows / 128 + 1, 8]: a cache line each. Four 32-bit counts of the bases in earlier rows; then, for each 64
        rows, the low bits, the high bits and the separators.
    firsts [5]: the first row that starts with each base, and the number of rows
    samples [rows / 8]: the place of one row in each 8, chosen by `is_sampled`
    heads [separators]: the place of each row that a separator precedes
    table [words, 3]: the interval of every word up to some length, shortest first
    """

    lines: NDArray[np.int64]
    firsts: NDArray[np.int64]
    samples: NDArray[np.int32]
    heads: NDArray[np.int32]
    table: NDArray[np.int32]


def build_arrays(text: DnaText, span: range) -> dict[str, NDArray[Any]]:
    from pydivsufsort import divsufsort

    bounds = text.stretches.bounds.astype(np.int64).clip(span.start, span.stop + LONGEST_WORD)[:-1]
    bounds = bounds[bounds[:, 1] > bounds[:, 0]]
    places = np.concatenate([bounds, 2 * text.length - bounds[::-1, ::-1]])
    origins = np.append(1, (np.diff(places).ravel() + 1).cumsum() + 1)
    letters = np.zeros(origins[-1], np.uint8)
    _spell(text, bounds, letters)
    suffixes = divsufsort(letters).astype(np.int32, copy=False)

    rows = len(letters)
    table_letters = min(max((rows.bit_length() - 7) // 2, 1), _MOST_TABLE_LETTERS)
    index = FmIndex(
        np.zeros(8 * (rows // 128 + 1), np.int64),
        np.zeros(5, np.int64),
        np.zeros(rows // 8 + 1, np.int32),
        np.zeros(len(origins), np.int32),
        np.zeros(3 * table_start(table_letters + 1), np.int32),
    )
    _transform(letters, suffixes, index)
    del letters, suffixes
    shifts = np.append(places[:, 0], 0) - origins
    for offsets in (index.samples, index.heads):
        for part in np.array_split(offsets, len(offsets) // (1 << 20) + 1):
            part += shifts[origins.searchsorted(part, "right") - 1].astype(np.int32)
    _fill_table(FmIndex(*map(frozen, index._asdict().values())), index.table)
    return index._asdict()


@inner
def table_start(letters: int) -> int:
    """Find the table's first entry for words of so many letters."""
    return ((1 << 2 * letters) - 1) // 3


@inline
def is_sampled(row: int) -> bool:
    """Tell whether a row's place is stored.

    It is not simply every eighth row: copies of a sequence have neighbouring rows, and some would never meet a sample.
    """
    return (row >> 3) * 0x9E3779B1 >> 29 & 7 == row & 7


@inline
def prefetch_row(index: FmIndex, row: int) -> None:
    prefetch(index.lines, row >> 7 << 3)


@inline
def clamped(index: FmIndex, row: int) -> int:
    """Keep a row inside the index, which may be damaged."""
    return min(max(row, 0), 16 * len(index.lines) - 1)


@inline
def letter_before(index: FmIndex, row: int) -> int:
    planes = (row >> 7 << 3) + 2 + 3 * (row >> 6 & 1)
    low, high, separators = get(index.lines, planes), get(index.lines, planes + 1), get(index.lines, planes + 2)
    return (low >> (row & 63) & 1) | (high >> (row & 63) & 1) << 1 | (separators >> (row & 63) & 1) << 2


@inline
def counts_before(index: FmIndex, row: int) -> tuple[int, int, int, int]:
    """Count, for each base, the earlier rows that it precedes."""
    line, lows, highs, boths, separators = row >> 7 << 3, 0, 0, 0, 0
    for half in range(2):
        below = (1 << (row & 63)) - 1 if half == row >> 6 & 1 else -((row >> 6 & 1) > half)
        low, high = get(index.lines, line + 2 + 3 * half) & below, get(index.lines, line + 3 + 3 * half) & below
        lows, highs, boths = lows + count_ones(low), highs + count_ones(high), boths + count_ones(low & high)
        separators += count_ones(get(index.lines, line + 4 + 3 * half) & below)
    ac, gt = get(index.lines, line), get(index.lines, line + 1)
    a = (row & 127) - separators - lows - highs + boths
    return (ac & 0xFFFFFFFF) + a, (ac >> 32) + lows - boths, (gt & 0xFFFFFFFF) + highs - boths, (gt >> 32) + boths


@inline
def extend_back(index: FmIndex, interval: Interval, base: int) -> Interval:
    """Put `base` in front of an interval's word. With `first` and `mirror` swapped, this adds a complement behind."""
    first, mirror, size = interval
    before, through = counts_before(index, clamped(index, first)), counts_before(index, clamped(index, first + size))
    # Among the mirror's rows, the complements of this base and of the lower ones come last.
    later = 0
    for other in range(4):
        later += (through[other] - before[other]) * (other <= base)
    return get(index.firsts, base) + before[base], mirror + size - later, through[base] - before[base]


@kernel
def _spell(text: DnaText, bounds: NDArray[np.int64], out: NDArray[np.uint8]) -> None:
    """Write the text of both strands, in which bases are 1 to 4 and separators stay 0."""
    offset = 1
    for stretch in range(len(bounds)):
        for position in range(bounds[stretch, 0], bounds[stretch, 1]):
            put(out, offset, 1 + base_at(text.bits, position))
            put(out, len(out) - 1 - offset, 4 - base_at(text.bits, position))
            offset += 1
        offset += 1


@kernel
def _transform(letters: NDArray[np.uint8], suffixes: NDArray[np.int32], index: FmIndex) -> None:
    """Fill in all of the index but its table. Samples and heads are left as offsets in the text."""
    counts, separators, rows = index.firsts, 0, len(letters)
    for row in range(rows + 1):
        if row & 127 == 0:
            index.lines[row >> 4], index.lines[(row >> 4) + 1] = (
                counts[0] | counts[1] << 32,
                counts[2] | counts[3] << 32,
            )
        if row == rows:
            break
        prefetch(letters, get(suffixes, min(row + 32, rows - 1)) - 1)
        offset = get(suffixes, row)
        letter, planes = get(letters, offset - 1) if offset else 0, (row >> 7 << 3) + 2 + 3 * (row >> 6 & 1)
        if is_sampled(row):
            put(index.samples, row >> 3, offset)
        if letter:
            put(counts, letter - 1, get(counts, letter - 1) + 1)
            put(index.lines, planes, get(index.lines, planes) | (letter - 1 & 1) << (row & 63))
            put(index.lines, planes + 1, get(index.lines, planes + 1) | (letter - 1 >> 1) << (row & 63))
        else:
            put(index.lines, planes + 2, get(index.lines, planes + 2) | 1 << (row & 63))
            put(index.heads, separators, offset)
            separators += 1
    first = separators
    for base in range(5):
        counts[base], first = first, first + counts[base]


@kernel
def _fill_table(index: FmIndex, table: NDArray[np.int32]) -> None:
    """Fill in every short word's interval. The children of entry e, with a base in front, are 4e + 1 to 4e + 4."""
    table[2] = index.firsts[4]
    for entry in range(1, len(table) // 3):
        parent = 3 * (entry - 1 >> 2)
        interval = get(table, parent), get(table, parent + 1), get(table, parent + 2)
        table[3 * entry], table[3 * entry + 1], table[3 * entry + 2] = extend_back(index, interval, entry - 1 & 3)
