"""How hard a search looks, which follows from its options and the size of the whole database alone."""

from typing import NamedTuple

from longword.options.fields import LONG_WORD, Settings
from longword.presets import Preset


class Effort(NamedTuple):
    has_seeds: bool  # if not, every diagonal is scored
    follows_evalue: bool  # the trigger falls to the least reportable score, as BLAST+'s does


def is_small(preset: Preset, database_residues: int) -> bool:
    return database_residues * (2 if preset.program.translates_subject else 1) < preset.large_letters


def effort_for(settings: Settings, database_residues: int) -> Effort:
    """A threshold for long words is tuned against one trigger, so it means the same on every database."""
    options = settings.options
    small = is_small(settings.preset, database_residues)
    asks_for_seeds = (options.word_size, options.threshold, options.window_size) != (None, None, None)
    is_tuned = options.threshold is not None and settings.word_size >= LONG_WORD
    return Effort(has_seeds=asks_for_seeds or not small, follows_evalue=small and not is_tuned)
