"""`longword blastp`, `psiblast`, `tblastn`, `blastx` and `blastn`."""

import contextlib
import dataclasses
import functools
import sys
from typing import TYPE_CHECKING, Any, cast

import click

from longword.cli.arguments import STANDARD_INPUT
from longword.cli.profile_flags import profile_flags, read_given, take_profile_flags
from longword.cli.report_flags import report_flags, take_report
from longword.cli.run_flags import resume_folder, run_flags, running, take_run_flags
from longword.cli.search_flags import RANGE, search_flags, search_options
from longword.cli.subject_flags import subject_flags, take_subject_flags
from longword.errors import OptionError
from longword.options import resolve
from longword.report.formats import PAIRWISE
from longword.sequences.programs import Program

if TYPE_CHECKING:
    from longword.api.databases import ProgramName

_SUMMARIES = {
    "blastp": "Search protein queries against a protein database.",
    "psiblast": "Search proteins in rounds, each with profiles built from the last one's hits.",
    "tblastn": "Search protein queries against a DNA database, translated in six frames.",
    "blastx": "Search DNA queries, translated in six frames, against a protein database.",
    "blastn": "Search DNA queries against a DNA database.",
}


@functools.cache
def search_command(program: Program) -> click.Command:
    summary = _SUMMARIES[program.name]
    description = f"{summary} Flags without a stated default take it from -task."

    @click.command(program.name, short_help=summary, help=description)
    @click.option("-query", "query", metavar="FILE", help="The queries. Default: standard input.")
    @click.option("-db", "db", metavar="NAME", help="A Longword or BLAST database, or a FASTA file.")
    @click.option("-subject", "subject", metavar="FILE", help="A FASTA file to search in place of -db.")
    @click.option("-subject_loc", type=RANGE, help="Search only this part of each -subject, counted from 1.")
    @click.option("-out", "out", default="-", metavar="FILE", help="Default: standard output.")
    @profile_flags(program)
    @report_flags(program)
    @search_flags(program)
    @subject_flags
    @click.option(
        "-mt_mode",
        type=click.IntRange(0, 2),
        expose_value=False,
        help="BLAST+'s way of sharing work among threads. Longword chooses its own, with the same results.",
    )
    @run_flags
    def command(**values: Any) -> None:
        _run(program, **values)

    return command


def _run(program: Program, query: str | None, db: str | None, subject: str | None, out: str, **flags: Any) -> None:
    outfmt, taxdump, subject_loc = flags["outfmt"], flags["taxdump"], flags.pop("subject_loc")
    run, profiles = take_run_flags(flags), take_profile_flags(flags, query, out)
    query = next(path for path in (query, profiles.input, "-") if path is not None)
    folder = resume_folder(out) if run.resume else None
    report = take_report(flags, program)
    database_name = _database_name(query, db, subject)
    if subject_loc is not None and subject is None:
        raise OptionError("-subject_loc is for -subject, not -db; write the sequences to a file with `longword fetch`")
    limits, _ = take_subject_flags(flags)
    settings = resolve(search_options(flags, program))

    from longword.api.databases import open_database, read_subjects
    from longword.api.output import write_report
    from longword.api.queries import read_queries
    from longword.database.lwdb.layout import SUFFIX
    from longword.database.reader import files_behind
    from longword.files.atomic import open_output, protect

    protect([query, database_name, database_name + SUFFIX, *limits.files])
    to_screen = out == "-" and sys.stdout is not None and sys.stdout.isatty()
    with (
        running(run, query, folder, to_screen) as execution,
        open_output(out, folder) as output,
        contextlib.ExitStack() as stack,
    ):
        execution = dataclasses.replace(execution, identity={**execution.identity, "the format": outfmt})
        if profiles.input is None:
            queries = read_queries(query, settings, execution.reading)
        else:
            queries = read_given(profiles, settings, execution.reading)
        name = cast("ProgramName", program.name)
        if subject is None:
            database = open_database(database_name, program=name, taxdump=taxdump)
        else:
            database = read_subjects(subject, program=name, taxdump=taxdump, subject_loc=subject_loc)
        protect(files_behind(database._contents, database._taxonomy))

        from longword.search.stage_counts import StageCounts

        counts, layout = StageCounts() if run.verbose else None, report.layout
        results = database._limited(limits)._search(queries, settings, layout.parse_deflines, execution, counts)
        if profiles.outputs:
            from longword.cli.profile_output import saving

            saver = stack.enter_context(saving(profiles, settings, folder))
            results._tell(saver.save)
        write_report(
            results,
            output,
            outfmt,
            header=report.format.header,
            num_descriptions=layout.most_descriptions,
            num_alignments=layout.most_alignments,
            line_length=layout.line_length if report.format.kind == PAIRWISE else None,
            show_gis=layout.show_gis,
            sorthits=layout.sorthits,
            sorthsps=layout.sorthsps,
        )
    if counts is not None:
        click.echo("\n".join(counts.lines()), err=True)


def _database_name(query: str, db: str | None, subject: str | None) -> str:
    if db is not None and subject is not None:
        raise OptionError("-db and -subject both name what to search; give only one")
    name = subject if db is None else db
    if not name:
        raise OptionError("there is nothing to search; give -db NAME or -subject FILE")
    if {query, name} <= STANDARD_INPUT:
        raise OptionError("standard input cannot hold both the queries and the database; give -query FILE")
    return name
