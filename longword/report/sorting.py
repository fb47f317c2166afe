"""-sorthits and -sorthsps: the order of format 0, and the figures of a subject that -sorthits lists."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.pipeline.results import BatchResult, QueryResult
from longword.report.context import Context
from longword.report.coverage import covered_by_subject
from longword.report.numbers import SMALLEST_EVALUE, printed_span

Hsps = NDArray[np.void]

_BITS, _TOTAL_BITS, _IDENTITY, _COVERAGE = 1, 2, 3, 4  # of -sorthits; -sorthsps has _BITS and _IDENTITY too
_QUERY_START = 2  # of -sorthsps, whose 4 is the subject's start


class SubjectHit(NamedTuple):
    hsps: Hsps
    covered: int  # positions of the query

    @property
    def best(self) -> np.void:
        best: np.void = self.hsps[self.hsps["bits"].argmax()]
        return best

    @property
    def total_bits(self) -> float:
        return float(self.hsps["bits"].cumsum()[-1])

    @property
    def identity(self) -> float:
        return float(100.0 * self.best["identities"] / self.best["length"])


_SUBJECT_KEYS: dict[int, Callable[[SubjectHit], tuple[float, ...]]] = {
    _BITS: lambda hit: (-hit.best["bits"],),
    _TOTAL_BITS: lambda hit: (-hit.total_bits,),
    _IDENTITY: lambda hit: (-hit.identity,),
    _COVERAGE: lambda hit: (-hit.covered,),
}


def sorted_hits(result: QueryResult, context: Context) -> list[SubjectHit]:
    """Sort the subjects and HSPs of a query that has hits.

    Ties fall as in BLAST+: by rank, but the reverse for equal totals.
    """
    groups, layout = result.hits.by_subject(), context.layout
    covered = covered_by_subject(BatchResult.of(result), context.settings.program)
    lasts = np.cumsum([len(hsps) for hsps in groups]) - 1
    hits = list(map(SubjectHit, groups, covered[lasts].tolist()))

    def with_sorted_hsps(order: int) -> list[SubjectHit]:
        return [hit._replace(hsps=_sorted_hsps(hit.hsps, order, len(result.query.letters), context)) for hit in hits]

    if layout.sorthits in (_BITS, _IDENTITY) and len(hits) > 1:  # BLAST+ sorts their HSPs as it compares subjects
        hits = with_sorted_hsps(layout.sorthits)
    if layout.sorthits:
        hits = sorted(hits[::-1] if layout.sorthits == _TOTAL_BITS else hits, key=_SUBJECT_KEYS[layout.sorthits])
    return with_sorted_hsps(layout.sorthsps) if layout.sorthsps else hits


def _sorted_hsps(hsps: Hsps, order: int, query_length: int, context: Context) -> Hsps:
    if order == _BITS:
        return hsps[np.argsort(-hsps["bits"], kind="stable")]
    if order == _IDENTITY:
        key = -hsps["identities"] / hsps["length"]
    else:
        side, length = ("query", query_length) if order == _QUERY_START else ("subject", hsps["subject_length"])
        key = np.minimum(*printed_span(hsps, side, length, context.settings.program))
    return hsps[np.lexsort((np.maximum(hsps["evalue"], SMALLEST_EVALUE), key))]
