"""Sorts keys by a range of their bits, and rows by groups. NumPy's own sorts are far slower on AMD's AVX-512."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, put

_FEWEST_BITS, _MOST_BITS = 8, 15  # of a digit, which has about an eighth as many values as there are keys


def sort_keys(keys: NDArray[np.int64], lowest_bit: int = 0) -> NDArray[np.int64]:
    """Sort stably by `key >> lowest_bit`. `keys` are not negative, and are overwritten."""
    bits = int(keys.min(initial=1 << 62) ^ keys.max(initial=0)).bit_length() - lowest_bit if len(keys) else 0
    if bits <= 0:
        return keys
    passes = -(-bits // min(max(len(keys).bit_length() - 3, _FEWEST_BITS), _MOST_BITS))
    digit_bits = -(-bits // passes)
    spare, cursors = np.empty_like(keys), np.empty((2, 1 << digit_bits), np.uint32)
    _spread(keys, spare, (lowest_bit, digit_bits, passes), cursors)
    return spare if passes % 2 else keys


@inline
def _count(counts: NDArray[np.uint32], digit: int) -> int:
    """Add one to a digit's count, and return the count before."""
    before = get(counts, digit & (len(counts) - 1))
    put(counts, digit & (len(counts) - 1), before + 1)
    return before


@kernel
def _spread(
    keys: NDArray[np.int64], out: NDArray[np.int64], digits: tuple[int, int, int], both: NDArray[np.uint32]
) -> None:
    """Do a counting sort by each digit, to `out` and back in turn, and count the next digit on the way.

    `digits` is their lowest bit, their width and their number. `both` is [2, the values of a digit].
    """
    (shift, width, passes), cursors, counts = digits, both[0], both[1]
    counts[:] = 0
    for index in range(len(keys)):
        _count(counts, get(keys, index) >> shift)
    for left in range(passes - 1, -1, -1):
        start = 0
        for digit in range(len(cursors)):
            put(cursors, digit, start)
            start += get(counts, digit)
            put(counts, digit, 0)
        for index in range(len(keys)):
            key = get(keys, index)
            put(out, _count(cursors, key >> shift), key)
            if left:
                _count(counts, key >> shift + width)
        keys, out, shift = out, keys, shift + width


def sorted_order(groups: NDArray[np.int32], columns: Sequence[NDArray[Any]]) -> NDArray[np.int64]:
    """Order rows like `np.lexsort`: by `groups`, which are small numbers, then by each column. No float is negative."""
    rows = np.empty((len(groups), len(columns)), np.int64)
    for place, column in enumerate(columns):
        rows[:, place] = column.view(np.int64) if column.dtype == np.float64 else column
    order = sort_keys(groups.astype(np.int64) << 32 | np.arange(len(groups)), 32)
    _sort_groups(rows, order, np.empty_like(order))
    return order


@inline
def _is_before(rows: NDArray[np.int64], one: int, other: int) -> bool:
    width = rows.shape[1]
    for column in range(width):
        if get(rows, one * width + column) != get(rows, other * width + column):
            return get(rows, one * width + column) < get(rows, other * width + column)
    return False


@kernel
def _sort_groups(rows: NDArray[np.int64], order: NDArray[np.int64], spare: NDArray[np.int64]) -> None:
    """Merge-sort the rows of each group. `order` comes in as `group << 32 | row`, and leaves as rows."""
    first = 0
    while first < len(order):
        last, group = first, get(order, first) >> 32
        while last < len(order) and get(order, last) >> 32 == group:
            put(order, last, get(order, last) & 0xFFFFFFFF)
            last += 1
        run = 1
        while run < last - first:
            for start in range(first, last - run, 2 * run):
                middle, end = start + run, min(start + 2 * run, last)
                if _is_before(rows, get(order, middle), get(order, middle - 1)):
                    for slot in range(start, middle):
                        put(spare, slot, get(order, slot))
                    left, right = start, middle
                    while left < middle:
                        is_right = right < end and _is_before(rows, get(order, right), get(spare, left))
                        put(order, left + right - middle, get(order, right) if is_right else get(spare, left))
                        left, right = left + (not is_right), right + is_right
            run *= 2
        first = last
