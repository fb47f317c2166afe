"""Chooses the module that writes a format, and imports no other."""

import itertools
from collections.abc import Iterable, Iterator

from longword.report.context import Context
from longword.report.formats import COMMENTED_TABLE, TABLE, Format
from longword.results import QueryResult


def render(report_format: Format, results: Iterable[QueryResult], context: Context) -> Iterator[bytes]:
    """The report in pieces, each ready as soon as its query is. No queries give no text, as in BLAST+."""
    remaining = iter(results)
    first = next(remaining, None)
    if first is None:
        return
    results = itertools.chain([first], remaining)
    if report_format.number == TABLE:
        from longword.report.table import table

        yield from table(results, report_format.columns, context)
    elif report_format.number == COMMENTED_TABLE:
        from longword.report.commented_table import commented_table

        yield from commented_table(results, report_format.columns, context)
    else:
        from longword.report.pairwise import pairwise

        yield from pairwise(results, context)
