"""`longword fetch`."""

from collections.abc import Iterable

import click

from longword.cli.subject_flags import database_flags
from longword.errors import InputError, OptionError

_LISTED_IDS = 5


@click.command(short_help="Print a database's sequences by id, as FASTA.")
@database_flags
@click.option("-entry", "entry", metavar="IDS", help="Ids with commas between them, or all.")
@click.option(
    "-entry_batch",
    "batch",
    metavar="FILE",
    help="An id a line, which a range and a strand may follow; - is standard input.",
)
@click.option("-range", "span", metavar="START-END", help="Counting from 1; START- runs to the end. Default: all.")
@click.option("-strand", "strand", metavar="plus|minus", help="Of DNA. Default: plus.")
@click.option("-line_length", "line_length", type=click.IntRange(1), default=80, metavar="N", help="Default: 80.")
@click.option("-out", "out", default="-", metavar="FILE", help="Default: standard output.")
def fetch(
    db: str,
    dbtype: str | None,
    entry: str | None,
    batch: str | None,
    span: str | None,
    strand: str | None,
    line_length: int,
    out: str,
) -> None:
    """Print sequences of a database, or parts of them, as FASTA in the order asked."""
    if (entry is None) == (batch is None) or not (entry or batch or "").strip(", "):
        raise OptionError("fetch needs one list of ids; give either -entry IDS, -entry all or -entry_batch FILE")

    from longword.database.entries import Cut, EntryRequest, fasta_of, locate, parse_cut, read_requests
    from longword.database.reader import files_behind, open_by_dbtype
    from longword.files.atomic import open_output, protect

    cut = parse_cut(span, strand, "")
    database = open_by_dbtype(db, dbtype)
    protect([db, *files_behind(database)])
    entries: Iterable[tuple[int, Cut]]
    absent: list[str] = []
    with database.watch:
        if batch is not None:
            entries, absent = locate(database, read_requests(batch, cut, database))
        elif entry == "all":
            entries = ((ordinal, cut) for ordinal in range(database.size))
        else:
            entries, absent = locate(
                database, [EntryRequest(one, cut) for one in (entry or "").replace(",", " ").split()]
            )
    if entries or not absent:  # else an earlier output is kept
        with open_output(out) as output:
            pieces = (piece for ordinal, part in entries for piece in fasta_of(database, ordinal, part, line_length))
            output.writelines(database.watch.vouched(pieces))
    if absent:
        more = f" and {len(absent) - _LISTED_IDS:,} more" if len(absent) > _LISTED_IDS else ""
        raise InputError(
            f"{db} has no sequence {', '.join(absent[:_LISTED_IDS])}{more}; check the ids and the database"
        )
