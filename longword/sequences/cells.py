"""Lines of a table, as spreadsheets, R and pandas save them."""

import re
from collections.abc import Sequence

ROWS_ABOVE_HEADER = 10  # at most

_QUOTED = r'"((?:[^"]|"")*+)"'
_CELLS: dict[str | None, re.Pattern[str]] = {
    **{mark: re.compile(rf"(?:^|{mark})(?: *=?{_QUOTED} *(?={mark}|\Z)|([^{mark}]*))") for mark in "\t;,"},
    None: re.compile(rf"=?{_QUOTED}(?!\S)|(\S+)"),
}
# Empty rows, comments (which a formula's error is not), Excel's note of the delimiter, and the fences of Markdown.
_NO_ROW = re.compile(r'[\s,;"]*\Z|\s*"?#(?!N/A\b|(?:DIV/0|REF|VALUE|NUM)!|NAME\?)|"?sep=."?\s*\Z|```')


def is_row(line: str) -> bool:
    return not _NO_ROW.match(line)


def ends_inside_cell(line: str) -> bool:
    """Whether a quoted cell goes on in the next line."""
    return bool(line.count('"') % 2 and re.search(r'(?:^|[\t,;])"(?:[^"]|"")*+\Z', line))


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """Without their quotes and outer spaces. With no delimiter, any white space is one.

    The csv module would limit a cell's length, for the whole process.
    """
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    padded = f" {line}" if delimiter and line.startswith(delimiter) else line
    return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in _CELLS[delimiter].findall(padded)]


def cell_at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def delimiters_of(lines: Sequence[str]) -> list[str]:
    """Those that split any of the lines; first the one that splits the most."""
    counts = {mark: sum(mark in line and len(split_cells(line, mark)) > 1 for line in lines) for mark in "\t;,"}
    return sorted(filter(counts.__getitem__, counts), key=lambda mark: -counts[mark])


def heading_words(cell: str) -> list[str]:
    """`NCBI_TaxID` has ncbi, tax and id."""
    return [word.lower() for word in re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|[0-9]+", cell[:100])]
