"""A subject's HSPs, summed up as one match."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longword.pipeline.results import QueryResult
from longword.report.numbers import printed_span
from longword.sequences.programs import Program

Span = tuple[int, int]  # zero-based and half-open
_SURE_GENE_BITS = 100  # weaker hits beside a transcript's gene may be mere repeats


class PrintedHsp(NamedTuple):
    """An HSP. `first` and `last` are its ends in the query, as reports print them."""

    subject: int
    subject_length: int
    evalue: float
    bits: float
    identities: int
    length: int
    subject_start: int
    subject_end: int
    first: int
    last: int

    @property
    def query_span(self) -> Span:
        return min(self.first, self.last) - 1, max(self.first, self.last)

    @property
    def subject_span(self) -> Span:
        return self.subject_start, self.subject_end

    @property
    def is_minus(self) -> bool:
        return self.first > self.last


class Match(NamedTuple):
    """A subject's HSPs, summed up."""

    identity: float  # these three are percentages
    query_cover: float
    subject_cover: float
    bitscore: float
    evalue: float
    query_start: int  # from 1; on a minus strand, the greater
    query_end: int


def by_subject(result: QueryResult, program: Program) -> Iterator[list[PrintedHsp]]:
    """Yield each subject's HSPs: the best subject first, and its best HSP first."""
    hsps = result.hits.hsps
    if not len(hsps):
        return
    columns = [hsps[name] for name in PrintedHsp._fields[:-2]]
    columns += printed_span(hsps, "query", len(result.query.letters), program)
    alignments = map(PrintedHsp._make, zip(*(column.tolist() for column in columns), strict=True))
    for _, group in itertools.groupby(alignments, key=lambda alignment: alignment.subject):
        yield list(group)


def bitscore_of(alignments: Sequence[PrintedHsp]) -> float:
    return max(alignment.bits for alignment in alignments)


def match_of(alignments: Sequence[PrintedHsp], query_length: int) -> Match:
    """Sum up a subject's best HSP and those on its strand that are mostly new in both sequences."""
    best, *others = alignments
    counted = [best]
    query_spans, subject_spans = [best.query_span], [best.subject_span]
    for other in others:
        # Otherwise one domain of the subject would cover every repeat of it in the query.
        is_new = _is_mostly_new(other.query_span, query_spans) and _is_mostly_new(other.subject_span, subject_spans)
        if is_new and other.is_minus == best.is_minus:
            counted.append(other)
            query_spans = _joined(query_spans, other.query_span)
            subject_spans = _joined(subject_spans, other.subject_span)
    ends = query_spans[0][0] + 1, query_spans[-1][1]
    return Match(
        100 * sum(one.identities for one in counted) / sum(one.length for one in counted),
        100 * _size(query_spans) / query_length,
        100 * _size(subject_spans) / best.subject_length,
        bitscore_of(alignments),
        best.evalue,
        *(ends[::-1] if best.is_minus else ends),
    )


def has_other_gene(result: QueryResult, program: Program, subject: int, match: Match) -> bool:
    """Tell whether another subject aligns strongly outside the match, and in another frame, unlike a further domain."""
    if not program.translates_query:
        return False
    hsps = result.hits.hsps
    middles = np.add(*printed_span(hsps, "query", len(result.query.letters), program)) / 2
    start, end = sorted((match.query_start, match.query_end))
    is_own = hsps["subject"] == subject
    is_apart = ((middles < start) | (middles > end)) & (hsps["query_frame"] != hsps["query_frame"][is_own][0])
    return bool(np.any(is_apart & ~is_own & (hsps["bits"] >= _SURE_GENE_BITS)))


def _is_mostly_new(span: Span, used: list[Span]) -> bool:
    return 2 * (_size(_joined(used, span)) - _size(used)) > _size([span])


def _joined(disjoint: list[Span], span: Span) -> list[Span]:
    union: list[Span] = []
    for start, end in sorted([*disjoint, span]):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], end)
        else:
            union.append((start, end))
    return union


def _size(disjoint: list[Span]) -> int:
    return sum(end - start for start, end in disjoint)
