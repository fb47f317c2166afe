"""What the user asks of a search, and the checked settings that follow with the task's defaults."""

from longword.options.checks import checked
from longword.options.fields import SearchOptions, Settings
from longword.options.nucleotide import resolve_nucleotide
from longword.options.presets import PRESETS
from longword.options.protein import resolve_protein

__all__ = ["SearchOptions", "Settings", "resolve"]


def resolve(options: SearchOptions) -> Settings:
    """Check the options, and fill in the task's defaults."""
    options = checked(options)
    if PRESETS[options.task].program.aligns_bases:
        return resolve_nucleotide(options)
    return resolve_protein(options)
