"""What the user asks of a search, and the same with the task's defaults filled in and checked."""

from longword.options.checks import checked
from longword.options.fields import SearchOptions, Settings
from longword.options.presets import PRESETS

__all__ = ["SearchOptions", "Settings", "resolve"]


def resolve(options: SearchOptions) -> Settings:
    options = checked(options)
    if PRESETS[options.task].program.aligns_bases:
        from longword.options.nucleotide import resolve_nucleotide

        return resolve_nucleotide(options)
    from longword.options.protein import resolve_protein

    return resolve_protein(options)
