"""Format 7: format 6, with comment lines before each query."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from longword.pipeline.results import BatchResult, Round
from longword.report.context import CONVERGED, Context, to_bytes
from longword.report.formats import COLUMNS, Format
from longword.report.names import printable, query_title
from longword.report.writers.table import lines_by_query


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    program, database = context.program_label, printable(context.database_label)
    fields = f"# Fields: {', '.join(COLUMNS[keyword] for keyword in report_format.columns)}\n"
    queries = 0
    for batch in batches:
        queries += len(batch.queries)
        rounds: Sequence[Round | None] = batch.rounds or [None] * len(batch.queries)
        by_query = lines_by_query(batch, report_format._replace(unaligned=None), context)
        for query, found, this, lines in zip(
            batch.queries, np.diff(batch.bounds).tolist(), rounds, by_query, strict=True
        ):
            heading = f"# {program}\n# Iteration: {this.number}" if this else f"# {program}"
            yield to_bytes(
                f"{heading}\n# Query: {printable(query_title(query, context))}\n# Database: {database}\n"
                f"{fields if found else ''}# {found} hits found\n"
            )
            yield from lines
            if this and this.converged:
                yield CONVERGED.encode()
    yield f"# BLAST processed {queries} queries\n".encode()
