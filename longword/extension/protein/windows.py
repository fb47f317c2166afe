"""Fetches windows of subject letters from all over a block."""

from typing import Any

from numpy.typing import NDArray

from longword.kernels.jit import inline
from longword.kernels.simd.ops import get, prefetch
from longword.sequences.alphabet import Letters

_LINE = 64  # bytes


@inline
def prefetch_windows(subjects: Letters, positions: NDArray[Any], shift: int, length: int) -> None:
    """Prefetch `length` letters from each position plus `shift`. Give it hundreds of positions at a time.

    A prefetch that misses the page tables holds up what follows it, so only those with little between them overlap.
    """
    for done in range(0, length + _LINE - 1, 2 * _LINE):
        one, other = shift + min(done, length - 1), shift + min(done + _LINE, length - 1)
        for index in range(len(positions)):
            position = get(positions, index)
            prefetch(subjects, position + one)
            prefetch(subjects, position + other)
