"""`longword dbinfo`."""

import click

from longword.cli.subject_flags import database_flags


@click.command(short_help="Describe a database and verify it.")
@database_flags
@click.option("-no_verify", "no_verify", is_flag=True, help="Only describe it, which does not read all of it.")
def dbinfo(db: str, dbtype: str | None, no_verify: bool) -> None:
    """Describe a database, then verify its checksums or, as a BLAST database has none, its consistency."""
    from longword.database.describe import count_taxa, describe
    from longword.database.reader import open_by_dbtype
    from longword.seeding.dna.indexes.listing import describe_indexes
    from longword.sequences.programs import DNA

    database = open_by_dbtype(db, dbtype)
    with database.watch:
        described = list(describe(database))
    for label, value in described:
        _show(label, value)
    if database.molecule == DNA:
        with database.watch:
            indexes = list(describe_indexes(database, not no_verify))
        for number, line in enumerate(indexes or ["none"]):
            _show("" if number else "Indexes", line)
    if not no_verify:
        with database.watch:
            database.verify()
            taxa = count_taxa(database)
        _show("Taxa", f"{taxa:,}")
        if foreign := next((name for name in ("BLAST", "DIAMOND") if name in database.format), None):
            _show("Verified", f"offsets, letters and headers; {foreign}'s format has no checksums")
        elif database.files:
            _show("Verified", "all checksums")


def _show(label: str, value: str) -> None:
    click.echo(f"{label:13}{click.format_filename(value)}")
