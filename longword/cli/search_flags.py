"""The flags that every searching command shares: one for each field of SearchOptions."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

import click

from longword.errors import OptionError
from longword.options import SEEDERS, TASKS, SearchOptions

Command = TypeVar("Command", bound=Callable[..., Any])

STANDARD_SEG = (12, 2.2, 2.5)
_COMPOSITION_MODES = {"0": 0, "F": 0, "1": 1, "2": 2, "D": 2, "T": 2, "3": 3}
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


class Spelling(click.ParamType):
    """A flag's value, read by `parse`. `wanted` is the remedy when that fails."""

    def __init__(self, name: str, parse: Callable[[str], Any], wanted: str) -> None:
        self.name, self._parse, self._wanted = name, parse, wanted

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except (KeyError, ValueError):
            flag = param.opts[0] if param else self.name
            raise OptionError(f"{flag} cannot be {value!r}; use {self._wanted}") from None


def _parse_seg(text: str) -> tuple[int, float, float] | None:
    if text.lower() in _ANSWERS:
        return STANDARD_SEG if _ANSWERS[text.lower()] else None
    window, low, high = text.split()
    return int(window), float(low), float(high)


_INTEGER = Spelling("integer", int, "a whole number")
_NUMBER = Spelling("number", float, "a number such as 12, 0.5 or 1e-5")
_YES_OR_NO = Spelling("yes|no", lambda text: _ANSWERS[text.lower()], "yes or no")
_COMPOSITION = Spelling("mode", lambda text: _COMPOSITION_MODES[text.upper()], "0 (or F), 1, 2 (or D, or T) or 3")
_SEG = Spelling("setting", _parse_seg, 'yes, no, or a window and two cutoffs such as "12 2.2 2.5"')
_NAME = Spelling("name", str, "a name")

_FLAGS = {
    "task": (_NAME, f"Preset for the flags below: {', '.join(TASKS)}. Default: {SearchOptions.task}."),
    "evalue": (_NUMBER, "Largest E-value to report."),
    "max_target_seqs": (_INTEGER, f"Best subjects to report for a query. Default: {SearchOptions.max_target_seqs}."),
    "max_hsps": (_INTEGER, "Best alignments to report for a subject. Default: all."),
    "word_size": (_INTEGER, "Letters in a seed word, 2 to 7."),
    "threshold": (_NUMBER, "Lowest score of a seed word; lower is slower and more sensitive."),
    "window_size": (_INTEGER, "Window of the two-hit rule; 0 extends every hit."),
    "matrix": (_NAME, "Score matrix, such as BLOSUM62 or PAM30."),
    "gapopen": (_INTEGER, "Cost of opening a gap."),
    "gapextend": (_INTEGER, "Cost of each letter in a gap."),
    "comp_based_stats": (
        _COMPOSITION,
        "Composition adjustment: 0 none, 1 rescale, 2 adjust the matrix where suitable, 3 always adjust it.",
    ),
    "fitted_stats": (_YES_OR_NO, "Fit E-values to each query's chance scores."),
    "seg": (_SEG, 'Mask low complexity in queries: yes, no or "WINDOW LOW HIGH". Default: no.'),
    "dbsize": (_INTEGER, "Compute E-values as if the database had this many letters."),
    "xdrop_ungap": (_NUMBER, "X-drop of ungapped extension, in bits."),
    "xdrop_gap": (_NUMBER, "X-drop of the first gapped extension, in bits."),
    "xdrop_gap_final": (_NUMBER, "X-drop of the reported alignment, in bits."),
    "seeder": (_NAME, f"How to find seeds: {', '.join(SEEDERS)}. It changes only the time."),
    "num_threads": (_INTEGER, "Default: every core that the process may use."),
}


def search_flags(command: Command) -> Command:
    """Add the flags to a click command, which receives each as a keyword argument, None when absent."""
    for name, (spelling, description) in reversed(_FLAGS.items()):
        command = click.option(f"-{name}", name, type=spelling, help=description)(command)
    return command


def search_options(values: Mapping[str, Any]) -> SearchOptions:
    """The options that the flags' values stand for. Other keys in `values` are left to the caller."""
    given = {field.name: values.get(field.name) for field in fields(SearchOptions)}
    return SearchOptions(**{name: value for name, value in given.items() if value is not None})
