"""Files that list ids, GIs or taxids: text with one a row, or the binary forms of blastdb_aliastool."""

import logging
import os
import re
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.deflines import LARGEST_TAXID
from longword.database.list_rows import (
    MISSING,
    Header,
    Line,
    find_header,
    id_column,
    id_in,
    place,
    read_rows,
    taxid_column,
    whole_number,
)
from longword.database.selection import find
from longword.errors import InputError, LongwordError
from longword.sequences.cells import ROWS_ABOVE_HEADER, cell_at, delimiters_of, split_cells
from longword.sequences.sources import display_name

log = logging.getLogger("longword")

_BINARY_GIS = {b"\xff\xff\xff\xff": ">u4", b"\xff\xff\xff\xfc": ">u8"}
_LONG_ID = 0xFF  # in place of an id's length, says that four bytes of length follow
_JUDGED_ROWS = 1000
_MAY_BE_CELLS = re.compile(r"[,;\"'\u2018\u201c]|^[0-9]+\.0$")


class IdRow(NamedTuple):
    line: int
    identifier: str
    cells: list[str]  # the others of its row
    headings: list[str] | None = None  # of those


def read_ids(path: str, database: SequenceDatabase | None = None) -> list[str]:
    if (data := _binary(path, b"\0")) is not None:
        try:
            return _binary_ids(data)
        except (struct.error, IndexError, OverflowError):
            raise _damaged(path) from None
    return [row.identifier for row in read_id_rows(path, database)]


def read_id_rows(path: str, database: SequenceDatabase | None) -> list[IdRow]:
    """An id is the first word of its line, or a cell of a table. Ids may hold commas, so `database` tells which.

    Without one, it is the first word.
    """
    rows = read_rows(path)
    words = [IdRow(row.number, word.removeprefix(">"), rest) for row in rows for word, *rest in [row.text.split()]]
    words = [row for row in words if row.identifier]
    doubtful = {row.identifier for row in words if _MAY_BE_CELLS.search(row.identifier)}
    delimiters = [*delimiters_of([row.text for row in rows[:_JUDGED_ROWS]]), None]
    headers = {delimiter: find_header(rows, delimiter, id_column) for delimiter in delimiters}
    if database is None or not (doubtful or any(headers.values())):
        return words

    first_columns = [reading for mark in delimiters for reading in _first_column(rows, mark, headers[mark])]
    named_columns = [
        _column(rows, mark, header, column)
        for mark, header in headers.items()
        if header and (column := id_column(header.cells) or int(not header.cells[0]))
    ]
    listed = {row.identifier for reading in [words, *first_columns, *named_columns] for row in reading}
    known = {identifier for identifier, ordinals in find(database, listed).items() if ordinals}
    if not known.isdisjoint(doubtful):
        return words

    def count(reading: list[IdRow]) -> int:
        return sum(row.identifier in known for row in reading)

    best = max([*first_columns, words], key=count)
    return best if count(best) else max([*named_columns, best], key=count)


def _first_column(rows: list[Line], delimiter: str | None, header: Header | None) -> Iterator[list[IdRow]]:
    """The ways to read it, the likeliest first."""
    if header and not header.cells[0]:  # it numbers the rows
        return
    if header:
        yield _column(rows, delimiter, header, 0)
    yield _column(rows, delimiter, None, 0)
    if delimiter in (",", ";") and not header:  # ids side by side, as -entry takes them
        table = [(row.number, split_cells(row.text, delimiter)) for row in rows]
        is_table = len(table) > 1 and len({len(cells) for _, cells in table}) == 1
        if not is_table and not any(" " in cell for _, cells in table for cell in cells):
            yield [IdRow(number, id_in(cell), []) for number, cells in table for cell in cells if id_in(cell)]


def _column(rows: list[Line], delimiter: str | None, header: Header | None, column: int) -> list[IdRow]:
    headings = header.cells[:column] + header.cells[column + 1 :] if header else None
    reading = []
    for row in rows[header.position + 1 :] if header else rows:
        cells = split_cells(row.text, delimiter)
        if identifier := id_in(cell_at(cells, column)):
            others = cells[:column] + cells[column + 1 :]
            words = others if header else " ".join([*cells[0].split()[1:], *others]).split()
            reading.append(IdRow(row.number, identifier, words, headings))
    return reading


def read_gis(path: str) -> list[int]:
    if (data := _binary(path, b"\xff\xff")) is None:
        return _read_numbers(path, "GI", 10**18)
    dtype = np.dtype(_BINARY_GIS.get(data[:4], "u1"))
    if data[:4] not in _BINARY_GIS or len(data) != 8 + int.from_bytes(data[4:8]) * dtype.itemsize:
        raise _damaged(path)
    return np.frombuffer(data, dtype, offset=8).tolist()


def read_taxids(path: str) -> list[int]:
    return _read_numbers(path, "taxid", LARGEST_TAXID)


def parse_taxid(text: str, place: str, error: type[LongwordError] = InputError) -> int:
    return _number(text, place, "taxid", LARGEST_TAXID, error)


def _read_numbers(path: str, noun: str, largest: int) -> list[int]:
    rows = read_rows(path)
    if all(row.text.isdecimal() for row in rows):
        return [_number(row.text, place(path, row.number), noun, largest, InputError) for row in rows]
    numbers, gaps = [], []
    for line, cell in _number_cells(path, rows, noun):
        if cell.lower() in MISSING:
            gaps.append(line)
        else:
            numbers.append(_number(cell, place(path, line), noun, largest, InputError))
    if gaps:
        log.warning("%s: the row has no %s, and is skipped (%d in all)", place(path, gaps[0]), noun, len(gaps))
    return numbers


def _number_cells(path: str, rows: list[Line], noun: str) -> list[tuple[int, str]]:
    """With its line, each cell of the column that is headed by `noun`, or else of the first."""
    delimiter = next(iter(delimiters_of([row.text for row in rows[:_JUDGED_ROWS]])), None)

    def column_of(cells: Sequence[str]) -> int | None:
        if noun == "taxid" and (column := taxid_column(cells)) is not None:
            return column
        return id_column(cells) if sum(map(bool, cells)) == 1 else None

    def first_cell(row: Line, delimiter: str | None) -> str:
        cell = split_cells(row.text.lstrip(), delimiter or "\t")[0]
        is_grouped = re.fullmatch(r"[0-9]{1,3}([\xa0\u202f][0-9]{3})+([.,]0+)?", cell)
        return cell if is_grouped or not cell else id_in(cell)

    # A heading such as "NCBI Taxonomy ID" is one cell, unless the rows have as many words.
    is_spaced = delimiter is None and len(split_cells(rows[-1].text.replace("\xa0", ""), None)) > 1
    mark = delimiter or (None if is_spaced else "\t")
    header = find_header(rows, mark, column_of)
    if header and all(whole_number(first_cell(row, delimiter)) is None for row in rows[: header.position]):
        column, rows = column_of(header.cells) or 0, rows[header.position + 1 :]
        if len(header.cells) > 1:
            return [(row.number, cell_at(split_cells(row.text, mark), column)) for row in rows]
    elif len(rows) > 1 and not re.search("[0-9]", rows[0].text) and whole_number(first_cell(rows[1], delimiter)):
        log.warning("%s: %r is taken for a header", place(path, rows[0].number), rows[0].text[:40])
        rows = rows[1:]

    for row in rows:
        if re.fullmatch(r"[1-9][0-9]{0,2}([, ])[0-9]{3}(\1[0-9]{3})*", text := row.text.strip()) and (
            "," in text or len({len(each.text.split()) for each in rows[:ROWS_ABOVE_HEADER]}) > 1
        ):
            message = f"{text!r} could be one {noun} or several; give one a line, in digits alone"
            raise InputError(f"{place(path, row.number)}: {message}")
    table = [[cell for cell in split_cells(row.text, delimiter) if cell] for row in rows[:_JUDGED_ROWS]]
    if delimiter in (",", ";") and all(cell.isdecimal() for cells in table for cell in cells):
        if len(rows) == 1 or len({len(cells) for cells in table}) > 1:  # a list, as -taxids takes it
            return [(row.number, cell) for row in rows for cell in split_cells(row.text, delimiter) if cell]
    if any(
        len(cells) > 1 and cells[1].isdecimal() and row.text.isascii() for row, cells in zip(rows, table, strict=False)
    ):
        log.warning("%s has several numbers on a line; only the first is read as a %s", display_name(path), noun)
    return [(row.number, first_cell(row, delimiter)) for row in rows]


def _number(text: str, place: str, noun: str, largest: int, error: type[LongwordError]) -> int:
    if (number := whole_number(text)) is None or number > largest:
        raise error(f"{place}: {text[:40]!r} is not a {noun}; give a whole number of at most {largest}, in digits")
    return number


def _binary(path: str, start: bytes) -> bytes | None:
    """The whole file, if it begins so."""
    if not os.path.isfile(path) or path == "-":
        return None
    try:
        with open(path, "rb") as file:
            return start + file.read() if file.read(len(start)) == start else None
    except OSError as failure:
        raise InputError(f"cannot read {path}: {failure.strerror or failure}; check its permissions") from None


def _binary_ids(data: bytes) -> list[str]:
    size, count, title_length = struct.unpack_from("<QQI", data, 1)
    if size != len(data):
        raise IndexError
    position = 21 + title_length
    position += 1 + data[position]  # the date
    (database_length,) = struct.unpack_from("<Q", data, position)
    position += 8
    if database_length:  # the date and volumes of the database that the list was checked against
        position += 1 + data[position]
        position += 4 + struct.unpack_from("<I", data, position)[0]
    ids = []
    for _ in range(count):
        length, position = data[position], position + 1
        if length == _LONG_ID:
            (length,), position = struct.unpack_from("<I", data, position), position + 4
        ids.append(data[position : position + length].decode(errors="replace"))
        position += length
    return ids


def _damaged(path: str) -> InputError:
    return InputError(f"{path} is neither text nor a whole list from blastdb_aliastool; make it again")
