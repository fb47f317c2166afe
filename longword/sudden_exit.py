"""What a process needs if it may have to end without unwinding, as after a fault. The library never ends so."""

import contextlib
import threading
from collections.abc import Callable, Iterator

before_mapping: list[Callable[[], object]] = []  # called as each file is mapped, since only then can one fault
creating = threading.RLock()  # held while a scratch file is made, so that none appears after `clean_up`
_cleaners: list[Callable[[], object]] = []


@contextlib.contextmanager
def on_sudden_exit(clean: Callable[[], object]) -> Iterator[None]:
    """`clean` is what the block would do after an exception. Any thread may call it."""
    _cleaners.append(clean)
    try:
        yield
    finally:
        _cleaners.remove(clean)


def clean_up() -> None:
    """The innermost first. The process must then end."""
    creating.acquire()
    for clean in _cleaners[::-1]:
        with contextlib.suppress(OSError):
            clean()
