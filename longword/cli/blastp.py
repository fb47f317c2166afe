"""`longword blastp`."""

from longword.cli.search_command import search_command

blastp = search_command("blastp", "Search protein queries against a protein database.")
