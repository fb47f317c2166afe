"""`longword tblastn`."""

from longword.cli.search_command import search_command
from longword.sequences.programs import TBLASTN

tblastn = search_command(TBLASTN, "Search protein queries against a DNA database, translated in six frames.")
