"""Format 7: format 6, with comment lines before each query."""

from collections.abc import Iterable, Iterator, Sequence

from longword.report.context import Context, to_bytes
from longword.report.formats import COLUMNS
from longword.report.table import rows
from longword.results import QueryResult


def commented_table(results: Iterable[QueryResult], columns: Sequence[str], context: Context) -> Iterator[bytes]:
    fields = f"# Fields: {', '.join(COLUMNS[keyword] for keyword in columns)}\n"
    queries = 0
    for result in results:
        queries += 1
        found = len(result.hits.hsps)
        comments = (
            f"# {context.program_label}\n# Query: {result.query.title}\n# Database: {context.database_label}\n"
            f"{fields if found else ''}# {found} hits found\n"
        )
        yield to_bytes(comments) + rows(result, columns, context.database)
    yield f"# BLAST processed {queries} queries\n".encode()
