"""Longword: sequence search with BLAST's hits and statistics. Names outside `__all__` are internal."""

import importlib
import logging
from typing import TYPE_CHECKING

from longword.errors import DatabaseError, InputError, LongwordError, OptionError, OutputError
from longword.version import __version__

__all__ = [
    "Database",
    "DatabaseError",
    "Hit",
    "InputError",
    "LongwordError",
    "OptionError",
    "OutputError",
    "Profile",
    "Result",
    "Results",
    "SearchOptions",
    "Taxon",
    "Text",
    "__version__",
    "make_database",
    "open_database",
    "profile_from_alignment",
    "read_profiles",
    "read_subjects",
    "to_arrow",
    "write_profiles",
    "write_report",
]

logging.getLogger("longword").addHandler(logging.NullHandler())  # or Python would print warnings itself

if TYPE_CHECKING:
    from longword.api.databases import Database, make_database, open_database, read_subjects
    from longword.api.output import to_arrow, write_profiles, write_report
    from longword.api.profiles import Profile, profile_from_alignment, read_profiles
    from longword.api.results import Hit, Result, Results, Taxon
    from longword.options import SearchOptions
    from longword.sequences.sources import Text
else:  # NumPy is imported on first use, so that `longword -help` stays quick
    _HOMES = {
        **dict.fromkeys(("Database", "make_database", "open_database", "read_subjects"), "api.databases"),
        **dict.fromkeys(("Profile", "profile_from_alignment", "read_profiles"), "api.profiles"),
        **dict.fromkeys(("to_arrow", "write_profiles", "write_report"), "api.output"),
        **dict.fromkeys(("Hit", "Result", "Results", "Taxon"), "api.results"),
        "SearchOptions": "options",
        "Text": "sequences.sources",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'longword' has no attribute {name!r}")
        return getattr(importlib.import_module(f"longword.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
