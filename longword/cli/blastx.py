"""`longword blastx`."""

from longword.cli.search_command import search_command
from longword.sequences.programs import BLASTX

blastx = search_command(BLASTX, "Search DNA queries, translated in six frames, against a protein database.")
