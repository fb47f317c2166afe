"""Formats 6, 10 and 20: one line of columns for each HSP."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import HSP
from longword.database.runs import starts_of
from longword.pipeline.results import BatchResult
from longword.report import table_kernel
from longword.report.columns import Column, Rows, Texts, Values, pieces, texts_of
from longword.report.context import CONVERGED, Context, to_bytes
from longword.report.diamond import diamond_column, diamond_placeholder
from longword.report.formats import QUERY_COLUMNS, REAL_COLUMNS, SHARE_COLUMNS, Format
from longword.report.names import printable, without_formula
from longword.report.number_kernels import LONGEST_NUMBER

_KINDS = {
    "bitscore": table_kernel.BITS,
    **dict.fromkeys(("pident", "approx_pident", "corrected_bitscore"), table_kernel.DECIMALS + 3),
    **dict.fromkeys(SHARE_COLUMNS, table_kernel.DECIMALS + 6),
    "evalue": table_kernel.EVALUE,
    "ppos": table_kernel.DECIMALS + 2,
}
_DIAMOND_KINDS = (
    _KINDS
    | dict.fromkeys(REAL_COLUMNS - {*SHARE_COLUMNS} | {"qcovhsp", "scovhsp"}, table_kernel.DIAMOND_REAL)
    | {"evalue": table_kernel.DIAMOND_EVALUE}
)


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    if diamond := context.layout.diamond:
        yield to_bytes(diamond.preamble)
    if report_format.header:
        yield to_bytes(report_format.delimiter.join(report_format.columns) + "\n")
    for batch in batches:
        if report_format.unaligned:
            yield from chain.from_iterable(lines_by_query(batch, report_format, context))
        else:
            yield from (lines_of(rows, report_format)[0] for rows in pieces(batch, report_format.columns, context))
        # As in BLAST+. A batch with rounds holds one query's, and a header shows that the reader wants only rows.
        if batch.rounds and batch.rounds[-1].converged and not report_format.header:
            yield CONVERGED.encode()


def lines_by_query(batch: BatchResult, report_format: Format, context: Context) -> Iterator[Iterator[bytes]]:
    """Yield each query's lines, which must be taken before the next query's. One without hits may get a line too."""
    sizes = np.diff(batch.bounds)
    lacking = replace(batch, hsps=np.zeros((sizes == 0).sum(), HSP), bounds=starts_of(sizes == 0))
    hits = _Lines(lines_of(rows, report_format) for rows in pieces(batch, report_format.columns, context))
    own = [keyword for keyword in report_format.columns if keyword in QUERY_COLUMNS]
    others = _Lines(lines_of(rows, report_format, has_hits=False) for rows in pieces(lacking, own, context))
    for size in sizes.tolist():
        yield hits.take(size) if size or not report_format.unaligned else others.take(1)


class _Lines:
    def __init__(self, pieces: Iterator[tuple[bytes, NDArray[np.int64]]]) -> None:
        self._pieces, self._text, self._starts, self._row = pieces, b"", [0], 0

    def take(self, count: int) -> Iterator[bytes]:
        while count:
            if self._row == len(self._starts) - 1:
                self._text, ends = next(self._pieces)
                self._starts, self._row = [0, *ends.tolist()], 0
            first, self._row = self._row, min(self._row + count, len(self._starts) - 1)
            count -= self._row - first
            yield self._text[self._starts[first] : self._starts[self._row]]


def _column(rows: Rows, keyword: str, has_hits: bool) -> Column:
    is_known = has_hits or keyword in QUERY_COLUMNS
    if rows.context.layout.diamond is None:
        return rows.column(keyword) if is_known else rows.missing()
    return diamond_column(rows, keyword) if is_known else rows.missing()._replace(values=[diamond_placeholder(keyword)])


def lines_of(rows: Rows, report_format: Format, has_hits: bool = True) -> tuple[bytes, NDArray[np.int64]]:
    """Format the rows, and return the text and where each line ends."""
    columns, size = report_format.columns, len(rows.hsps)
    kinds, cells = np.empty(len(columns), np.int64), np.empty((len(columns), size))
    strings = [np.frombuffer(to_bytes(report_format.delimiter), np.uint8)]
    lengths = [np.array([0, len(strings[0])])]
    room = cells.size * (LONGEST_NUMBER + len(strings[0]))
    styles = _KINDS if rows.context.layout.diamond is None else _DIAMOND_KINDS
    for place, keyword in enumerate(columns):
        column = _column(rows, keyword, has_hits)
        if isinstance(column, Values):
            separator = "<>" if keyword in ("salltitles", "slineages") else ";"
            column = texts_of([_cell(value, separator) for value in column.values], column.numbers)
        if isinstance(column, Texts):
            column = _escaped(column, report_format)
            kinds[place], cells[place] = table_kernel.TEXT, column.numbers + (sum(map(len, lengths)) - 1)
            strings.append(column.text)
            lengths.append(np.diff(column.starts))
            room += lengths[-1][column.numbers].sum()
        else:
            kinds[place], cells[place] = styles.get(keyword, table_kernel.INTEGER), column
    text, row_ends = np.empty(room, np.uint8), np.empty(size, np.int64)
    table_kernel.write_rows(text, row_ends, kinds, cells, np.concatenate(strings), np.concatenate(lengths).cumsum())
    return text[: row_ends[-1]].tobytes(), row_ends


def _cell(value: object, separator: str) -> str:
    if isinstance(value, list):
        return separator.join(_cell(item, separator) for item in value)
    return "N/A" if value is None else str(value)


def _escaped(column: Texts, report_format: Format) -> Texts:
    """Put spaces for control characters, guard CSV's formulas, and quote as CSV does unless the delimiter is a tab."""
    delimiter = report_format.delimiter
    text, quotes = column.text.tobytes(), delimiter != "\t"
    has_controls = column.text.min(initial=ord(" ")) < ord(" ") or b"\x7f" in text
    guards = report_format.is_csv and not _starts_plainly(column)
    if not (has_controls or guards or (quotes and (b'"' in text or to_bytes(delimiter) in text))):
        return column
    cells = [printable(string.decode(errors="surrogateescape")) for string in column.strings()]
    if guards:
        cells = list(map(without_formula, cells))
    if quotes:
        cells = ['"' + cell.replace('"', '""') + '"' if '"' in cell or delimiter in cell else cell for cell in cells]
    return texts_of(cells, column.numbers)


def _starts_plainly(column: Texts) -> bool:
    """Tell whether each string starts with a letter or a digit, and so is no formula."""
    firsts = column.text[column.starts[:-1][np.diff(column.starts) > 0]]
    return firsts.tobytes().isalnum()
