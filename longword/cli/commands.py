"""Finds the command that a command line names, and runs it."""

import contextlib
import copy
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import click

from longword.cli.arguments import check_flags, claim_files, suggestion
from longword.errors import OptionError
from longword.files.atomic import guarding
from longword.launchers import DIAMOND, LAUNCHER_FLAG
from longword.sequences.programs import PROGRAMS
from longword.version import __version__

COMMANDS = (
    "makedb",
    "blastp",
    "psiblast",
    "tblastn",
    "blastx",
    "blastn",
    "annotate",
    "index",
    "dbinfo",
    "fetch",
    "run",
    "shims",
    "compile",
    "demo",
    "roc",
    "tune",
    "backtranslate",
)
HELP_FLAGS = ["-h", "-help", "--help"]
VERSION_FLAGS = ["-version", "--version"]

_with_version = click.version_option(__version__, *VERSION_FLAGS, message="longword %(version)s")


def dispatch(arguments: Sequence[str]) -> None:
    name, *rest = arguments or ["-help"]
    if name in VERSION_FLAGS:
        click.echo(f"longword {__version__}")
    elif name in HELP_FLAGS:
        click.echo(_overview())
    elif name in COMMANDS:
        _invoke(_load(name), rest)
    elif name == LAUNCHER_FLAG and rest and rest[0] in PROGRAMS:
        _launch(rest[0], rest[1:])
    elif name == LAUNCHER_FLAG and rest[:1] == [DIAMOND]:
        from longword.cli.diamond.commands import run_diamond

        run_diamond(rest[1:])
    else:
        remedy = suggestion(name, COMMANDS) or f"begin with one of {', '.join(COMMANDS)}"
        raise OptionError(f"there is no command {name!r}; {remedy}")


def _launch(program: str, arguments: list[str]) -> None:
    from longword.cli import as_blast
    from longword.launchers.scripts import version_text

    if asked := {*HELP_FLAGS} & {*arguments}:
        click.echo(as_blast.help_text(_load(program), is_full=asked != {"-h"}))
    elif {*VERSION_FLAGS} & {*arguments}:
        click.echo(version_text(program))
    else:
        _invoke(_load(program), arguments, as_blast.hiding_speed_advice)


def find_command(name: str) -> click.Command:
    """Import a command when it is needed. Each but the five searches is in the module of its name."""
    if name in PROGRAMS:
        from longword.cli.search_command import search_command

        return search_command(PROGRAMS[name])
    command: click.Command = getattr(importlib.import_module(f"longword.cli.{name}"), name)
    return command


def _load(name: str) -> click.Command:
    """Copy a command, and add -version and -help. click's own -help keeps the names of the first context it meets."""
    command = copy.copy(find_command(name))
    command.params, command.add_help_option = list(command.params), False
    return click.help_option(*HELP_FLAGS)(_with_version(command))


def _invoke(
    command: click.Command,
    arguments: list[str],
    manner: Callable[[dict[str, Any]], contextlib.AbstractContextManager[Any]] = contextlib.nullcontext,
) -> None:
    """Check the flags, and run the command within `manner`, which is given the flags' values."""
    path = f"longword {command.name}"
    check_flags(command, click.Context(command, info_name=path, **command.context_settings), arguments)
    try:
        with (
            command.make_context(path, arguments, max_content_width=120) as context,
            manner(context.params),
            guarding(),
        ):
            claim_files(context)
            command.invoke(context)
    except click.exceptions.Exit:  # how click ends after -help and -version
        pass
    except click.ClickException as error:
        raise OptionError(f"{error.format_message().rstrip('.')}; see `{path} -help`") from None


def _overview() -> str:
    commands = (f"  {name:15}{_load(name).get_short_help_str(100)}" for name in COMMANDS)
    return "\n".join(
        [
            "Usage: longword COMMAND [FLAGS]\n",
            "Protein, translated and nucleotide sequence search with BLAST's hits and statistics.\n",
            "Commands:",
            *commands,
            "\n`longword COMMAND -help` lists a command's flags; `longword -version` prints the version.",
        ]
    )
