import ctypes
import gc
import platform
import signal

import pytest

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # from glibc's malloc.h


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that the cores finish together."""
    items.sort(key=lambda item: item.path.name != "test_instruction_sets.py")


def pytest_collection_finish():
    """Spare the collector the objects of numba and of the tests themselves, which are many and last."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def only_listed_signatures():
    """Whatever any test makes a kernel compile, `longword compile` must have compiled."""
    yield
    from longword.kernels.compilation.signatures import listed
    from tests.kernels.compilation.used_signatures import in_use

    known = listed()
    others = [(name, kind) for name, kinds in in_use().items() for kind in kinds if kind != known.get(name)]
    assert not others, "pass the listed types, or if a kernel has changed, run `make signatures`"


@pytest.fixture(scope="session", autouse=True)
def default_signals_for_children():
    """Catch each signal that nohup or a shell has ignored: a child inherits an ignored one, but not a handler."""
    for name in ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGTSTP", "SIGUSR1"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(scope="module")
def reused_memory():
    """Keep freed memory in the process, for a module whose tests sort many tiny blocks.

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


@pytest.fixture
def seeded(monkeypatch):
    """Searches the tests' small databases as if they were large."""
    monkeypatch.setattr("longword.search.protein.setup.effort.is_small", lambda *_: False)


@pytest.fixture(params=["small", "large"])
def either_effort(request):
    if request.param == "large":
        request.getfixturevalue("seeded")
    return request.param
