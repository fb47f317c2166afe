"""The results that a search hands to a report."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import Hits
from longword.database.runs import expand, spans, starts_of
from longword.sequences.packed import Record

if TYPE_CHECKING:
    from longword.profiles.building import Inclusion


_MOST_COPIED = 1 << 18  # HSPs; a batch of identical queries would otherwise hold a copy for each


class Round(NamedTuple):
    """One round of psiblast for one query."""

    number: int  # from 1
    ungapped: tuple[float, float, float] | None  # lambda, K and H of the profile that it searched with, if any
    previous: "Inclusion | None"  # what that profile was built from, unless it was given
    inclusion: "Inclusion"
    converged: bool
    is_last: bool


@dataclass(frozen=True)
class QueryResult:
    query: Record
    hits: Hits
    round: Round | None = None


@dataclass(frozen=True)
class BatchResult:
    """The results of several queries. Query i's HSPs are `hsps[bounds[i] : bounds[i + 1]]`, in report order."""

    queries: list[Record]
    hsps: NDArray[np.void]
    bounds: NDArray[np.int64]
    scripts: NDArray[np.int32]
    rounds: list[Round] | None = None  # in psiblast, where a query comes once for each of its rounds
    first: int = 0  # the number of its first query in a report, once it is `numbered`

    def __iter__(self) -> Iterator[QueryResult]:
        return map(self.__getitem__, range(len(self.queries)))

    def __getitem__(self, number: int) -> QueryResult:
        hits = Hits(self.hsps[self.bounds[number] : self.bounds[number + 1]], self.scripts)
        return QueryResult(self.queries[number], hits, self.rounds[number] if self.rounds else None)

    def part(self, first: int, end: int) -> "BatchResult":
        rows, rounds = self.bounds[first : end + 1], self.rounds and self.rounds[first:end]
        hsps, number = self.hsps[rows[0] : rows[-1]], self.first + first * (not rounds)
        return BatchResult(self.queries[first:end], hsps, rows - rows[0], self.scripts, rounds, number)

    def query_lengths(self) -> NDArray[np.int64]:
        """List the length of each HSP's query."""
        return np.array([len(query.letters) for query in self.queries], np.int64).repeat(np.diff(self.bounds))

    def with_hits(self) -> "BatchResult":
        """Leave out the queries that have none."""
        kept = np.flatnonzero(np.diff(self.bounds))
        queries = [self.queries[number] for number in kept.tolist()]
        return BatchResult(queries, self.hsps, np.append(self.bounds[kept], len(self.hsps)), self.scripts)

    @classmethod
    def of(cls, result: QueryResult) -> "BatchResult":
        hsps, scripts = result.hits
        return cls([result.query], hsps, np.array([0, len(hsps)]), scripts, [result.round] if result.round else None)


def numbered(batches: Iterable[BatchResult]) -> Iterator[BatchResult]:
    """Set each batch's `first`. A batch with rounds holds only one query's."""
    count = 0
    for batch in batches:
        yield replace(batch, first=count)
        count += batch.rounds[-1].is_last if batch.rounds else len(batch.queries)


def batch_results(
    queries: list[Record], numbers: Sequence[int] | NDArray[np.int64], owners: NDArray[np.int32], hits: Hits
) -> Iterator[BatchResult]:
    """Give query i the HSPs whose owner is `numbers[i]`. `owners` ascends; identical queries share a number."""
    wanted = np.asarray(numbers, np.int64)
    counts = np.bincount(owners, minlength=wanted.max(initial=0) + 1)
    firsts, sizes = (counts.cumsum() - counts)[wanted], counts[wanted]
    bounds = starts_of(sizes)
    if np.array_equal(firsts, bounds[:-1]):
        yield BatchResult(queries, hits.hsps[: bounds[-1]], bounds, hits.scripts)
        return
    for span in spans(bounds, _MOST_COPIED):
        part = slice(span.start, span.stop)
        hsps = hits.hsps.take(expand(firsts[part], sizes[part]))
        yield BatchResult(queries[part], hsps, starts_of(sizes[part]), hits.scripts)
