"""Arrays in the forms that kernels want: aligned, or read-only."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def aligned(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Allocate an uninitialised array that starts on a cache line, so that no whole vector straddles two."""
    size = count * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make a read-only view. numba compiles read-only and writable arrays apart, and mapped ones are read-only."""
    view = array.view()
    view.flags.writeable = False
    return view
