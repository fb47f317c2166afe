"""`longword blastp`."""

from longword.cli.search_command import search_command
from longword.sequences.programs import BLASTP

blastp = search_command(BLASTP, "Search protein queries against a protein database.")
