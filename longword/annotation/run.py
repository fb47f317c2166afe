"""A run of `annotate`, from the records to the files."""

import contextlib
import dataclasses
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from longword.annotation.choice import Choice
from longword.annotation.folder import FASTA, PAGE, PARQUET, RECORD, TABLE, work_folder
from longword.annotation.page import page
from longword.annotation.rows import AnnotationRow, row_of
from longword.annotation.searches import AnnotationRequest, Searches
from longword.annotation.spool import SpooledQueries
from longword.annotation.summary import Summary, record_bytes, run_record
from longword.annotation.writers import fasta, tsv, write_parquet
from longword.files.atomic import open_output
from longword.files.watching import Watch
from longword.pipeline.execution import Execution
from longword.process.limits import resident_bytes
from longword.search.budget import plan
from longword.search.masks import subject_mask
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record

log = logging.getLogger("longword")


def run(
    request: AnnotationRequest,
    records: Iterable[Record],
    folder: Path,
    names: Sequence[str],
    execution: Execution,
    counts: StageCounts | None,
) -> Summary:
    """Annotate the records, and write the files of these `names` into `folder`."""
    execution = dataclasses.replace(execution, held_bytes=resident_bytes())
    for database in request.databases.values():  # refuse at once a mask or limit that a later search would
        subject_mask(database, request.settings)
        budget = plan(execution.max_memory, database, request.settings, held=execution.held_bytes)
        records = map(partial(budget.admitted, settings=request.settings), records)
    watch = Watch(*(database.watch for database in request.databases.values()))
    with work_folder(folder, names, request.resumes) as work:
        queries = SpooledQueries(records, request.settings.program.query_molecule, work)
        with contextlib.closing(queries), Searches(request, queries, work, execution, counts) as searches:
            with watch:
                searches.run()
            summary = _write(request, queries, searches.choices, folder, names, watch)
            contigs = sum(choice.has_several_genes for choice in searches.choices())
    if contigs:
        log.warning(
            "%s of the queries hold several genes, so they keep their titles in %s, and the table names one gene of "
            "each; to name them all, annotate their predicted proteins",
            f"{contigs:,}",
            FASTA,
        )
    if any(summary.hits.values()) and not summary.described:
        log.warning("the hits' titles hold only ids or coordinates, so they name nothing; use a -db with full titles")
    if PARQUET not in names and (folder / PARQUET).exists():
        log.warning("%s is from an earlier run; delete it, or add -parquet to replace it", folder / PARQUET)
    return summary


def _write(
    request: AnnotationRequest,
    queries: SpooledQueries,
    choices: Callable[[], Iterator[Choice]],
    folder: Path,
    names: Sequence[str],
    watch: Watch,
) -> Summary:
    """Write the files. None takes its name until all are written; then they do in reverse order, the record last."""
    databases = list(request.databases)

    def rows() -> Iterator[AnnotationRow]:
        return (
            row_of(*pair, databases, request.rules, request.reciprocal) for pair in zip(queries, choices(), strict=True)
        )

    summary = Summary(rows(), databases)
    with watch:  # the last that is read of the databases
        record = run_record(request, queries, summary, names)
    with contextlib.ExitStack() as unfinished:

        @contextlib.contextmanager
        def output(name: str) -> Iterator[BinaryIO]:
            path = folder / name
            file = unfinished.enter_context(open_output(path))
            yield file
            file.flush()

        with output(RECORD) as file:
            file.write(record_bytes(record))
        with output(TABLE) as file:
            file.writelines(tsv(rows(), request.rules))
        if PARQUET in names:
            with output(PARQUET) as file:
                write_parquet(rows(), file)
        with output(FASTA) as file:
            file.writelines(fasta(queries, rows(), choices()))
        with output(PAGE) as file:
            file.writelines(page(rows(), summary, record))
    return summary
