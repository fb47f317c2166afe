"""What is to be annotated, and how."""

from typing import NamedTuple

from longword.annotation.rules import Rules
from longword.database.database import SequenceDatabase
from longword.options import SearchOptions, Settings


class Job(NamedTuple):
    query_name: str
    databases: dict[str, SequenceDatabase]  # by the names that the user gave, in order of trust
    options: SearchOptions
    settings: Settings  # what `options` resolve to
    rules: Rules
    reciprocal: bool
    limits: dict[str, str]  # the flags that chose among the databases' sequences
    resumes: bool
