"""Formats 6, 10 and 20: one line of columns for each HSP."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from longword.pipeline.results import BatchResult
from longword.report import table_kernel
from longword.report.columns import Rows, Texts, Values, pieces, texts_of
from longword.report.context import CONVERGED, Context, to_bytes
from longword.report.formats import Format
from longword.report.names import printable, without_formula
from longword.report.number_kernels import LONGEST_NUMBER

_KINDS = {
    "evalue": table_kernel.EVALUE,
    "bitscore": table_kernel.BITS,
    "pident": table_kernel.THREE_DECIMALS,
    "ppos": table_kernel.TWO_DECIMALS,
}


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    if report_format.header:
        yield to_bytes(report_format.delimiter.join(report_format.columns) + "\n")
    for batch in batches:
        for rows in pieces(batch, report_format.columns, context):
            yield lines_of(rows, report_format)[0]
        # As in BLAST+. A batch with rounds holds one query's, and a header shows that the reader wants only rows.
        if batch.rounds and batch.rounds[-1].converged and not report_format.header:
            yield CONVERGED.encode()


def lines_of(rows: Rows, report_format: Format) -> tuple[bytes, NDArray[np.int64]]:
    """Format the rows, and return the text and where each line ends."""
    columns, size = report_format.columns, len(rows.hsps)
    kinds, cells = np.empty(len(columns), np.int64), np.empty((len(columns), size))
    strings = [np.frombuffer(to_bytes(report_format.delimiter), np.uint8)]
    lengths = [np.array([0, len(strings[0])])]
    room = cells.size * (LONGEST_NUMBER + len(strings[0]))
    for place, keyword in enumerate(columns):
        column = rows.column(keyword)
        if isinstance(column, Values):
            separator = "<>" if keyword == "salltitles" else ";"
            column = texts_of([_cell(value, separator) for value in column.values], column.numbers)
        if isinstance(column, Texts):
            column = _escaped(column, report_format)
            kinds[place], cells[place] = table_kernel.TEXT, column.numbers + (sum(map(len, lengths)) - 1)
            strings.append(column.text)
            lengths.append(np.diff(column.starts))
            room += lengths[-1][column.numbers].sum()
        else:
            kinds[place], cells[place] = _KINDS.get(keyword, table_kernel.INTEGER), column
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
