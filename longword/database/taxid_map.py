"""The file of `makedb -taxid_map`: ids and taxids in two columns, under a header, or in NCBI's accession2taxid."""

import itertools
import logging
import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator

from longword.database.database import SequenceDatabase
from longword.database.deflines import Defline, plain_defline
from longword.database.filters.id_lists import id_column, id_in, is_number, parse_taxid, place, read_lines, taxid_column
from longword.database.filters.selection import name_for, names_of
from longword.database.seq_ids import VERSION_SUFFIX
from longword.errors import InputError, OutputError
from longword.sequences.packed import NEXT_TITLE, Record
from longword.sequences.sources import display_name
from longword.sequences.table_reader import MARKS, MISSING, Table, TableRow, peek, texts_of

log = logging.getLogger("longword")

_HELD_ROWS = 1 << 16  # of a longer map, only the rows that the input needs are kept
# As makeblastdb takes it, perhaps with a name behind; such an id may hold commas.
_PLAIN = re.compile(r'\s*[^\s"]\S*\s+[0-9]+(?: +[A-Za-z](?!.*[\t,;][ "]*[0-9]).*|\s*)')
_STEM = re.compile(rb"(?m)^[^.,;\s]*")  # an id as far as any of its spellings agree, but for case
_REMEDY = "give an id and then its taxid, or name the columns in a header such as id,taxid"


class TaxidMap:
    """The taxids of a `-taxid_map`, by id. A long map waits for the input's ids, as NCBI's have billions of rows."""

    def __init__(self, path: str) -> None:
        self._path, self.is_used = path, False
        self._taxids: dict[str, int] = {}
        self._by_other_names: dict[str, int] = {}
        self._stems: set[bytes] | None = None  # of the input's ids, once they are known
        self._has_warned = False

        head, lines = peek(read_lines(path, self._needed_lines))
        is_plain = all(_PLAIN.fullmatch(text) or not re.search("[\t;,]", text) for text in texts_of(head))
        self._table = table = Table(head, lines, _taxid_heading, is_number, "" if is_plain else MARKS)
        table.skip_unknown_header(display_name(path))
        self._id_column, self._taxid_column, self._is_ncbi = _columns(table)
        has_accession = self._is_ncbi and table.header[:1] in ([], ["accession"])
        self._starts_with_id = self._id_column == 0 or has_accession

        rows = iter(table)
        self._add(itertools.islice(rows, _HELD_ROWS))
        following = next(rows, None)
        self._unread = following and itertools.chain([following], rows)

    def read_for(self, records: Iterable[Record]) -> Iterator[Record]:
        """Read the rest of the map for these records' ids, and yield the records.

        If the map is long they wait in a temporary file, as they may come from a pipe.
        """
        if not self._unread:
            yield from records
            return
        stems: set[bytes] = set()
        count = 0
        try:
            with tempfile.TemporaryFile() as file:
                for record in records:
                    for title in record.title.split(NEXT_TITLE):
                        stems.update(_stems(plain_defline(title)))
                    pickle.dump(record, file, pickle.HIGHEST_PROTOCOL)
                    count += 1
                self._read_rest(stems)
                file.seek(0)
                yield from (pickle.load(file) for _ in range(count))
        except OSError as failure:
            raise OutputError(
                f"cannot hold the sequences in a temporary file while {self._path} is read: "
                f"{failure.strerror or failure}; set TMPDIR to a folder with more space"
            ) from failure

    def read_for_database(self, database: SequenceDatabase) -> None:
        self.read_for_deflines(
            one for block in database.blocks for at in range(block.size) for one in block.deflines(at)
        )

    def read_for_deflines(self, deflines: Iterable[Defline]) -> None:
        if self._unread:
            self._read_rest({stem for defline in deflines for stem in _stems(defline)})

    def taxid_of(self, defline: Defline) -> int:
        """Look up a defline's taxid in the map. A defline that is not listed keeps its own."""
        assert not self._unread
        names = names_of(defline)
        for taxids in (self._taxids, self._by_other_names):
            for name in names:
                if name in taxids:
                    self.is_used = True
                    return taxids[name]
        return defline.taxid

    def _read_rest(self, stems: set[bytes]) -> None:
        rows, self._unread, self._stems = self._unread or (), None, stems | {b""}
        self._add(rows)

    def _needed_lines(self, run: bytes) -> list[int] | None:
        """Choose the lines to parse by their start alone; None if they may hold quotes, long ids or another header."""
        if self._stems is None or not self._starts_with_id or not run.isascii():
            return None
        if any(map((run := run.upper()).count, (b"|", b'"', b"'", b">", b"TAX"))):
            return None
        starts = _STEM.findall(run)[:-1]
        return [] if self._stems.isdisjoint(starts) else [at for at, start in enumerate(starts) if start in self._stems]

    def _add(self, rows: Iterable[TableRow]) -> None:
        table, stems = self._table, self._stems
        for row in itertools.filterfalse(table.is_comment, rows):
            identifier, taxid = row.cell(self._id_column), row.cell(self._taxid_column)
            if self._is_ncbi and taxid == "taxid":  # where another table was appended
                continue
            where, is_missing = place(self._path, row.line), taxid.lower() in MISSING
            if table.column is None:
                has_more = not self._is_ncbi and any(map(is_number, row.cells[2:]))  # any could be the taxid
            else:
                has_more = any(row.cells[len(table.header) :])
            if len(row.cells) <= self._taxid_column or has_more or not (identifier or is_missing):
                raise InputError(f"{where}: this is not a row of -taxid_map; {_REMEDY}")
            if is_missing:
                if not self._has_warned:
                    log.warning("%s: the row has no taxid; it and any like it are skipped", where)
                self._has_warned = True
                continue
            value, name = parse_taxid(taxid, where), name_for(identifier.split()[0])
            other = VERSION_SUFFIX.sub("", name) if self._is_ncbi else name_for(id_in(identifier.rstrip(",;")))
            if stems is None or _stem(name) in stems or _stem(other) in stems:
                self._taxids[name] = value
                if other != name:
                    self._by_other_names[other] = value


def _taxid_heading(cells: list[str]) -> int | None:
    return taxid_column(cells) if sum(map(bool, cells)) > 1 else None


def _columns(table: Table) -> tuple[int, int, bool]:
    """Return the columns of ids and of taxids, and whether it is NCBI's table, where any version of an id matches."""
    header, taxid = table.header, table.column
    if taxid is None or (table.delimiter == " " and table.width == 2 < len(header)):  # spaces within headings
        first = table.sample[0].cells if table.sample else []
        is_ncbi = len(first) == 4 and first[0] == first[1].partition(".")[0] and first[2].isdecimal()
        return (1, 2, True) if is_ncbi else (0, 1, False)
    if (identifier := id_column(header)) is None:
        identifier = next(column for column, cell in enumerate(header) if cell and column != taxid)
    return identifier, taxid, header[identifier].lower() == "accession.version"


def _stem(name: str) -> bytes:
    found = _STEM.match(name.encode(errors="replace").upper())
    return found[0] if found else b""


def _stems(defline: Defline) -> Iterator[bytes]:
    return map(_stem, names_of(defline))
