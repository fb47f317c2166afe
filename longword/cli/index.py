"""`longword index`."""

import logging

import click

from longword.errors import OptionError
from longword.options.fields import INDEX_KINDS
from longword.sequences.programs import BLASTN

log = logging.getLogger("longword")


@click.command(short_help="Build an index that speeds up blastn.")
@click.option("-db", "db", metavar="NAME", required=True, help="A DNA database. The index is written beside it.")
@click.option("-kind", "kind", default="kmer", metavar="|".join(INDEX_KINDS), help="Default: kmer.")
@click.option("-mask", "-db_soft_mask", "mask", metavar="NAME", help="Serve searches with this -db_soft_mask.")
def index(db: str, kind: str, mask: str | None) -> None:
    """Build an index of a DNA database. It changes only the time of a search."""
    if kind not in INDEX_KINDS:
        raise OptionError(f"-kind cannot be {kind!r}; use one of {', '.join(INDEX_KINDS)}")

    from longword.database.reader import open_database
    from longword.seeding.dna.indexes.kinds import build_index

    database = open_database(db, BLASTN)
    path = build_index(
        database, kind, mask, lambda done: log.info("indexed %s of %s bases", f"{done:,}", f"{database.residues:,}")
    )
    click.echo(f"Wrote {click.format_filename(path)}: {path.stat().st_size:,} bytes")
