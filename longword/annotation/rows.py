"""The table's rows, which every output is made from."""

from collections.abc import Sequence
from typing import NamedTuple

from longword.annotation.choice import Choice
from longword.annotation.queries import Query


class AnnotationRow(NamedTuple):
    """Its fields are the columns. None is a missing value."""

    query: str
    status: str
    subject: str | None
    description: str | None
    gene: str | None
    ec: str | None
    organism: str | None
    taxid: int | None
    identity: float | None
    query_cover: float | None
    subject_cover: float | None
    bitscore: float | None
    evalue: float | None
    query_start: int | None
    query_end: int | None
    database: str | None
    reciprocal: bool | None
    top_subject: str | None
    top_bitscore: float | None
    top_database: str | None
    query_length: int
    query_description: str | None


_HIT_COLUMNS = AnnotationRow._fields.index("top_subject") - AnnotationRow._fields.index("subject")


def row_of(query: Query, choice: Choice, databases: Sequence[str], reciprocal: bool) -> AnnotationRow:
    hit, top = choice.hit, choice.top
    chosen: Sequence[object] = [None] * _HIT_COLUMNS
    if hit is not None:
        names = (field or None for field in hit.name)
        chosen = (*names, *hit.match, databases[hit.database], hit.is_reciprocal if reciprocal else None)
    best = (None, None, None) if top is None else (top.subject, top.bitscore, databases[top.database])
    return AnnotationRow._make(
        (query.id, choice.status, *chosen, *best, len(query.sequence), query.description or None)
    )


def rounded_percent(percent: float) -> float:
    """To a tenth, but 100 only when nothing is missing."""
    return 100.0 if percent == 100 else min(round(percent, 1), 99.9)
