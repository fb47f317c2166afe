"""How hard a search looks, which follows from its options and the size of the whole database alone."""

from typing import NamedTuple

from longword.options.fields import LONG_WORD, Settings
from longword.sequences.programs import Program

# Of proteins, or of all six frames. From here on a task has one setting, so its ROC on ASTRAL holds for Swiss-Prot.
LARGE_LETTERS = 1_500_000


class Effort(NamedTuple):
    has_seeds: bool  # if not, every diagonal is scored
    follows_evalue: bool  # the trigger falls to the least reportable score, as BLAST+'s does


def is_small(program: Program, database_residues: int) -> bool:
    return database_residues * (2 if program.translates_subject else 1) < LARGE_LETTERS


def effort_for(settings: Settings, database_residues: int) -> Effort:
    """A threshold for long words is tuned against one trigger, so it means the same on every database."""
    options = settings.options
    small = is_small(settings.program, database_residues)
    asks_for_seeds = (options.word_size, options.threshold, options.window_size) != (None, None, None)
    is_tuned = options.threshold is not None and settings.word_size >= LONG_WORD
    return Effort(has_seeds=asks_for_seeds or not small, follows_evalue=small and not is_tuned)
