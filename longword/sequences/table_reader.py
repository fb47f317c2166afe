"""Tables as people type them and as spreadsheets, R and pandas save them: of sequences, ids or taxids."""

import csv
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from statistics import mode
from typing import NamedTuple

from longword.sequences import limits

log = logging.getLogger("longword")

Line = tuple[int, str]  # its number and its text
MARKS = "\t;,"
MISSING = frozenset(["", *"- ? na n/a n.d. tbd nan none null <na> #n/a #div/0! #ref! #value! #num! #name?".split()])

_HEAD_LINES, _HEAD_LETTERS = 200, 1 << 23
_ROWS_ABOVE_HEADER = 10  # at most
_LINES_OF_CELL = 1000  # at most; a quote that closes no sooner is a stray one
# Empty rows, Excel's note of the delimiter, and the fences of Markdown.
_NO_ROW = re.compile(r'[\s,;"]*\Z|"?sep=."?\s*\Z|```')
_COMMENT = re.compile(r"\s*#(?![0-9]|N/A)")
_NAMES = re.compile("(?i)id|name|accession|gene|protein")
_TOTAL = re.compile(r'"?(?:Grand )?(?:Totals?|TOTALS?|Sum):?"?[\s,;][^A-Za-z]*')


class TableRow(NamedTuple):
    line: int
    text: str  # of its first line
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table:
    """The rows of `lines`, whose layout is judged by the first of them, `head`.

    `fits` tells a cell of the kind that is sought, and `column_of` finds the heading of such cells in a header.
    The delimiter is one of `marks`, or else a space, which stands for any white space.
    """

    def __init__(
        self,
        head: list[Line],
        lines: Iterable[Line],
        column_of: Callable[[list[str]], int | None],
        fits: Callable[[str], bool],
        marks: str = MARKS,
    ) -> None:
        self._lines, self._column_of, self._fits = lines, column_of, fits
        self.delimiter = self._delimiter(head, marks)
        rows = list(_split(head, self.delimiter))
        filled = [row for row in rows if self.has_data(row) and not _COMMENT.match(row.text)] or rows
        self.width = mode([len(row.cells) for row in reversed(filled)] or [1])  # the cells of most rows
        self.sample = [row for row in rows if not self.is_comment(row)]  # the rows of `head` below the header
        self.header: list[str] = []
        self.column: int | None = None  # that the header names
        self._header_row: TableRow | None = None
        if header := self._find_header() or self._commented_header(rows):
            self.take_header(header)

    def __iter__(self) -> Iterator[TableRow]:
        """Yield the rows below the header, with comments, but without a total or the header of a joined table."""
        rows = _split(self._lines, self.delimiter)
        return filter(self._is_below_header, rows) if self._header_row else rows

    def is_comment(self, row: TableRow) -> bool:
        """Tell whether a row starts with a `#` that is not part of an id such as #1, or of a formula's error."""
        first = row.cells[0]
        if not first.startswith("#") or first.lower() in MISSING or self._fits(first):
            return False
        return not (first[1:2].isdecimal() and len(row.cells) == self.width > 1)

    def take_header(self, row: TableRow) -> None:
        self._header_row, self.header = row, self._headings(row)
        self.sample = list(filter(self._is_below_header, self.sample))
        if self._has_row_names(row):
            self.header.insert(0, "")
        self.column = self._column_of(self.header)

    def skip_unknown_header(self, name: str) -> None:
        """Skip the rows of mere words at the top of a table that has no known heading, with a warning."""
        words = list(itertools.takewhile(self._is_words, self.sample))
        if not self.header and self.width > 1 and 0 < len(words) < min(len(self.sample), _ROWS_ABOVE_HEADER + 1):
            first = self.sample[len(words)]
            self.take_header(words[-1])
            self.header += [""] * (self.width - len(self.header))  # it may be a title
            message = "%s, line %d: the rows start here; what is above is taken for a header"
            log.warning(message, name, first.line)

    def _delimiter(self, head: list[Line], marks: str) -> str:
        """Return the first mark that parts the most rows, or a space if that parts over twice as many."""

        def parted(mark: str) -> tuple[int, int]:
            rows = [row for row in _split(head, mark) if len(row.cells) > 1 and not _COMMENT.match(row.text)]
            return len(rows), sum(map(self.has_data, rows))

        mark = max((mark for mark in marks if any(mark in text for _, text in head)), key=parted, default=" ")
        return mark if mark == " " or 2 * parted(mark)[0] >= max(parted(" ")[0], 1) else " "

    def _find_header(self) -> TableRow | None:
        """Return the fullest row with a heading. It may stand below a title, but not below the rows of any table."""
        header, most = None, 0
        for row in self.sample[: _ROWS_ABOVE_HEADER + 1]:
            cells = self._headings(row)
            parts = cells if len(cells) > 1 else re.split(r"[\t;,](?! )", cells[0])
            has_data = any(map(self._fits, parts))
            if (filled := sum(map(bool, cells))) >= most + has_data and self._column_of(cells) is not None:
                header, most = row, filled
            elif has_data and (header or sum(map(bool, parts)) >= min(self.width, 2)):
                break
        return header

    def _commented_header(self, rows: list[TableRow]) -> TableRow | None:
        """Return the last comment above the rows, if it is such as `#id,taxid`."""
        comments = list(itertools.takewhile(self.is_comment, rows))
        if not comments or self.delimiter == " " or not len(comments[-1].cells) == self.width > 1:
            return None
        column = self._column_of(self._headings(comments[-1]))
        return comments[-1] if column is not None and any(self._fits(row.cell(column)) for row in self.sample) else None

    def _has_row_names(self, header: TableRow) -> bool:
        """Tell whether each row starts with R's name for it, which has no heading."""
        rows, column = self.sample, self._column_of(self.header) or 0
        if {len(row.cells) for row in rows} != {len(self.header) + 1} or not any(row.cells[-1] for row in rows):
            return False
        gain = sum(self._fits(row.cells[column + 1]) - self._fits(row.cells[column]) for row in rows)
        return header.text.startswith('"') or rows[0].cells[0] == "1" or (gain > 0 and self.delimiter != " ")

    def _headings(self, row: TableRow) -> list[str]:
        if self.delimiter == " " and self.width == 1:  # then a space parts nothing, as in "Protein ID"
            return [" ".join(row.cells)]
        return [row.cells[0].lstrip("# "), *row.cells[1:]]

    def _is_below_header(self, row: TableRow) -> bool:
        header = self._header_row
        assert header
        is_repeat = row.cells == header.cells or (len(row.cells) > 1 and row.text.lower() == header.text.lower())
        return row.line > header.line and not is_repeat and not _TOTAL.fullmatch(row.text)

    def has_data(self, row: TableRow) -> bool:
        return any(map(self._fits, row.cells))

    def _is_words(self, row: TableRow) -> bool:
        if any(map(_NAMES.fullmatch, row.cells)):  # then a word in capitals is a heading, not a peptide
            return not re.search(r"\b[0-9]|[A-Za-z]{15}", row.text)
        is_missing = any(cell and cell.lower() in MISSING for cell in row.cells)
        return not (is_missing or re.search("[0-9]|[A-Z]{4}", row.text) or self.has_data(row))


def peek(lines: Iterator[Line]) -> tuple[list[Line], Iterator[Line]]:
    """Return enough lines to judge a table by, and all the lines."""
    head, count, letters = [], 0, 0
    for line in lines:
        head.append(line)
        count, letters = count + len(texts_of([line])), letters + len(line[1]) + 1
        if count == _HEAD_LINES or letters > _HEAD_LETTERS:
            break
    return head, itertools.chain(head, lines)


def texts_of(lines: Iterable[Line]) -> list[str]:
    """Return the lines that are neither empty rows nor comments."""
    return [text for _, text in lines if not (_NO_ROW.match(text) or _COMMENT.match(text))]


def heading_words(cell: str) -> list[str]:
    """Split a heading into words: `NCBI_TaxID` has ncbi, tax and id."""
    return [word.lower() for word in re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|[0-9]+", cell[:100])]


def _split(lines: Iterable[Line], delimiter: str) -> Iterator[TableRow]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LONGEST_LINE))  # a cell may hold a chromosome
    dialect = csv.reader([], delimiter=delimiter, skipinitialspace=True).dialect
    (unread,) = itertools.tee(lines, 1)
    for number, text in unread:
        if _NO_ROW.match(text):
            continue
        if delimiter == " " or '"' not in text or _COMMENT.match(text):
            cells = next(csv.reader([" ".join(text.split()) if delimiter == " " else text], dialect))
        else:  # a quoted cell may go on in the lines ahead
            ahead = itertools.chain([(number, text)], itertools.islice(itertools.tee(unread)[1], _LINES_OF_CELL))
            reader = csv.reader((line + "\n" for _, line in ahead), dialect, strict=True)
            try:
                cells = next(reader)
                if any("\n" in cell and "\t" in cell for cell in cells):
                    raise csv.Error("two stray quotes enclose rows")
                list(itertools.islice(unread, reader.line_num - 1))
            except csv.Error:  # then the row is this line alone; most programs that write tabs do not quote
                cells = next(
                    csv.reader([text], dialect, quoting=csv.QUOTE_NONE if delimiter == "\t" else csv.QUOTE_MINIMAL)
                )
            cells = [cell[2:-1] if cell.startswith('="') else cell for cell in cells]  # Excel's guard for text
        yield TableRow(number, text, list(map(str.strip, cells)))
