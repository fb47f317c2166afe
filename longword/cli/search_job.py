"""Runs the search that a command line has asked for, in Longword's flags or in DIAMOND's."""

import contextlib
import dataclasses
import functools
import sys
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple, cast

import click

from longword.cli.profile_flags import ProfileFlags, read_given
from longword.cli.report_flags import QueryFile, Report
from longword.cli.run_flags import RunFlags, running
from longword.errors import InputError
from longword.files.atomic import protect
from longword.files.compressed import open_compressed
from longword.options import Settings

if TYPE_CHECKING:
    from longword.api.databases import ProgramName
    from longword.database.filters.subjects import SubjectLimits
    from longword.pipeline.results import BatchResult


class SearchJob(NamedTuple):
    query: str
    database: str
    out: str
    compression: str | None
    settings: Settings
    report: Report
    limits: "SubjectLimits"
    taxdump: str | None
    run: RunFlags
    is_subject_file: bool = False
    subject_loc: tuple[int, int] | None = None
    profiles: ProfileFlags | None = None
    folder: Path | None = None  # of -resume
    outfmt: str = ""  # as it was given, which a resumed run must repeat
    may_look_like_dna: bool = False  # the queries are proteins whatever their letters
    needs_a_query: bool = False


def run_search(job: SearchJob) -> None:
    from longword.api.databases import open_database, read_subjects
    from longword.api.output import report_pieces
    from longword.api.queries import read_queries
    from longword.database.lwdb.layout import SUFFIX
    from longword.database.reader import files_behind

    settings, report, profiles = job.settings, job.report, job.profiles
    protect([job.query, job.database, job.database + SUFFIX, *job.limits.files])
    to_screen = job.out == "-" and sys.stdout is not None and sys.stdout.isatty()
    with (
        running(job.run, job.query, job.folder, to_screen) as execution,
        open_compressed(job.out, job.compression, job.folder) as output,
        contextlib.ExitStack() as stack,
    ):
        execution = dataclasses.replace(execution, identity={**execution.identity, "the format": job.outfmt})
        if profiles is None or profiles.input is None:
            queries = read_queries(job.query, settings, execution.reading, job.may_look_like_dna, job.needs_a_query)
        else:
            queries = read_given(profiles, settings, execution.reading)
        name = cast("ProgramName", settings.program.name)
        if job.is_subject_file:
            database = read_subjects(job.database, program=name, taxdump=job.taxdump, subject_loc=job.subject_loc)
        else:
            database = open_database(job.database, program=name, taxdump=job.taxdump)
        protect(files_behind(database._contents, database._taxonomy))

        from longword.search.stage_counts import StageCounts

        counts, layout = StageCounts() if job.run.verbose else None, report.layout
        results = database._limited(job.limits)._search(queries, settings, layout.parse_deflines, execution, counts)
        if profiles is not None and profiles.outputs:
            from longword.cli.profile_output import saving

            results._tell(stack.enter_context(saving(profiles, settings, job.folder)).save)
        for wanted in report.query_files:
            file = stack.enter_context(open_compressed(wanted.path, wanted.compression))
            results._tell(functools.partial(_write_queries, wanted, file, settings.program.query_molecule))
        output.writelines(report_pieces(results._remaining(), report.format, layout, results._context))
    if counts is not None:
        click.echo("\n".join(counts.lines()), err=True)


def _write_queries(wanted: QueryFile, file: IO[bytes], molecule: str, batch: "BatchResult") -> None:
    from longword.sequences.packed import letters_of

    for number, query in enumerate(batch.queries):
        has_hits = bool(batch.bounds[number + 1] > batch.bounds[number])
        if has_hits != wanted.has_hits or (batch.rounds and not batch.rounds[number].is_last):
            continue
        text = f"{query.title}\n{letters_of(query, molecule)}\n".encode(errors="replace")
        if not wanted.is_fastq:
            file.write(b">" + text)
        elif query.quality is not None:
            file.write(b"@%b+\n%b\n" % (text, query.quality))
        else:
            raise InputError(f"the query {query.id} has no qualities for {wanted.path}; ask for FASTA")
