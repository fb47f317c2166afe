"""Flags, and checks of them, that the evaluation commands share."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from longword.cli.arguments import Command, with_flags
from longword.cli.search_flags import search_flags, search_options
from longword.errors import OptionError, OutputError
from longword.evaluation.defaults import DEFAULT_N, FOLDS
from longword.options import SearchOptions
from longword.options.presets import PRESETS
from longword.sequences.programs import PROTEIN_PROGRAMS, Program


class OutputFile(click.ParamType):
    """A flag's output file, which is checked at once, since it is written only after a long search."""

    name = "file"

    def __init__(self, *suffixes: str) -> None:
        self._suffixes = suffixes

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(value)
        if self._suffixes and path.suffix.lower() not in self._suffixes:
            raise OptionError(f"the format of {path} is unknown; end its name with {' or '.join(self._suffixes)}")
        if value != "-" and (path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)):
            raise OutputError(f"cannot write {path}; name a file in a folder that exists and that you can write to")
        return path


PICTURE = OutputFile(".png", ".svg")

roc_flags = with_flags(
    click.option(
        "-n",
        type=click.IntRange(1, 10**12),
        default=DEFAULT_N,
        metavar="N",
        help=f"The n of ROCn. Default: {DEFAULT_N}.",
    ),
    click.option(
        "-folds",
        type=click.Choice(FOLDS),
        default=FOLDS[0],
        help="Take queries from all SCOP folds, or from one fixed half.",
    ),
)
codon_seed_flag = click.option(
    "-codon_seed", type=click.IntRange(0), default=0, metavar="N", help="Of the choice of codons. Default: 0."
)


def program_flags(*programs: Program) -> Callable[[Command], Command]:
    """Add the flags of the search that is measured."""
    program_flag = click.option(
        "-program",
        type=click.Choice(tuple(PROTEIN_PROGRAMS)),
        help="tblastn and blastx search back-translated proteins. Default: that of -task, or blastp.",
    )
    return with_flags(program_flag, codon_seed_flag, search_flags(*programs, keeps_case=False))


def chosen_options(name: str | None, flags: Mapping[str, Any]) -> SearchOptions:
    """Read the search's flags as those of the program that -program names, or else -task."""
    program = PROTEIN_PROGRAMS[name] if name else PRESETS.get(flags["task"] or "", PRESETS["blastp"]).program
    if program.aligns_proteins:
        refuse_given(["codon_seed"], "is for translated searches", "add -program tblastn or blastx")
    return search_options(flags, program)


def refuse_given(names: Iterable[str], cause: str, remedy: str) -> None:
    """Refuse any of these flags that is on the command line, where it would have no effect."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE:
            raise OptionError(f"-{name} {cause}; {remedy}, or drop the flag")
