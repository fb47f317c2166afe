"""The kernel that writes a table's cells as lines of text."""

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.report.number_kernels import bits_style, evalue_style, write_integer, write_number

# How a column is written. The cells of TEXT are the numbers of strings.
INTEGER, TEXT, EVALUE, BITS, DIAMOND_EVALUE, DIAMOND_REAL = range(6)
DECIMALS = 6  # plus their number
_NEWLINE = ord("\n")


@inline
def _copy(text: NDArray[np.uint8], end: int, source: NDArray[np.uint8], first: int, last: int) -> int:
    for offset in range(last - first):
        text[np.uint64(end + offset)] = source[np.uint64(first + offset)]
    return end + last - first


@kernel
def write_rows(
    text: NDArray[np.uint8],
    row_ends: NDArray[np.int64],
    kinds: NDArray[np.int64],
    cells: NDArray[np.float64],
    strings: NDArray[np.uint8],
    starts: NDArray[np.int64],
) -> None:
    """Write each row of `cells` [columns, rows] to `text` as a line, and its end to `row_ends` [rows].

    `kinds` [columns] tells how to write each column. String i is `strings[starts[i] : starts[i + 1]]`, and string 0
    is the delimiter.
    """
    end = len(text[:0])  # a literal 0 would have `write_number` compiled twice
    delimiter, delimiter_length = strings[0], starts[1]
    for row in range(len(row_ends)):
        for column in range(len(kinds)):
            kind, value = kinds[column], cells[column, row]
            if kind == INTEGER:
                end = write_integer(text, end, int(value))
            elif kind == TEXT:
                end = _copy(text, end, strings, starts[int(value)], starts[int(value) + 1])
            else:
                if kind == EVALUE:
                    value, style = evalue_style(value)
                elif kind == BITS:
                    value, style = bits_style(value)
                elif kind == DIAMOND_EVALUE:
                    style = (2, 0, True) if value else (1, 0, False)
                elif kind == DIAMOND_REAL:
                    value, style = (value, (1, 0, False)) if value < 100 else (float(int(value)), (0, 0, False))
                else:
                    style = (kind - DECIMALS, 0, False)
                end = write_number(text, end, value, style)
            text[end] = delimiter
            end = end + 1 if delimiter_length == 1 else _copy(text, end, strings, 0, delimiter_length)
        end -= delimiter_length - 1
        text[end - 1] = _NEWLINE
        row_ends[row] = end
