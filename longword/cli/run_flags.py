"""The flags that say how a search is run: -max_memory, -resume, -scheduler and -verbose."""

import contextlib
import logging
import os
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from longword.cli.arguments import with_flags
from longword.errors import LongwordError, OptionError, OutputError
from longword.files.work_folders import holds_batches, locked, telling_how_to_resume
from longword.process.limits import keeping_within, parse_size
from longword.process.stopping import on_sudden_exit

if TYPE_CHECKING:
    from longword.pipeline.execution import Execution


_CONNECT_SECONDS = 10


class RunFlags(NamedTuple):
    max_memory: int | None
    resume: bool
    scheduler: str | None
    verbose: bool


run_flags = with_flags(
    click.option("-max_memory", metavar="SIZE", help="Such as 1G. Default: the machine's, or its cgroup's."),
    click.option("-resume", is_flag=True, help="Keep finished batches beside -out; the same command goes on."),
    click.option("-scheduler", metavar="ADDRESS", help="Search on the workers of this Dask scheduler."),
    click.option("-verbose", is_flag=True, help="Log progress, then each stage's survivors and seconds."),
)


def take_run_flags(flags: MutableMapping[str, Any]) -> RunFlags:
    """Remove these flags from `flags`, and read inputs within -max_memory until the command ends."""
    size, *others = (flags.pop(name) for name in RunFlags._fields)
    taken = RunFlags(None if size is None else parse_size(size), *others)
    if taken.scheduler is not None and flags.get("num_threads") is not None:
        raise OptionError("with -scheduler the workers' own threads search, so -num_threads has no meaning; drop it")
    click.get_current_context().with_resource(keeping_within(taken.max_memory))
    return taken


def resume_folder(out: str) -> Path:
    if out == "-" or (os.path.exists(out) and not os.path.isfile(out)):
        raise OptionError("-resume keeps its work beside the output, so that must be a file; give -out FILE")
    return Path(f"{out}.resume")


@contextlib.contextmanager
def running(flags: RunFlags, query: str, folder: Path | None, to_screen: bool = False) -> Iterator["Execution"]:
    """Set up a search's checkpoint, cluster and progress, and yield its `Execution`.

    A `folder` is locked, and its checkpoint is removed if the block succeeds, so put the output in place inside the
    block. Give `Execution.reading` to the reader of `query`.
    """
    from longword.cli.progress import showing_progress
    from longword.pipeline.execution import Execution

    with contextlib.ExitStack() as stack:
        identity = {}
        if folder is not None:
            stack.enter_context(_holding(folder))
            identity = {"the queries": _checksum(query)} if query != "-" and os.path.isfile(query) else {}
        client = None if flags.scheduler is None else stack.enter_context(_connected(flags.scheduler))
        watch = stack.enter_context(showing_progress(flags.verbose, to_screen))
        yield Execution(max_memory=flags.max_memory, checkpoint=folder, identity=identity, client=client, watch=watch)


@contextlib.contextmanager
def _holding(folder: Path) -> Iterator[None]:
    from longword.pipeline.checkpoint import discard

    def discard_if_empty() -> None:  # so that a mistyped flag can be mended
        if not holds_batches(folder):
            discard(folder)

    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(exist_ok=True)
            stack.enter_context(locked(folder))
        except OSError as failure:
            remedy = "choose a place that you can write to"
            raise OutputError(f"cannot use {folder}: {failure.strerror}; {remedy}") from None
        try:
            with telling_how_to_resume(folder), on_sudden_exit(discard_if_empty):
                yield
        except BaseException:
            discard_if_empty()
            raise
        discard(folder)


def _checksum(path: str) -> str:
    import xxhash

    digest = xxhash.xxh3_128()
    with contextlib.suppress(OSError), open(path, "rb") as file:  # the reader explains a failure
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise OptionError("-scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults reach the user as our errors
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as failure:
        raise LongwordError(
            f"cannot reach a Dask scheduler at {address} ({str(failure).splitlines()[0]}); "
            "give the address that `dask scheduler` prints"
        ) from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=2)
