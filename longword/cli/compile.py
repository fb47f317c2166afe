"""`longword compile`."""

import contextlib
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from longword.errors import OptionError, OutputError

log = logging.getLogger("longword")


@click.command("compile", short_help="Compile every kernel now, as for a container image, so that no search has to.")
@click.option(
    "-simd",
    "names",
    multiple=True,
    metavar="NAME",
    help="avx512, avx2, portable or all; it may be repeated. This CPU need not have it. Default: this CPU's best.",
)
@click.option("-num_threads", type=click.IntRange(1), help="Default: every core that the process may use.")
def compile(names: Sequence[str], num_threads: int | None) -> None:
    """Compile every kernel that the cache lacks. LONGWORD_CACHE names its folder."""
    from longword.kernels import target
    from longword.kernels.compilation import cache

    for name in names:
        if name not in (*target.SETS, "all"):
            raise OptionError(f"-simd cannot be {name!r} on {target.MACHINE}; use {', '.join(target.SETS)} or all")
    best = os.environ.get("LONGWORD_SIMD") or target.supported()[0]
    for name in target.SETS if "all" in names else dict.fromkeys(names or [best]):
        # An image must hold them all in the folder that it names, and no other will do.
        chosen = next(cache.folders(name)) if os.environ.get("LONGWORD_CACHE") else cache.writable_folder(name)
        folder = compile_missing(name, [chosen] if chosen else [], num_threads)
        with contextlib.suppress(OSError):  # it may be read-only
            (folder / target.COMPLETE).touch()
        click.echo(f"The kernels for {name} are in {folder}")


def compile_missing(instructions: str, folders: Iterable[Path], cores: int | None = None) -> Path:
    """Compile the kernels that none of the `folders` holds into the last, and return the last folder needed."""
    from longword.kernels.compilation import ahead, cache

    entries, folder = ahead.missing_entries(folders)
    if folder and not entries:
        return folder
    from longword.cli.progress import showing_progress
    from longword.process.limits import usable_cores

    passed_over = cache.distrust(cache.folders(instructions))
    if not folder or not cache.takes_entries(folder):
        place = f"in {folder}" if folder else "anywhere"
        raise OutputError(
            f"cannot keep kernels {place}{passed_over}; set LONGWORD_CACHE to a folder that only you can write"
        )
    message = "compiling kernels for %s, %d in all; they are kept in %s%s"
    log.info(message, instructions, len(entries), folder, passed_over)
    done = 0

    def advance() -> None:
        nonlocal done
        done += 1

    with showing_progress(verbose=False, to_screen=False, counted="kernels compiled") as watch:
        watch(lambda: (done, done / len(entries)))
        ahead.compile_entries(entries, instructions, folder, cores or usable_cores(), advance)
    return folder
