"""`longword psiblast`."""

from longword.cli.search_command import search_command
from longword.sequences.programs import PSIBLAST

psiblast = search_command(PSIBLAST, "Search proteins in rounds, each with profiles built from the last one's hits.")
