"""Finds the command of a call to `diamond`, and runs it."""

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence

import click

from longword.cli.as_blast import without_speed_advice
from longword.cli.diamond import databases, searches
from longword.cli.diamond.options import Options, no_archives
from longword.database.dmnd.layout import BUILD
from longword.errors import LongwordError, OptionError, OutputError
from longword.files.atomic import guarding
from longword.launchers import DIAMOND, DIAMOND_VERSION
from longword.launchers.scripts import version_text
from longword.version import __version__

log = logging.getLogger("longword")

_COMMANDS = {
    "makedb": (databases.makedb, "Build a .dmnd database from proteins"),
    "blastp": (searches.search, "Search protein queries against a protein database"),
    "blastx": (searches.search, "Search DNA queries against a protein database"),
    "dbinfo": (databases.dbinfo, "Describe a .dmnd database"),
    "getseq": (databases.getseq, "Print sequences of a database"),
}
_OF_ARCHIVES = "view", "merge-daa"
_OF_CLUSTERING = "cluster", "linclust", "deepclust", "realign", "recluster", "reassign", "greedy-vertex-cover"


def run_diamond(arguments: Sequence[str]) -> None:
    """Run a command line. As in DIAMOND, every expected failure has the exit code 1."""
    name, *words = arguments or [""]
    if name in ("version", "--version"):
        click.echo(version_text(DIAMOND))
    elif name in ("help", "--help") or "--help" in words:
        click.echo(_help())
    else:
        try:
            _run(name, words)
        except LongwordError as error:
            raise LongwordError(searches.in_diamonds_words(str(error))) from error


def _run(name: str, words: list[str]) -> None:
    if name in _OF_ARCHIVES:
        raise no_archives()
    if name in _OF_CLUSTERING:
        raise OptionError(f"clustering (diamond {name}) is not supported; use DIAMOND itself for this step")
    if name not in _COMMANDS:
        raise OptionError(f"Longword's diamond has no command {name!r}; use {', '.join(_COMMANDS)}, version or help")
    options = Options(name, words)
    if (folder := options.text("tmpdir")) and not os.path.isdir(folder):
        raise OutputError(f"there is no folder {folder}; make it, or drop --tmpdir")
    tempfile.tempdir = folder or tempfile.tempdir
    is_quiet, is_verbose = options.switch("quiet"), options.switch("verbose")
    with without_speed_advice(not is_verbose), _rewording_messages(is_quiet), guarding():
        _COMMANDS[name][0](options, is_verbose)


@contextlib.contextmanager
def _rewording_messages(is_quiet: bool) -> Iterator[None]:
    """Name DIAMOND's options in warnings, and leave out the advice on tasks, which these options cannot follow."""

    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = searches.in_diamonds_words(record.getMessage()), ()
        return not is_quiet and " -task " not in record.msg

    log.addFilter(reword)
    try:
        yield
    finally:
        log.removeFilter(reword)


def _help() -> str:
    return "\n".join(
        [
            f"diamond v{DIAMOND_VERSION}.{BUILD}, as provided by Longword {__version__}",
            "Its scores are those of BLAST+. Longword's docs/diamond.md lists the options.\n",
            "Syntax: diamond COMMAND [OPTIONS]\n",
            "Commands:",
            *(f"{name:25}{summary}" for name, (_, summary) in _COMMANDS.items()),
            f"{'version':25}Print the version of DIAMOND that this stands in for",
            f"{'help':25}Print this",
        ]
    )
