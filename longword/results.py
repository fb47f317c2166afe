"""What a search hands to a report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.sequences.packed import Record

if TYPE_CHECKING:
    from longword.profiles.building import Inclusion

# How the scores of a pair were adjusted for composition.
UNADJUSTED, RESCALED, MATRIX_ADJUSTED = range(3)

# Coordinates are zero-based and half-open, within the sequence or, for DNA, within the translation of its frame.
# In blastn the query's frame is 1, and the subject's -1 means that they are within its reverse complement.
HSP = np.dtype(
    [
        ("subject", np.int64),  # ordinal in the whole database
        ("evalue", np.float64),
        ("bits", np.float64),
        ("bound", np.float64),  # only under -screen: the most `significance` that its pair's segments promised
        ("script_start", np.int64),  # of its runs, which `edit_scripts` reads
        ("script_length", np.int32),
        ("subject_length", np.int32),  # in bases, for DNA
        ("score", np.int32),
        ("query_start", np.int32),
        ("query_end", np.int32),
        ("subject_start", np.int32),
        ("subject_end", np.int32),
        ("length", np.int32),  # columns, gaps included
        ("identities", np.int32),
        ("positives", np.int32),
        ("gap_opens", np.int32),
        ("gaps", np.int32),
        ("adjustment", np.int32),
        ("query_frame", np.int8),  # 1 to 3 or -1 to -3; 0 for a protein
        ("subject_frame", np.int8),
        ("linked", np.int16),  # how many HSPs share its E-value by sum statistics; 0 if it stands alone
    ],
    align=True,
)

_MOST_COPIED = 1 << 18  # HSPs; a batch of identical queries would otherwise hold a copy for each


class Hits(NamedTuple):
    """HSPs in report order (best subject first, each subject's HSPs together) and the scripts they point into."""

    hsps: NDArray[np.void]
    scripts: NDArray[np.int32]

    def take(self, chosen: NDArray[np.intp]) -> "Hits":
        """With only their own scripts, in their order."""
        hsps = self.hsps.take(chosen)
        lengths = hsps["script_length"].astype(np.int64)
        starts = lengths.cumsum() - lengths
        scripts = self.scripts[np.repeat(hsps["script_start"] - starts, lengths) + np.arange(lengths.sum())]
        hsps["script_start"] = starts
        return Hits(hsps, scripts)

    def by_subject(self) -> list[NDArray[np.void]]:
        if not len(self.hsps):
            return []
        return np.split(self.hsps, np.flatnonzero(np.diff(self.hsps["subject"])) + 1)


class Round(NamedTuple):
    """One of psiblast's, for one query."""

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
    """Query i's HSPs are `hsps[bounds[i] : bounds[i + 1]]`, in report order."""

    queries: list[Record]
    hsps: NDArray[np.void]
    bounds: NDArray[np.int64]
    scripts: NDArray[np.int32]
    rounds: list[Round] | None = None  # in psiblast, where a query comes once for each of its rounds

    def __iter__(self) -> Iterator[QueryResult]:
        return map(self.__getitem__, range(len(self.queries)))

    def __getitem__(self, number: int) -> QueryResult:
        hits = Hits(self.hsps[self.bounds[number] : self.bounds[number + 1]], self.scripts)
        return QueryResult(self.queries[number], hits, self.rounds[number] if self.rounds else None)

    def part(self, first: int, end: int) -> "BatchResult":
        rows, rounds = self.bounds[first : end + 1], self.rounds and self.rounds[first:end]
        return BatchResult(self.queries[first:end], self.hsps[rows[0] : rows[-1]], rows - rows[0], self.scripts, rounds)

    @classmethod
    def of(cls, result: QueryResult) -> "BatchResult":
        hsps, scripts = result.hits
        return cls([result.query], hsps, np.array([0, len(hsps)]), scripts, [result.round] if result.round else None)


def batch_results(
    queries: list[Record], numbers: Sequence[int] | NDArray[np.int64], owners: NDArray[np.int32], hits: Hits
) -> Iterator[BatchResult]:
    """Query i gets the HSPs whose owner is `numbers[i]`. `owners` ascends; identical queries share a number."""
    wanted = np.asarray(numbers, np.int64)
    counts = np.bincount(owners, minlength=wanted.max(initial=0) + 1)
    firsts, sizes = (counts.cumsum() - counts)[wanted], counts[wanted]
    bounds = np.append(0, sizes.cumsum())
    if np.array_equal(firsts, bounds[:-1]):
        yield BatchResult(queries, hits.hsps[: bounds[-1]], bounds, hits.scripts)
        return
    for first, end in runs_of(sizes, _MOST_COPIED):
        rows = np.repeat(firsts[first:end] - bounds[first:end], sizes[first:end])
        rows += np.arange(bounds[first], bounds[end])
        yield BatchResult(
            queries[first:end], hits.hsps.take(rows), bounds[first : end + 1] - bounds[first], hits.scripts
        )


def runs_of(weights: NDArray[np.int64], most: int) -> Iterator[tuple[int, int]]:
    """Ranges that cover `weights`. Without its last item, each weighs less than `most`."""
    stretches = (weights.cumsum() - weights) // most
    return pairwise([*np.flatnonzero(np.diff(stretches, prepend=-1)).tolist(), len(weights)])
