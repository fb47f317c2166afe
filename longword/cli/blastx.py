"""`longword blastx`."""

from longword.cli.search_command import search_command

blastx = search_command("blastx", "Search DNA queries, translated in six frames, against a protein database.")
