"""Shows a search's progress on standard error: a bar on a terminal, or with -verbose, plain lines in a log."""

import contextlib
import datetime
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from longword.process.stopping import bar_is_showing

if TYPE_CHECKING:
    from longword.pipeline.execution import Status

log = logging.getLogger("longword")

QUIET_SECONDS = 1.5  # a shorter search shows nothing, and does not wait for rich to be imported
BAR_SECONDS, LOG_SECONDS = 0.25, 10.0


class _Clock:
    """Tells the time left from the rate since the first work of this run; a resumed run starts with a leap."""

    def __init__(self, counted: str) -> None:
        self._counted = counted
        self.status: Status = lambda: (0, None)
        self._origin: tuple[float, float] | None = None

    def watch(self, status: "Status") -> None:
        self.status, self._origin = status, None

    def read(self) -> tuple[float | None, str]:
        (count, share), now = self.status(), time.monotonic()
        text = f"{count:,} {self._counted}"
        if share is None:
            return None, text
        if self._origin is None and share > 0:
            self._origin = now, share
        if self._origin is not None and share > self._origin[1]:
            seconds = (now - self._origin[0]) * (1 - share) / (share - self._origin[1])
            text += f", {datetime.timedelta(seconds=min(round(seconds), 10**9))} left"
        return share, text


@contextlib.contextmanager
def showing_progress(
    verbose: bool, to_screen: bool, counted: str = "queries written"
) -> Iterator[Callable[["Status"], None]]:
    """Show progress, yielding what a search calls with its status. Results `to_screen` leave no room for a bar."""
    clock, finished = _Clock(counted), threading.Event()
    is_terminal = sys.stderr is not None and sys.stderr.isatty() and not to_screen and log.isEnabledFor(logging.INFO)
    thread = threading.Thread(target=_show_bar if is_terminal else _log_lines, args=(clock, finished), daemon=True)
    if is_terminal or verbose:
        thread.start()
    try:
        yield clock.watch
    finally:
        finished.set()
        if thread.is_alive():
            thread.join()


def _log_lines(clock: _Clock, finished: threading.Event) -> None:
    last = time.monotonic()
    while not finished.wait(min(QUIET_SECONDS, LOG_SECONDS)):
        share, text = clock.read()
        if time.monotonic() >= last + LOG_SECONDS:
            log.info("%s%s", "" if share is None else f"{share:.0%} searched, ", text)
            last = time.monotonic()


def _show_bar(clock: _Clock, finished: threading.Event) -> None:
    if finished.wait(QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
    console = Console(file=sys.stderr)
    bar = Progress(
        *columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    )
    task = bar.add_task("", total=None)

    def clear_line(record: logging.LogRecord) -> bool:
        sys.stderr.write("\r\x1b[2K")
        return True

    log.addFilter(clear_line)
    bar_is_showing.set()
    with bar:
        while not finished.is_set():
            share, text = clock.read()
            bar.update(task, total=None if share is None else 1.0, completed=share or 0, description=text, refresh=True)
            finished.wait(BAR_SECONDS)
    bar_is_showing.clear()
    log.removeFilter(clear_line)
