"""Errors that users can act on. A message is one line: the cause, then the remedy."""


class LongwordError(Exception):
    """Base of every expected failure. Its message is one line: the cause, then the remedy.

    Attributes:
        exit_code: What a command exits with, as in BLAST+: 2 for DatabaseError, 6 for OutputError, otherwise 1.
    """

    exit_code = 1


class OptionError(LongwordError):
    """An impossible option or combination of options."""


class InputError(LongwordError):
    """A missing or malformed input file other than the database."""


class DatabaseError(LongwordError):
    """A missing, damaged or unsuitable database."""

    exit_code = 2


class DatabaseChangedError(DatabaseError):
    """A database's file changed while it was open, so what was read of it cannot be trusted."""

    @classmethod
    def of(cls, name: str) -> "DatabaseChangedError":
        return cls(f"{name} changed while it was in use; start again once it is updated")


class OutputError(LongwordError):
    """The output cannot be written."""

    exit_code = 6
