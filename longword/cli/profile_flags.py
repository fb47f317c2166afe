"""The flags that read and write profiles and alignments."""

import os
import re
from collections.abc import Callable, MutableMapping
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from longword.cli.arguments import Command, with_flags
from longword.errors import OptionError
from longword.files.atomic import refuse_sharing
from longword.options import Settings
from longword.sequences.programs import Program

if TYPE_CHECKING:
    from longword.api.queries import Queries
    from longword.sequences.sources import Progress


class ProfileFlags(NamedTuple):
    in_pssm: str | None
    in_msa: str | None
    msa_master_idx: int | None
    ignore_msa_master: bool | None
    out_pssm: str | None
    out_ascii_pssm: str | None
    out_msa: str | None
    save_pssm_after_last_round: bool | None
    save_each_pssm: bool | None

    @property
    def input(self) -> str | None:
        """The file that takes the place of -query."""
        return self.in_msa if self.in_pssm is None else self.in_pssm

    @property
    def outputs(self) -> list[str]:
        return [path for path in (self.out_pssm, self.out_ascii_pssm, self.out_msa) if path is not None]


def profile_flags(program: Program) -> Callable[[Command], Command]:
    options = [click.option("-in_pssm", metavar="FILE", help="Profiles to search with, in place of -query.")]
    if program.iterates:
        options += [
            click.option("-in_msa", metavar="FILE", help="An alignment to build a profile from, in place of -query."),
            click.option("-msa_master_idx", type=click.IntRange(1), metavar="N", help="Its query's row. Default: 1."),
            click.option("-ignore_msa_master", is_flag=True, help="Do not count the letters of its query."),
            click.option("-out_pssm", metavar="FILE", help="Write each query's last profile, as -in_pssm reads it."),
            click.option("-out_ascii_pssm", metavar="FILE", help="Write the same as a table."),
            click.option("-save_pssm_after_last_round", is_flag=True, help="Build one more from the last hits."),
            click.option("-save_each_pssm", is_flag=True, help="Write every round's profiles, to FILE.1, FILE.2, ..."),
            click.option(
                "-out_msa",
                metavar="PATH",
                help="Write each query's last alignment as A3M: to a file, or into a folder.",
            ),
        ]
    return with_flags(*options) if program.takes_profiles else with_flags()


def take_profile_flags(flags: MutableMapping[str, Any], query: str | None, out: str) -> ProfileFlags:
    """Remove the profiles' flags from `flags`, and refuse those that contradict each other."""
    taken = ProfileFlags(*(flags.pop(name, None) for name in ProfileFlags._fields))
    inputs = {"-query": query, "-in_pssm": taken.in_pssm, "-in_msa": taken.in_msa}
    if len(given := [flag for flag, path in inputs.items() if path is not None]) > 1:
        raise OptionError(f"{given[0]} and {given[1]} both name what to search with; give only one")
    for name in ("msa_master_idx", "ignore_msa_master"):
        if getattr(taken, name) and taken.in_msa is None:
            raise OptionError(f"-{name} is for an alignment; give -in_msa FILE, or drop the flag")
    for name in ("save_pssm_after_last_round", "save_each_pssm"):
        if getattr(taken, name) and taken.out_pssm is None and taken.out_ascii_pssm is None:
            raise OptionError(f"-{name} has nowhere to write; give -out_pssm FILE or -out_ascii_pssm FILE")
    if taken.save_each_pssm and "-" in (taken.out_pssm, taken.out_ascii_pssm):
        raise OptionError("-save_each_pssm writes numbered files, not to standard output; give their name")
    _refuse_numbered_twins(taken, out)
    return taken


def _refuse_numbered_twins(flags: ProfileFlags, out: str) -> None:
    """Refuse an output named as a later round's profile, whose file is opened only after the search has begun."""
    for stem in filter(None, (flags.out_pssm, flags.out_ascii_pssm) if flags.save_each_pssm else ()):
        for path in (out, *flags.outputs):
            if re.fullmatch(r"\.\d+", number := os.path.splitext(os.path.realpath(path))[1]):
                refuse_sharing(path, [stem + number])


def read_given(flags: ProfileFlags, settings: Settings, progress: "Progress") -> "Queries":
    """Read the profiles of -in_pssm, or build one from -in_msa, as queries."""
    from longword.api.queries import profile_queries

    if flags.in_pssm is not None:
        from longword.profiles.files.pssm_reader import read_pssms

        return profile_queries(read_pssms(flags.in_pssm, progress), settings, flags.in_pssm)
    from longword.api.profiles import record_of_alignment

    assert flags.in_msa is not None
    record = record_of_alignment(flags.in_msa, settings, flags.msa_master_idx or 1, bool(flags.ignore_msa_master))
    return profile_queries([record], settings, flags.in_msa)
