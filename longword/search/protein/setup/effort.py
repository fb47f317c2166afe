"""How hard a search looks, which follows from its options and the size of the whole database alone."""

from typing import NamedTuple

from longword.options.fields import LONG_WORD, Settings, asks_for_seeds
from longword.options.presets import Preset

_TRIGGER_CUT = 3.0  # in bits, on the smallest database that has seeds
_WIDEST_WINDOW = 63  # of two hits, that segments can be checked against


class Effort(NamedTuple):
    has_seeds: bool  # if not, every diagonal is scored
    needs_two_hits: bool  # without seeds: a segment of any score must have two hits of the words that were asked for
    follows_evalue: bool  # the trigger falls to the least reportable score, as BLAST+'s does
    threshold_cut: float = 0.0  # in bits
    trigger_cut: float = 0.0  # in bits; also from the growth scores of bands


def _letters(preset: Preset, database_residues: int) -> int:
    return database_residues * (2 if preset.program.translates_subject else 1)


def is_small(preset: Preset, database_residues: int) -> bool:
    return _letters(preset, database_residues) < preset.large_letters


def effort_for(settings: Settings, database_residues: int) -> Effort:
    """Choose the effort. A threshold for long words is tuned against one trigger, so it never moves the trigger."""
    options, preset = settings.options, settings.preset
    if not is_small(preset, database_residues):
        return Effort(has_seeds=True, needs_two_hits=False, follows_evalue=False)
    letters, is_asked = _letters(preset, database_residues), asks_for_seeds(options)
    is_long = settings.word_size >= LONG_WORD
    if letters >= preset.seeded_letters:
        if not is_long:
            return Effort(has_seeds=True, needs_two_hits=False, follows_evalue=True)
        extra = (preset.large_letters - letters) / (preset.large_letters - preset.seeded_letters)
        extra *= options.threshold is None
        return Effort(True, False, False, extra * preset.threshold_cut, extra * _TRIGGER_CUT)
    is_checkable = not is_long and 0 < settings.window_size <= _WIDEST_WINDOW
    return Effort(
        has_seeds=is_asked and not is_checkable,
        needs_two_hits=is_asked and is_checkable,
        follows_evalue=not (is_long and options.threshold is not None),
    )
