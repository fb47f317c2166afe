"""What a taxon is called."""

from typing import NamedTuple

UNKNOWN = "N/A"  # as BLAST+ prints it


class Names(NamedTuple):
    scientific: str = UNKNOWN  # Homo sapiens
    common: str = UNKNOWN  # human
    blast_name: str = UNKNOWN  # primates
    kingdom: str = UNKNOWN  # Eukaryota
