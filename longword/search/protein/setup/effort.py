"""How hard a search looks, which follows from its options and the size of the whole database alone."""

from typing import NamedTuple

from longword.options.fields import LONG_WORD, Settings, asks_for_seeds
from longword.options.presets import Preset

_WIDEST_WINDOW = 63  # of two hits, that segments can be checked against


class Effort(NamedTuple):
    has_seeds: bool  # if not, every diagonal is scored
    needs_two_hits: bool  # without seeds: a segment of any score must have two hits of the words that were asked for
    follows_evalue: bool  # the trigger falls to the least reportable score, as BLAST+'s does


def is_small(preset: Preset, database_residues: int) -> bool:
    return database_residues * (2 if preset.program.translates_subject else 1) < preset.large_letters


def effort_for(settings: Settings, database_residues: int) -> Effort:
    """Choose the effort. A threshold for long words is tuned against one trigger, so it never moves the trigger."""
    options = settings.options
    small = is_small(settings.preset, database_residues)
    is_asked = asks_for_seeds(options)
    is_long = settings.word_size >= LONG_WORD
    is_checkable = not is_long and 0 < settings.window_size <= _WIDEST_WINDOW
    return Effort(
        has_seeds=not small or (is_asked and not is_checkable),
        needs_two_hits=small and is_asked and is_checkable,
        follows_evalue=small and not (is_long and options.threshold is not None),
    )
