"""What a launcher says differently from a direct command, so that programs take it for BLAST+."""

import contextlib
import logging
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from longword.cli.run_flags import RunFlags
from longword.report.formats import BLAST_VERSION
from longword.version import __version__

log = logging.getLogger("longword")
speed_log = logging.getLogger("longword.speed")

_DESCRIPTIONS = {
    "blastp": "Protein-Protein",
    "psiblast": "Position-Specific Iterated",
    "blastn": "Nucleotide-Nucleotide",
    "blastx": "Translated Query-Protein Subject",
    "tblastn": "Protein Query-Translated Subject",
}


def hiding_speed_advice(flags: dict[str, Any]) -> contextlib.AbstractContextManager[None]:
    """Hide progress and advice on speed, as some programs take anything on standard error for a failure.

    A flag that only Longword has, such as -verbose or -resume, shows that the caller is no such program.
    """
    return without_speed_advice(flags["seeder"] is None and not any(flags[name] for name in RunFlags._fields))


@contextlib.contextmanager
def without_speed_advice(is_hidden: bool) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if is_hidden:
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.WARNING)  # which hides the progress bar
            stack.callback(speed_log.setLevel, speed_log.level)
            speed_log.setLevel(logging.ERROR)
        yield


def help_text(command: click.Command, is_full: bool) -> str:
    """Lay out help as BLAST+ does. Programs read the version from the last word of the line after DESCRIPTION."""
    options = [option for option in command.params if isinstance(option, click.Option)]
    flags = " ".join(f"[{flag}]".replace(" ", "\0") for option in options for flag in _spellings(option))
    lines = [
        "USAGE",
        _wrapped(f"{command.name} {flags}", "  ", "    ").replace("\0", " "),
        "",
        "DESCRIPTION",
        f"   {_DESCRIPTIONS[command.name or '']} BLAST {BLAST_VERSION}+",
        f"   as provided by Longword {__version__}",
        "",
        "OPTIONAL ARGUMENTS" if is_full else "-help describes each flag.",
    ]
    for option in options if is_full else ():
        lines += [*(f" {flag}" for flag in _spellings(option)), _wrapped(option.help or "", "   ", "   ")]
    return "\n".join(lines)


def _spellings(option: click.Option) -> list[str]:
    value = "" if option.is_flag else f" {(option.metavar or option.type.name).lower().replace(' ', '_')}"
    return [flag + value for flag in option.opts if not flag.startswith("--")]


def _wrapped(text: str, first: str, later: str) -> str:
    return textwrap.fill(text, 78, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)
