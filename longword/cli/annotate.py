"""`longword annotate`."""

import dataclasses
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from longword.annotation.rules import DEFAULT_EVALUE, DNA_QUERY_COVER, Rules
from longword.cli.arguments import STANDARD_INPUT
from longword.cli.run_flags import run_flags, running, take_run_flags
from longword.cli.search_flags import Spelling, search_flags, search_options
from longword.cli.subject_flags import subject_flags, take_subject_flags
from longword.errors import OptionError
from longword.options import resolve
from longword.sequences.programs import BLASTP, BLASTX, DNA, PROTEIN, program_for

if TYPE_CHECKING:
    from longword.database.database import SequenceDatabase

log = logging.getLogger("longword")

_PERCENT = Spelling("percent", float, "a percentage such as 40")


@click.command(
    short_help="Name each protein or DNA query after its best hit, in a table and a web page.",
    help="Name each query after its best hit. Proteins are searched with blastp, and DNA with blastx. "
    f"-evalue is {DEFAULT_EVALUE:g} by default.",
)
@click.option("-query", "query", default="-", metavar="FILE", help="Proteins or DNA. Default: standard input.")
@click.option(
    "-db",
    "names",
    multiple=True,
    required=True,
    metavar="NAME",
    help="A Longword or BLAST database, or a FASTA file, of proteins. Repeat it, the most trusted first.",
)
@click.option("-out", "out", required=True, metavar="DIR", help="The folder for the table and the other files.")
@click.option("-min_identity", type=_PERCENT, help=f"Least identity of a hit. Default: {Rules.min_identity:g}.")
@click.option(
    "-min_query_cover",
    type=_PERCENT,
    help=f"Least share of the query in a hit. Default: {Rules.min_query_cover:g}, or {DNA_QUERY_COVER:g} for DNA.",
)
@click.option(
    "-min_subject_cover", type=_PERCENT, help=f"Least share of the subject. Default: {Rules.min_subject_cover:g}."
)
@click.option(
    "-near_equal",
    type=_PERCENT,
    help=f'Bit score that a hit may lack, and still replace a "hypothetical protein". Default: {Rules.near_equal:g}.',
)
@click.option(
    "-close_identity",
    type=_PERCENT,
    help=f"A hit with less identity is marked as distant, and lends no gene symbol. Default: {Rules.close_identity:g}.",
)
@click.option("-reciprocal", is_flag=True, help="Search back, and mark reciprocal best hits.")
@click.option("-parquet", is_flag=True, help="Write the table as Parquet too.")
@search_flags(BLASTP, BLASTX)
@subject_flags
@run_flags
def annotate(query: str, names: tuple[str, ...], out: str, reciprocal: bool, parquet: bool, **flags: Any) -> None:
    _check_names(query, names, out)
    how = take_run_flags(flags)
    cutoffs = {field.name: flags[field.name] for field in dataclasses.fields(Rules) if flags[field.name] is not None}
    rules = Rules(**cutoffs)

    from longword.annotation.folder import TABLE, check_folder, output_names
    from longword.database.filters.subjects import limit_subjects
    from longword.database.reader import files_behind
    from longword.report.formats import require_pyarrow
    from longword.sequences.reader import read_either
    from longword.sequences.sources import display_name

    if parquet:
        require_pyarrow()
    limits, taxonomy = take_subject_flags(flags)
    folder, files = Path(out), output_names(parquet)
    check_folder(folder, files, [query, *names, *limits.files])
    molecule, records = read_either(query, keep_case=True)
    program = program_for(molecule, PROTEIN)
    if molecule == DNA:
        rules = Rules(**{"min_query_cover": DNA_QUERY_COVER, **cutoffs})
    if flags["evalue"] is None:
        flags["evalue"] = DEFAULT_EVALUE
    options = search_options(flags, program)
    settings = resolve(options)
    databases = {name: limit_subjects(_open(name), limits, taxonomy) for name in names}
    check_folder(folder, files, [file for database in databases.values() for file in files_behind(database, taxonomy)])

    from longword.annotation.run import run
    from longword.annotation.searches import AnnotationRequest
    from longword.search.stage_counts import StageCounts

    given_limits = {flag: value for flag, value in dataclasses.asdict(limits).items() if value is not None}
    request = AnnotationRequest(
        display_name(query), databases, options, settings, rules, reciprocal, given_limits, how.resume
    )
    counts = StageCounts() if how.verbose else None
    with running(how, query, None) as execution:
        summary = run(request, records, folder, files, execution, counts)
    if counts is not None:
        click.echo("\n".join(counts.lines()), err=True)
    statuses = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in summary.statuses.items())
    log.info("wrote %s: %s", folder / TABLE, statuses)


def _check_names(query: str, databases: tuple[str, ...], out: str) -> None:
    if out in ("", "-"):
        raise OptionError(f"-out cannot be {out!r}, as annotate writes several files; give a folder's name")
    if "" in databases:
        raise OptionError("a -db is empty; give it the name of a database")
    if repeated := next((name for name in databases if databases.count(name) > 1), None):
        raise OptionError(f"-db {repeated} is given twice; give it once")
    if sum(name in STANDARD_INPUT for name in (query, *databases)) > 1:
        raise OptionError("standard input can hold only one of the inputs; give -query FILE and -db NAME")


def _open(name: str) -> "SequenceDatabase":
    from longword.database.reader import open_database

    return open_database(name, BLASTP)
