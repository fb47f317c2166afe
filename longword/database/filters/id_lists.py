"""Files that list ids, GIs or taxids: text with one a row, or the binary forms of blastdb_aliastool."""

import logging
import os
import re
import string
import struct
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.deflines import LARGEST_TAXID
from longword.database.filters.selection import find
from longword.errors import InputError, LongwordError
from longword.process.limits import claim_if_large
from longword.sequences.packed import split_id
from longword.sequences.sources import Progress, display_name
from longword.sequences.table_reader import MARKS, MISSING, Line, Table, TableRow, heading_words, peek, texts_of
from longword.sequences.text import read_text

log = logging.getLogger("longword")

_BINARY_GIS = {b"\xff\xff\xff\xff": ">u4", b"\xff\xff\xff\xfc": ">u8"}
_LINE_COST, _BYTE_COST = 100, 12  # bytes of the rows and sets that are made of a list once it is read
_LONG_ID = 0xFF  # in place of an id's length, says that four bytes of length follow
# Headings, with their words run together or apart; the most telling first.
_ID_HEADINGS = (
    r"accessionversion|s?accver",
    r"(s|sub|subject|seq|sseq|sequence)?(ids?|acc|accessions?|identifiers?)|entry",
    r"(.+ |gene|protein|transcript|qseq)?(ids?|acc|accessions?|identifiers?)( no| number| list)?",
    r"[a-z]*names?|headers?|(sequence|seq|subject|protein|gene|contig|locus|locustag|hit|gi)s?|entries|x|v1",
)
_TAXID_HEADINGS = (
    r"(ncbi|s)?(tax|taxa|taxon|taxonomy|taxonomic|tx)(id|identifier)s?",
    r"[a-z]*(tax|taxon|taxonomy|taxonomic)(id|identifier)[a-z]*|organismid|ox",
    r"(ncbi)?(tax|taxa|taxon|taxonomy)",
)
_QUOTES = "'\u2018\u2019\u201c\u201d"
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ ,.'\u2019])[0-9]{3}(?:\1[0-9]{3})*")
_PLAIN_ID = re.compile(r"[\w.|:-]*+(?<!\.0)")
_REMARK = re.compile(r"\s#.*")
_ITEM = re.compile(r'[^\s,;"]+')
_MARKED = re.compile(r"\s*>?(#\S+|[^\s,;]*+[,;]\S*)")  # a first word that may not be an id, but a comment or cells
_WORDS = [_ITEM, *map(re.compile, (r'[^\s"]+', r'[^\s,"]+', r'[^\s;"]+'))]  # under any delimiter
_PROSE = re.compile(r"[A-Z]?[a-z]+\W?|[\d\W]+(?:[eE][-+]?\d+)?")  # a word or a number, which few ids are


class IdRow(NamedTuple):
    """An id from a list, with the rest of its line."""

    line: int
    identifier: str
    cells: list[str]  # the rest of the row
    headings: list[str] | None = None  # of `cells`


def read_lines(path: str, choose: Callable[[bytes], Iterable[int] | None] = lambda _: None) -> Iterator[Line]:
    """Yield a list's lines. Given a chunk of lines, `choose` may return the indexes of the only ones needed."""
    first, size = 1, 0
    for run in read_text(path, InputError, Progress()):
        if not run.endswith(b"\n"):
            raise InputError(f"{place(path, first)}: the line is too long; give one entry a line")
        if (chosen := choose(run)) != []:
            texts = run.decode().replace("\u200b", "").split("\n")[:-1]
            yield from enumerate(texts, first) if chosen is None else ((first + at, texts[at]) for at in chosen)
        first, size = first + run.count(b"\n"), size + len(run)
    claim_if_large(_LINE_COST * first + _BYTE_COST * size, display_name(path))


def place(path: str, line: int) -> str:
    return f"{display_name(path)}, line {line}"


def read_ids(path: str, database: SequenceDatabase | None = None) -> list[str]:
    """Read a list of ids. Without a `database` to tell ids from other words, all before a `#` count, as in BLAST+."""
    if (data := _binary(path, b"\0")) is not None:
        try:
            return _binary_ids(data)
        except (struct.error, IndexError, OverflowError):
            raise _damaged(path) from None
    if database is None:
        return [word.lstrip(">") for text in texts_of(read_lines(path)) for word in _REMARK.sub("", text).split()]
    return [row.identifier for row in read_id_rows(path, database)]


def read_id_rows(path: str, database: SequenceDatabase) -> list[IdRow]:
    """Read the first word of each line, a column, or ids side by side. The ids that `database` has tell which."""
    lines = list(read_lines(path))
    head, _ = peek(iter(lines))
    has_heading = any(id_column([text]) is not None for text in texts_of(head))
    if not has_heading and all(_PLAIN_ID.fullmatch(text.strip()) or text.startswith("# ") for _, text in lines):
        return [IdRow(line, text.strip(), []) for line, text in lines if text.strip()[:1] not in "#"]

    ids = _DatabaseIds(database, head, lines)
    table = Table(head, lines, ids.heading_in, ids.has, "\t" if ids.have_marks else MARKS)
    rows = [row for row in table if not table.is_comment(row)]
    column = table.column or int(table.header[:1] == [""])
    if column and table.header[0]:
        ids.look_up([row.cells[0] for row in rows])
        column = 0 if any(ids.has(row.cells[0]) for row in rows) else column
    headings = table.header[:column] + table.header[column + 1 :] or None
    if is_in_columns := not headings and _is_in_columns(table, rows):
        judged = table.sample if any(ids.has(row.cells[0]) for row in table.sample) else rows
        ids.look_up([row.text for row in judged])
        has_first = any(ids.has(row.cells[0]) for row in judged)
        for row in judged:
            words = ids.all_in(" ".join(row.cells))
            if ids.are_several(words, has_scores=True) or (not has_first and any(map(ids.has, words))):
                raise _unclear(path, row, "id")

    cells = [row.cell(column) if headings or is_in_columns else " ".join(row.cells) for row in rows]
    ids.look_up([cell for cell in cells if not _PLAIN_ID.fullmatch(cell)])
    listed = []
    for row, cell in zip(rows, cells, strict=True):
        others = row.cells[:column] + row.cells[column + 1 :] if headings or is_in_columns else []
        if headings and table.header[column] in others and not ids.has(cell):
            raise InputError(f"{place(path, row.line)}: this is the header of another table; give one table")
        words, rest = ([cell], []) if _PLAIN_ID.fullmatch(cell) else ids.listed_in(cell)
        listed += [IdRow(row.line, word, others if headings else rest + others, headings) for word in words if word]
    return listed


class _DatabaseIds:
    """Tells which words of a list are ids. Looking up is slow, so it is done only for `head` and doubtful words."""

    def __init__(self, database: SequenceDatabase, head: list[Line], lines: list[Line]) -> None:
        self._database = database
        self._ordinals: dict[str, list[int]] = {"": []}
        marked = [found[1] for _, text in lines if (found := _MARKED.match(text))]
        marked += [word for _, text in head for word in text.split()]
        self.look_up([text for _, text in head], marked)
        # Ids may hold commas and semicolons, which then separate nothing.
        self.have_marks = any(self._ordinals[word] and not _ITEM.fullmatch(word) for word in marked)

    def look_up(self, texts: list[str], words: Sequence[str] = ()) -> None:
        new = {*words, *(item for word in words if "|" in word for item in _ITEM.findall(word))}
        for text in texts:
            items = {word for pattern in _WORDS for word in pattern.findall(text)}
            # Beside an accession a digit is a count, and would have every id of that version decoded.
            new |= items - set(string.digits) if re.search(r"[^\W\d]\w*\d{3}", text) else items
        if new := (new | set(map(id_in, new))) - self._ordinals.keys():
            found = find(self._database, new)
            for word, ordinals in found.items():
                # The last field of sp|P12345|NAME is not compared, so it would take in the cells that follow.
                takes_in = "|" in word and any(found.get(item) for item in _ITEM.findall(word) if item != word)
                self._ordinals[word] = [] if takes_in else ordinals

    def has(self, cell: str) -> bool:
        return bool(self._ordinals.get(self._first_in(cell)))

    def heading_in(self, cells: list[str]) -> int | None:
        return None if self.has(cells[0]) else id_column(cells)

    def listed_in(self, cell: str) -> tuple[list[str], list[str]]:
        """Split a cell into its ids and its other words. Unless ids stand side by side, the first word is the id."""
        words, first = self.all_in(cell), self._first_in(cell)
        if not cell.startswith(">") and self.are_several(words):
            return words, []
        if words and self.has(words[0]):
            return words[:1], words[1:]
        return [] if first.startswith("#") else [first], _REMARK.sub("", cell).split()[1:]

    def all_in(self, text: str) -> list[str]:
        words = _REMARK.sub("", text).split()
        items = ([word] if self.have_marks or self.has(word) else _ITEM.findall(word) for word in words)
        return [self._first_in(item) for each in items for item in each]

    def are_several(self, words: list[str], *, has_scores: bool = False) -> bool:
        """Tell whether the words are the ids of several sequences, and not one id with a description or scores."""
        has_scores &= not "".join(words[:1]).isdecimal()  # scores may be GIs by chance
        others = {word for word in words[1:] if self.has(word) and not (has_scores and word.isdecimal())}
        if all(self._ordinals[word] == self._ordinals.get(words[0]) for word in others):
            return False
        prose = [word for word in words[1:] if word not in others and _PROSE.fullmatch(word)]
        return len(prose) < len(others) + bool(_PROSE.fullmatch(words[0])) or all(map(str.isdecimal, words))

    def _first_in(self, cell: str) -> str:
        word = (cell.split(None, 1) or [""])[0]
        return word if self._ordinals.get(word) else id_in(cell)


def _is_in_columns(table: Table, rows: list[TableRow]) -> bool:
    """Tell whether rows form columns, of which any may be meant. Items on one line, or uneven ones, are a list."""
    widths = {len(row.cells) for row in rows}
    return len(rows) > 1 and widths != {1} and (len(widths) == 1 or table.delimiter == "\t")


def _unclear(path: str, row: TableRow, noun: str) -> InputError:
    return InputError(
        f"{place(path, row.line)}: in {row.text.strip()[:40]!r} it is not clear what is a listed {noun}; "
        f"give one a line and nothing else, or put '{noun}' above its column"
    )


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
    def column_of(cells: list[str]) -> int | None:
        column = taxid_column(cells) if noun == "taxid" else _column(cells, [r"s?gis?(numbers?)?"])
        is_alone = column is None and sum(map(bool, cells)) == 1
        return _column(cells, [*_ID_HEADINGS, r"species|organisms?|.+ taxa"]) if is_alone else column

    lines = list(read_lines(path))
    texts, digits = texts_of(lines), len(str(largest)) - 1
    if all(text.isascii() and text.isdecimal() and len(text) <= digits for text in texts):
        return list(map(int, texts))
    table = Table(peek(iter(lines))[0], lines, column_of, lambda cell: is_number(cell.partition(" ")[0]))
    if table.delimiter != " ":  # else the name of a species would pass for a header
        table.skip_unknown_header(display_name(path))
    column = table.column or 0
    rows = [row for row in table if not table.is_comment(row) and not re.match("#[0-9]", row.cell(column))]
    numbers, gaps, is_in_columns = [], [], _is_in_columns(table, rows)
    for row in rows:
        if len(table.header) > 1 and table.column is not None:
            is_short = len(row.cells) <= column and any(map(is_number, row.cells))
            is_long = any(row.cells[len(table.header) :]) and (column > 0 or is_number(row.cells[1]))
            cells = [] if is_short or is_long else [row.cell(column)]
        else:
            cells = _numbers_in(row, is_in_columns and table.delimiter != " ")
        if not cells or (len(cells) > 1 and is_in_columns):
            raise _unclear(path, row, noun)
        if cells[0].lower() in MISSING:
            gaps.append(row.line)
        else:
            numbers += [_number(cell, place(path, row.line), noun, largest, InputError) for cell in cells]
    if gaps:
        log.warning("%s: the row has no %s, and is skipped (%d in all)", place(path, gaps[0]), noun, len(gaps))
    return numbers


def _numbers_in(row: TableRow, is_table: bool) -> list[str]:
    """Return all the items of a row of numbers, or else the first; none if another may be meant too."""
    text = _REMARK.sub("", row.text).strip()
    if is_number(text):
        return [] if _GROUPED.fullmatch(text) and re.search("[ ,]", text) else [text]
    items = [item.strip('" ') for item in re.findall(r'"[^"]*"|[^ \t,;"]+', text)]
    if row.cells[0] and all(map(is_number, items)):
        return items
    cells = row.cells if is_number(row.cells[0]) or not row.cells[0] else items
    # A name may end in a strain's number, and a table may have counts.
    has_another = not is_table and re.search(r"(?i)(?:[,;]|\band|\bor) *(?:txid)?[0-9]{2,}(?![^\s,;])", text)
    return [] if has_another or any(map(is_number, cells[1:2])) else cells[:1]


def _number(text: str, place: str, noun: str, largest: int, error: type[LongwordError]) -> int:
    if (number := whole_number(text)) is None or number > largest:
        raise error(f"{place}: {text[:40]!r} is not a {noun}; give a whole number of at most {largest}, in digits")
    return number


def is_number(cell: str) -> bool:
    return whole_number(cell) is not None


def whole_number(cell: str) -> int | None:
    """Parse a whole number, also as `562.0`, `9,606`, `9.606E+03` or `txid562`.

    Return None if the cell holds no such number, or may have lost digits.
    """
    if len(cell) < 20 and cell.isascii() and cell.isdigit():
        return int(cell)
    text = unicodedata.normalize("NFKC", cell[:41]).strip(_QUOTES + " ")
    text = re.sub(r"(?i)^(?:txid|(?:ncbi)?tax(?:id|on) ?[:=_]) ?", "", text)
    if len(text) > 30 or re.fullmatch(r"[0-9]{1,3}[.,]000", text):  # 5.000 may be five, or five thousand
        return None
    if _GROUPED.fullmatch(text):
        return int(re.sub("[^0-9]", "", text))
    if found := re.fullmatch(r"([0-9]+)(?:[.,]0*)?", text):
        return int(found[1])
    if found := re.fullmatch(r"([1-9](?:\.[0-9]+)?)[eE]\+?([0-9]{1,2})", text):
        number = Decimal(text)
        is_whole = len(found[1].replace(".", "")) > int(found[2]) or re.fullmatch(r"[1-9]e\+0[5-9]", text)  # R's 1e+05
        return int(number) if is_whole and number == int(number) else None
    return None


def id_in(cell: str) -> str:
    """Return the first word, less what a spreadsheet, a printed list or a FASTA title adds to an id."""
    word = split_id(unicodedata.normalize("NFC", cell).removeprefix(">"))[0].strip(_QUOTES + "[]")
    return word.removesuffix(".0") if word.removesuffix(".0").isdecimal() else word


def id_column(cells: Sequence[str]) -> int | None:
    return _column([cell * (taxid_column([cell]) is None) for cell in cells], _ID_HEADINGS)


def taxid_column(cells: Sequence[str]) -> int | None:
    return _column(cells, _TAXID_HEADINGS)


def _column(cells: Sequence[str], patterns: Sequence[str]) -> int | None:
    """Find the most telling heading. A row that has a number, or starts with an accession, is no header."""
    if any(map(is_number, cells)) or re.match(r"(?!V1\Z)\S*[0-9]", cells[0]):
        return None
    headings = [(column, gap.join(heading_words(cell))) for column, cell in enumerate(cells) for gap in ("", " ")]
    return next((column for pattern in patterns for column, text in headings if re.fullmatch(pattern, text)), None)


def _binary(path: str, start: bytes) -> bytes | None:
    """Read the whole file if it begins with `start`, or else return None."""
    if not os.path.isfile(path) or path == "-":
        return None
    try:
        with open(path, "rb") as file:
            if file.read(len(start)) != start:
                return None
            claim_if_large(_BYTE_COST * os.path.getsize(path), path)
            return start + file.read()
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
