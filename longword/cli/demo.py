"""`longword demo`."""

from pathlib import Path

import click

from longword.cli.search_command import search_command
from longword.sequences.programs import BLASTP

FOLDER = Path(__file__).parents[1] / "demo"
QUERIES, PROTEINS = FOLDER / "queries.fa", FOLDER / "proteins.fa"
FLAGS = ("-evalue", "1e-3")


@click.command(short_help="Search a small set of UniProt proteins that comes with Longword.")
def demo() -> None:
    """Search a small set of UniProt proteins that comes with Longword, and print the alignments."""
    import shlex

    arguments = ["-query", str(QUERIES), "-db", str(PROTEINS), *FLAGS]
    click.echo(f"$ longword blastp {shlex.join(arguments)}\n")
    blastp = search_command(BLASTP)
    with blastp.make_context("blastp", arguments) as context:
        blastp.invoke(context)
    click.echo("\nThe proteins are from UniProt (https://www.uniprot.org), under the CC BY 4.0 licence.")
