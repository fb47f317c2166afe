"""Joins flags for click, checks a command line before click parses it, and checks its files afterwards.

click would read an unknown `-html` as the short options -h -t -m -l, and would keep the last of a repeated flag.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeVar

import click

from longword.errors import OptionError
from longword.files.atomic import protect, refuse_sharing
from longword.options.fields import OWNERS
from longword.sequences.programs import PROGRAMS

Command = TypeVar("Command", bound=Callable[..., Any])

STANDARD_INPUT = {"-", "/dev/stdin", "/dev/fd/0"}
_OUTPUT_FLAGS = ("-out", "-json", "-plot", "-state")  # by their starts
# What to do in place of the flags of BLAST+ that a command lacks. docs/migrating.md lists them.
_SEARCH_REMEDIES = {
    "-remote -entrez_query": "Longword searches only local databases, so download one, and limit it with -taxids",
    "-ipglist -negative_ipglist": "list the proteins' accessions for -seqidlist or -negative_seqidlist",
    "-import_search_strategy -export_search_strategy": "keep the flags in a script",
    "-html": "write -outfmt 0, 5 or 15 and convert it",
    "-in_pssm": "search with profiles by psiblast or tblastn",
    "-phi_pattern": "there is no search from a pattern, so drop the flag and filter the hits",
    "-gap_trigger": "the task sets the trigger, so use -task psiblast-sensitive for a lower one",
    "-ungapped": "only blastn has a search without gaps, so drop the flag",
    "-use_index -index_name": "build an index with `longword index`, and blastn will find it",
    "-filtering_db -window_masker_db -window_masker_taxid": (
        "put the queries' repeats in lower case for -lcase_masking, or use -db_soft_mask window"
    ),
    "-off_diagonal_range": "two hits must share a diagonal, so use -window_size 0 to extend every hit",
    "-no_greedy": "only linear gap costs are extended greedily, so give -gapopen and -gapextend, or -task blastn",
    "-min_raw_gapped_score": "use -evalue, or filter on the column score",
    "-sum_stats": "only blastx and tblastn link alignments, so drop the flag",
}
_MAKEDB_REMEDIES = {
    "-blastdb_version -hash_index -max_file_sz": "makedb writes one file in Longword's format, so drop the flag",
    "-mask_data -mask_id -mask_desc -gi_mask -gi_mask_name": "use -mask dust, window or lowercase",
    "-metadata_output_prefix": "makedb writes no metadata file, so drop the flag",
    "-oid_masks": "makedb stores no such list, so drop the flag and search with -negative_seqidlist",
    "-logfile": "redirect the standard output and error",
}
_REMEDIES = {**dict.fromkeys(PROGRAMS, _SEARCH_REMEDIES), "makedb": _MAKEDB_REMEDIES}


diamond_flag = click.option(
    "-diamond", "has_diamond", is_flag=True, help="Stand in for DIAMOND too. The scores are those of BLAST+."
)


def with_flags(*flags: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Join click's decorators into one, which adds their flags in this order."""

    def add(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return add


def check_flags(command: click.Command, context: click.Context, arguments: Sequence[str]) -> None:
    """Refuse unknown and repeated flags, missing values and stray words, each with a remedy."""
    parameters = command.get_params(context)
    options = {
        name: option
        for option in parameters
        if isinstance(option, click.Option)
        for name in (*option.opts, *option.secondary_opts)
    }
    takes_operands = any(isinstance(parameter, click.Argument) for parameter in parameters)
    see_help = f"see `{context.command_path} -help`"
    seen, words = set(), iter(arguments)
    for word in words:
        if word == "--" and takes_operands:
            return
        if word == "-" or not word.startswith("-"):
            if not takes_operands:
                raise OptionError(f"{word!r} follows no flag; quote a value that has spaces, or {see_help}")
            if not context.allow_interspersed_args:  # the rest is another program's
                return
            continue
        name, has_value = word.partition("=")[0], "=" in word
        option = options.get(name)
        if option is None:
            raise OptionError(_refusal(name, command.name or "", options, see_help))
        if option.name in seen and not (option.multiple or option.count):
            raise OptionError(f"{name} is given twice; give it once")
        seen.add(option.name)
        if not (option.is_flag or option.count or has_value):
            for _ in range(option.nargs):
                value = next(words, None)
                if value is None or value in options:
                    raise OptionError(f"{name} needs a value; {see_help}")


def _refusal(flag: str, command: str, known: Collection[str], see_help: str) -> str:
    """Say why the command has no such flag, and what to do instead."""
    for flags, remedy in _REMEDIES.get(command, {}).items():
        if flag in flags.split():
            return f"BLAST+'s flag {flag} is not supported; {remedy}"
    if flag[1:] in OWNERS:
        owners = " and ".join(map(str, OWNERS[flag[1:]]))
        return f"{flag} belongs to {owners}, not {command}; drop it, or {see_help}"
    return f"there is no flag {flag}; {suggestion(flag, known) or see_help}"


def claim_files(context: click.Context) -> None:
    """Protect the inputs and keep the outputs apart. A FILE or PATH is an input, unless its flag is an output's."""
    outputs: list[str] = []
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if not value or (parameter.metavar or parameter.type.name).upper() not in ("FILE", "PATH"):
            continue
        if parameter.opts[0].startswith(_OUTPUT_FLAGS):
            refuse_sharing(value, outputs)
            outputs.append(value)
        else:
            protect(value if isinstance(value, tuple) else [value])


def suggestion(word: str, known: Collection[str]) -> str | None:
    import difflib

    close = difflib.get_close_matches(word, known, 1, 0.7)
    return f"did you mean {close[0]}?" if close else None
