"""What a report says about the search as a whole."""

from dataclasses import dataclass

from longword import __version__
from longword.database.reader import Database
from longword.options import Settings


@dataclass(frozen=True)
class Context:
    database: Database
    settings: Settings
    database_name: str  # as the user gave it
    is_subject_file: bool = False  # given with -subject, which BLAST+ words differently
    most_alignments: int | None = None  # subjects whose alignments format 0 shows; None is all

    @property
    def program_label(self) -> str:
        """Parsers want the program and then a version of one word."""
        return f"{self.settings.program.upper()} Longword-{__version__}"

    @property
    def database_label(self) -> str:
        if self.is_subject_file:
            return f"User specified sequence set (Input: {self.database_name})"
        return self.database_name


def to_bytes(text: str) -> bytes:
    """UTF-8, with the bytes of a file name in another encoding left as they came."""
    return text.encode(errors="surrogateescape")
