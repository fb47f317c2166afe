"""`longword blastp`, `psiblast`, `tblastn`, `blastx` and `blastn`."""

import functools
from typing import Any

import click

from longword.cli.arguments import STANDARD_INPUT
from longword.cli.profile_flags import profile_flags, take_profile_flags
from longword.cli.report_flags import report_flags, take_report
from longword.cli.run_flags import resume_folder, run_flags, take_run_flags
from longword.cli.search_flags import RANGE, search_flags, search_options
from longword.cli.search_job import SearchJob, run_search
from longword.cli.subject_flags import subject_flags, take_subject_flags
from longword.errors import OptionError
from longword.files.compressed import compression_of
from longword.options import resolve
from longword.sequences.programs import Program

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
    @click.option("-db", "db", metavar="NAME", help="A Longword, BLAST or DIAMOND database, or a FASTA file.")
    @click.option("-subject", "subject", metavar="FILE", help="A FASTA file to search in place of -db.")
    @click.option("-subject_loc", type=RANGE, help="Search only this part of each -subject, counted from 1.")
    @click.option(
        "-out",
        "out",
        default="-",
        metavar="FILE",
        help="Default: standard output. NAME.gz and NAME.zst are compressed.",
    )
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
    run_search(
        SearchJob(
            query,
            database_name,
            out,
            compression_of(out),
            settings,
            report,
            limits,
            taxdump,
            run,
            is_subject_file=subject is not None,
            subject_loc=subject_loc,
            profiles=profiles,
            folder=folder,
            outfmt=outfmt,
        )
    )


def _database_name(query: str, db: str | None, subject: str | None) -> str:
    if db is not None and subject is not None:
        raise OptionError("-db and -subject both name what to search; give only one")
    name = subject if db is None else db
    if not name:
        raise OptionError("there is nothing to search; give -db NAME or -subject FILE")
    if {query, name} <= STANDARD_INPUT:
        raise OptionError("standard input cannot hold both the queries and the database; give -query FILE")
    return name
