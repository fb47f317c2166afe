"""`longword compile`."""

import logging
from collections.abc import Sequence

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
    from longword.simd import target

    for name in names:
        if name not in (*target.SETS, "all"):
            raise OptionError(f"-simd cannot be {name!r} on {target.MACHINE}; use {', '.join(target.SETS)} or all")
    for name in target.SETS if "all" in names else dict.fromkeys(names or [target.PATH]):
        compile_missing(name, num_threads)
        click.echo(f"The kernels for {name} are compiled.")


def compile_missing(instructions: str, cores: int | None = None) -> None:
    from longword.compilation import ahead, cache

    if not (entries := ahead.missing_entries(instructions)):
        return
    from longword.cli.progress import showing_progress
    from longword.cores import usable_cores

    if (folder := cache.writable_folder(instructions)) is None:
        raise OutputError("there is no place for compiled kernels; set LONGWORD_CACHE to a folder that you can write")
    log.info("compiling kernels for %s, %d in all; they are kept in %s", instructions, len(entries), folder)
    done = 0

    def advance() -> None:
        nonlocal done
        done += 1

    with showing_progress(verbose=False, to_screen=False, counted="kernels compiled") as watch:
        watch(lambda: (done, done / len(entries)))
        ahead.compile_entries(entries, instructions, folder, cores or usable_cores(), advance)
