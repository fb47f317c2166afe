"""The table's rows, which every output is made from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from longword.annotation.choice import Choice, ChosenHit
from longword.annotation.informative import says_anything
from longword.annotation.rules import Rules
from longword.annotation.spool import Query
from longword.annotation.titles import Name, best_name
from longword.database.deflines import plain_defline

SUBJECT, QUERY = "subject", "query"  # whose title a description is from


class AnnotationRow(NamedTuple):
    """A row of the table. None is a missing value. Scripts count columns, so new fields go last."""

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
    subject_description: str | None
    description_from: str | None
    failed_cutoffs: str | None
    distant: bool | None


def row_of(query: Query, choice: Choice, databases: Sequence[str], rules: Rules, reciprocal: bool) -> AnnotationRow:
    hit, top = choice.hit, choice.top
    cells: dict[str, Any] = dict.fromkeys(AnnotationRow._fields)
    cells.update(query=query.id, status=choice.status, query_length=len(query.sequence))
    cells.update(query_description=query.description)
    if top is not None:
        cells.update(top_subject=top.subject, top_bitscore=top.match.bitscore, top_database=databases[top.database])
    if hit is not None:
        cells.update(hit.match._asdict(), database=databases[hit.database])
        cells["subject"], cells["subject_description"], *fields = hit.name
        cells.update(zip(("gene", "ec", "organism", "taxid"), fields, strict=True))
        cells["description"], cells["description_from"] = _better_description(query, hit)
        cells["reciprocal"] = hit.is_reciprocal if reciprocal else None
        cells["distant"] = hit.match.identity < rules.close_identity
    elif top is not None:
        cells.update(top.match._asdict(), failed_cutoffs=",".join(rules.failed(top.match)))
    return AnnotationRow._make(None if cell == "" else cell for cell in cells.values())


def own_name(identifier: str, description: str | None) -> tuple[Name, bool]:
    """Parse a query's own title, and tell whether it is informative."""
    return best_name([plain_defline(f"{identifier} {description or ''}")])


def _better_description(query: Query, hit: ChosenHit) -> tuple[str, str]:
    """Choose a description, and say whose it is. An uninformative hit's replaces only one that says nothing."""
    theirs = hit.name.description
    if not hit.is_informative:
        own = own_name(query.id, query.description)[0].description
        if own and (says_anything(own) or not theirs):
            return own, QUERY
    return theirs, SUBJECT if theirs else ""


def rounded_percent(percent: float, *cutoffs: float) -> float:
    """Round to a tenth, but to 100 only when nothing is missing, and never up to a cutoff that was failed."""
    rounded = round(percent, 1)
    return round(rounded - 0.1, 1) if any(percent < cutoff <= rounded for cutoff in (*cutoffs, 100)) else rounded
