"""Import `reused_memory` into a module whose tests sort many tiny blocks."""

import ctypes
import platform

import pytest

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # from glibc's malloc.h


@pytest.fixture(scope="module", autouse=True)
def reused_memory():
    """Keep freed memory in the process until the module's tests end.

    Every word order has a table of 46 MB, however small its block. In a virtual machine, getting fresh pages for that
    table can take ten times as long as the sort.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_MMAP_MAX, 0)
    libc.mallopt(_TRIM_THRESHOLD, 1 << 30)
    yield
    # glibc stops adjusting its thresholds once one is set, so they get the values that it would have reached.
    libc.mallopt(_MMAP_MAX, 1 << 16)
    libc.mallopt(_MMAP_THRESHOLD, 32 << 20)
    libc.mallopt(_TRIM_THRESHOLD, 64 << 20)
    libc.malloc_trim(0)
