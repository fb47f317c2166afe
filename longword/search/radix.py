"""Sorts keys by a range of their bits. NumPy's own vector sort is ten times slower on AMD's AVX-512."""

import numpy as np
from numpy.typing import NDArray

from longword.jit import kernel
from longword.simd.ops import get, put

_DIGIT_BITS = 11


def sort_keys(keys: NDArray[np.int64], lowest_bit: int = 0) -> NDArray[np.int64]:
    """Stably sorted by `key >> lowest_bit`. `keys` are not negative, and are overwritten."""
    bits = int(keys.min(initial=1 << 62) ^ keys.max(initial=0)).bit_length() - lowest_bit if len(keys) else 0
    if bits <= 0:
        return keys
    passes = -(-bits // _DIGIT_BITS)
    digit_bits = -(-bits // passes)
    spare, cursors = np.empty_like(keys), np.empty(1 << digit_bits, np.int64)
    for shift in range(lowest_bit, lowest_bit + bits, digit_bits):
        _spread(keys, shift, cursors, spare)
        keys, spare = spare, keys
    return keys


@kernel
def _spread(keys: NDArray[np.int64], shift: int, cursors: NDArray[np.int64], out: NDArray[np.int64]) -> None:
    """A counting sort by one digit, which has as many values as there are cursors."""
    mask = len(cursors) - 1
    for digit in range(len(cursors)):
        put(cursors, digit, 0)
    for index in range(len(keys)):
        digit = get(keys, index) >> shift & mask
        put(cursors, digit, get(cursors, digit) + 1)
    start = 0
    for digit in range(len(cursors)):
        count = get(cursors, digit)
        put(cursors, digit, start)
        start += count
    for index in range(len(keys)):
        key = get(keys, index)
        slot = get(cursors, key >> shift & mask)
        put(cursors, key >> shift & mask, slot + 1)
        put(out, slot, key)
