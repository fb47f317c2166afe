"""`longword tblastn`."""

from longword.cli.search_command import search_command

tblastn = search_command("tblastn", "Search protein queries against a DNA database, translated in six frames.")
