"""`longword blastn`."""

from longword.cli.search_command import search_command
from longword.sequences.programs import BLASTN

blastn = search_command(BLASTN, "Search DNA queries against a DNA database.")
