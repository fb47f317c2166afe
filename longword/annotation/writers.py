"""Writes the table as TSV or Parquet, and the renamed queries as FASTA."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, BinaryIO, get_args, get_type_hints

from longword.annotation.choice import Choice
from longword.annotation.informative import says_anything
from longword.annotation.rows import SUBJECT, AnnotationRow, own_name, rounded_percent
from longword.annotation.rules import MEASURES, Rules
from longword.annotation.spool import Query
from longword.report.names import without_formula
from longword.report.numbers import format_evalue

FASTA_WIDTH = 80
_LINES_AT_ONCE = 1 << 12
_BREAKS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")  # some reader ends a line or a cell at each
_DISTANT = " (distant homolog)"
_EARLIER_HIT = re.compile(r"(?:^| )\[similar_to=\S*\]$")
_PARQUET_GROUP_ROWS = 1 << 14


def one_line(text: str) -> str:
    return text if text.isprintable() else _BREAKS.sub(" ", text)


def text_cell(text: str) -> str:
    text = without_formula(one_line(text))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


_SPELLINGS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(AnnotationRow._fields, text_cell),
    **dict.fromkeys(("taxid", "query_start", "query_end", "query_length"), str),
    **dict.fromkeys(("bitscore", "top_bitscore"), "{:.1f}".format),
    "evalue": lambda evalue: format_evalue(evalue, 2),
    **dict.fromkeys(("reciprocal", "distant"), lambda is_so: "yes" if is_so else "no"),
}


def _percent_cell(cutoffs: list[float], percent: float) -> str:
    return str(rounded_percent(percent, *cutoffs))


def tsv(rows: Iterable[AnnotationRow], rules: Rules) -> Iterator[bytes]:
    spellings = _SPELLINGS | {measure: partial(_percent_cell, rules.borders(measure)) for measure in MEASURES}
    yield _line("\t".join(AnnotationRow._fields))
    for row in rows:
        cells = zip(spellings.values(), row, strict=True)
        yield _line("\t".join(["" if value is None else spell(value) for spell, value in cells]))


def fasta(queries: Iterable[Query], rows: Iterable[AnnotationRow], choices: Iterable[Choice]) -> Iterator[bytes]:
    step = FASTA_WIDTH * _LINES_AT_ONCE
    for (_, _, sequence), row, choice in zip(queries, rows, choices, strict=True):
        yield _line(f">{one_line(new_title(row, choice.has_several_genes))}")
        for first in range(0, len(sequence), step):
            starts = range(first, min(first + step, len(sequence)), FASTA_WIDTH)
            yield b"\n".join([sequence[start : start + FASTA_WIDTH] for start in starts]) + b"\n"


def new_title(row: AnnotationRow, has_several_genes: bool) -> str:
    """Make a query's title for annotated.fa.

    The organism is the subject's, so it stays out. So does the gene, if the hit is distant or names nothing here.
    """
    text, gene = row.query_description, None if row.distant or has_several_genes else row.gene
    if row.description and row.description_from == SUBJECT and not has_several_genes:
        text = row.description
        if row.distant and says_anything(text) and not text.endswith(_DISTANT):
            text += _DISTANT
    elif text and row.subject:
        own, is_informative = own_name(row.query, text)
        text, gene = _EARLIER_HIT.sub("", text), None if is_informative or own.gene else gene
    modifiers = (f"[{key}={value}]" for key, value in (("gene", gene), ("similar_to", row.subject)) if value)
    return " ".join(filter(None, (row.query, text, *modifiers)))


def _line(text: str) -> bytes:
    return f"{text}\n".encode(errors="replace")


def write_parquet(rows: Iterable[AnnotationRow], file: BinaryIO) -> None:
    """Write the table typed, unrounded, and with its text untouched."""
    import pyarrow
    import pyarrow.parquet

    types = {str: pyarrow.string(), int: pyarrow.int64(), float: pyarrow.float64(), bool: pyarrow.bool_()}
    schema = pyarrow.schema(
        (name, types[(*get_args(hint), hint)[0]]) for name, hint in get_type_hints(AnnotationRow).items()
    )
    remaining = iter(rows)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        while group := list(itertools.islice(remaining, _PARQUET_GROUP_ROWS)):
            writer.write_table(pyarrow.table([*map(list, zip(*group, strict=True))], schema=schema))
