"""Where the launcher's reports differ from Longword's own, so that programs take them for DIAMOND's."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import Defline, plain_defline, reduced_id, titles_in
from longword.report.columns import Column, Rows, Values
from longword.report.context import Context
from longword.report.formats import INTEGER_COLUMNS, REAL_COLUMNS
from longword.report.taxon_columns import taxids_of
from longword.sequences.packed import letters_of


def diamond_column(rows: Rows, keyword: str) -> Column:
    return _COLUMNS[keyword](rows) if keyword in _COLUMNS else rows.column(keyword)


def diamond_placeholder(keyword: str) -> str:
    """Give the cell of a query without hits."""
    return "0" if keyword == "qframe" else "-1" if keyword in INTEGER_COLUMNS | REAL_COLUMNS else "*"


def diamond_evalue(evalue: float) -> str:
    return f"{evalue:.2e}" if evalue else "0.0"


def diamond_bits(bits: float) -> str:
    return f"{bits:.1f}" if bits < 100 else str(int(bits))


def diamond_hit(ordinal: int, context: Context, is_numbered: bool) -> tuple[str, str, str]:
    """Give a subject's id, title and accession for XML."""
    first, *others = _names(ordinal, context)
    title = " >".join([first.title if is_numbered else first.description, *(other.title for other in others)])
    return f"gnl|BL_ORD_ID|{ordinal}" if is_numbered else first.seqid, title, reduced_id(first.seqid)


def _names(ordinal: int, context: Context) -> list[Defline]:
    return [plain_defline(title) for name in context.database.deflines(ordinal) for title in titles_in(name.title)]


def _of_names(column: Callable[[list[Defline]], object], rows: Rows) -> Values:
    ordinals, numbers = rows.subjects
    return Values([column(_names(ordinal, rows.context)) for ordinal in ordinals.tolist()], numbers)


def _coverage(span: tuple[NDArray[np.int64], NDArray[np.int64]], lengths: NDArray[np.integer]) -> NDArray[np.float64]:
    return (np.abs(span[1] - span[0]) + 1) * 100.0 / lengths


def _starred(column: Column) -> Values:
    assert isinstance(column, Values)
    return column._replace(values=["*" if value is None else value for value in column.values])


_COLUMNS: dict[str, Callable[[Rows], Column]] = {
    "sseqid": lambda rows: rows.column("saccver"),
    "sallseqid": partial(_of_names, lambda names: [name.seqid for name in names]),
    "stitle": partial(_of_names, lambda names: names[0].title),
    "salltitles": partial(_of_names, lambda names: [name.title for name in names]),
    "staxids": lambda rows: rows.of_subjects(lambda names, _: list(filter(None, taxids_of(names)))),
    "qframe": lambda rows: rows.hsps["query_frame"],
    "qstrand": lambda rows: Values("+-", (rows.hsps["query_frame"] < 0).astype(np.int64)),
    "qseq": lambda rows: rows.query_parts(partial(letters_of, molecule=rows.context.settings.program.query_molecule)),
    "sseq": lambda rows: rows.of_alignments(lambda text: text.subject.text),
    "qqual": lambda rows: _starred(rows.column("qqual")),
    "full_qqual": lambda rows: _starred(rows.column("full_qqual")),
    "qcovhsp": lambda rows: _coverage(rows.query_span, rows.query_lengths),
    "scovhsp": lambda rows: _coverage(rows.subject_span, rows.hsps["subject_length"]),
}
