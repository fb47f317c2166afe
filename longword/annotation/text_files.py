"""The TSV and the FASTA file."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from longword.annotation.queries import Query
from longword.annotation.rows import AnnotationRow, rounded_percent
from longword.report.numbers import format_evalue

FASTA_WIDTH = 80
_LINES_AT_ONCE = 1 << 12
_BREAKS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")  # some reader ends a line or a cell at each
# Spreadsheets evaluate the full-width signs too. An apostrophe gets another, so that the guard can be undone.
_FORMULA = re.compile(r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20]")


def one_line(text: str) -> str:
    return text if text.isprintable() else _BREAKS.sub(" ", text)


def text_cell(text: str) -> str:
    text = one_line(text)
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


_SPELLINGS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(AnnotationRow._fields, text_cell),
    **dict.fromkeys(("taxid", "query_start", "query_end", "query_length"), str),
    **dict.fromkeys(("identity", "query_cover", "subject_cover"), lambda percent: str(rounded_percent(percent))),
    **dict.fromkeys(("bitscore", "top_bitscore"), "{:.1f}".format),
    "evalue": lambda evalue: format_evalue(evalue, 2),
    "reciprocal": lambda is_reciprocal: "yes" if is_reciprocal else "no",
}


def tsv(rows: Iterable[AnnotationRow]) -> Iterator[bytes]:
    yield _line("\t".join(AnnotationRow._fields))
    for row in rows:
        cells = zip(_SPELLINGS.values(), row, strict=True)
        yield _line("\t".join(["" if value is None else spell(value) for spell, value in cells]))


def fasta(queries: Iterable[Query], rows: Iterable[AnnotationRow]) -> Iterator[bytes]:
    step = FASTA_WIDTH * _LINES_AT_ONCE
    for (_, _, sequence), row in zip(queries, rows, strict=True):
        yield _line(f">{one_line(new_title(row))}")
        for first in range(0, len(sequence), step):
            starts = range(first, min(first + step, len(sequence)), FASTA_WIDTH)
            yield b"\n".join([sequence[start : start + FASTA_WIDTH] for start in starts]) + b"\n"


def new_title(row: AnnotationRow) -> str:
    """The organism is the subject's, so it stays out."""
    modifiers = (f"[{key}={value}]" for key, value in (("gene", row.gene), ("similar_to", row.subject)) if value)
    return " ".join(filter(None, (row.query, row.description or row.query_description, *modifiers)))


def _line(text: str) -> bytes:
    return f"{text}\n".encode(errors="replace")
