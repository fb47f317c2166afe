"""The one definition of `longword blastp`, `tblastn` and `blastx`."""

import itertools
import logging
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from longword.cli.search_flags import search_flags, search_options
from longword.errors import OptionError
from longword.options import resolve
from longword.report.formats import parse_format

if TYPE_CHECKING:
    from longword.sequences.packed import Record

log = logging.getLogger("longword")

_PEPTIDE = 15
DEFAULT_ALIGNMENTS = 250  # subjects whose alignments BLAST+ shows in format 0 when -max_target_seqs is absent


def search_command(program: str, summary: str) -> click.Command:
    description = f"{summary} Flags without a stated default take it from -task."

    @click.command(program, short_help=summary, help=description)
    @click.option("-query", "query", default="-", metavar="FILE", help="The queries. Default: standard input.")
    @click.option("-db", "db", metavar="NAME", help="A database from `longword makedb`, or a FASTA file.")
    @click.option("-subject", "subject", metavar="FILE", help="A FASTA file to search in place of -db.")
    @click.option("-out", "out", default="-", metavar="FILE", help="Default: standard output.")
    @click.option(
        "-outfmt",
        "outfmt",
        default="0",
        metavar="FORMAT",
        help='0 alignments (the default), 6 a table, 7 a table with comments. Columns follow, as in "6 std qlen".',
    )
    @search_flags(program)
    @click.option("-verbose", is_flag=True, help="Print each stage's survivors and seconds on standard error.")
    def command(**values: Any) -> None:
        _run(program, **values)

    return command


def _run(
    program: str, query: str, db: str | None, subject: str | None, out: str, outfmt: str, verbose: bool, **flags: Any
) -> None:
    report_format = parse_format(outfmt)
    database_name = _database_name(query, db, subject)
    settings = resolve(search_options(flags, program))

    from longword.atomic import open_output, refuse_overwriting
    from longword.database.layout import SUFFIX
    from longword.database.reader import database_from_fasta, open_database
    from longword.report.context import Context
    from longword.report.render import render
    from longword.sequences.fasta import read_records
    from longword.sequences.programs import MOLECULES, wrong_query_remedy

    refuse_overwriting(out, [query, database_name, database_name + SUFFIX])
    with open_output(out) as output:
        # A missing or malformed query file is reported before a FASTA database is read.
        queries = read_records(query, molecule=MOLECULES[program][0], remedy=wrong_query_remedy(program))
        first_query = list(itertools.islice(queries, 1))
        database = open_database(database_name, program) if subject is None else database_from_fasta(subject, program)

        from longword.search.pipeline import search
        from longword.search.tally import Tally

        tally = Tally() if verbose else None
        results = search(
            _noting_peptides(itertools.chain(first_query, queries), settings.task), database, settings, tally
        )
        most_alignments = flags["max_target_seqs"] or DEFAULT_ALIGNMENTS
        context = Context(database, settings, database_name, subject is not None, most_alignments)
        output.writelines(render(report_format, results, context))
    if tally is not None:
        click.echo("\n".join(tally.lines()), err=True)


def _noting_peptides(queries: Iterable["Record"], task: str) -> Iterator["Record"]:
    warns = task in ("blastp", "blastp-fast", "blastp-sensitive")
    for query in queries:
        if warns and 0 < len(query.letters) < _PEPTIDE:
            log.warning("queries of under %d letters are easily missed; search those with -task blastp-short", _PEPTIDE)
            warns = False
        yield query


def _database_name(query: str, db: str | None, subject: str | None) -> str:
    if db is not None and subject is not None:
        raise OptionError("-db and -subject both name what to search; give only one")
    name = subject if db is None else db
    if not name:
        raise OptionError("there is nothing to search; give -db NAME or -subject FILE")
    if {query, name} <= {"-", "/dev/stdin", "/dev/fd/0"}:
        raise OptionError("standard input cannot hold both the queries and the database; give -query FILE")
    return name
