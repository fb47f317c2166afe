"""The files of BLAST's `taxdb.tar.gz`.

`taxdb.bti` gives the offset in `taxdb.btd` of each taxid's four names, which tabs separate. The one table of
`taxonomy4blast.sqlite3` gives each taxid's parent.
"""

import bisect
import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from longword.database.lookup import search_path
from longword.database.source import map_file
from longword.database.taxon_tree import DEEPEST, Names
from longword.errors import InputError
from longword.files.watching import Watch, unchanged

_MAGIC = 0x8739
_HEADER_WORDS = 6  # the magic, the number of taxids, and four unused
PARENTS_FILE = "taxonomy4blast.sqlite3"
# UNION visits each taxon once, which matters as the root is its own parent. A parent of 0 is none.
_BELOW = """
WITH RECURSIVE below(taxid) AS (
    SELECT taxid FROM temp.given WHERE taxid > 0
    UNION SELECT TaxidInfo.taxid FROM below JOIN TaxidInfo ON TaxidInfo.parent = below.taxid
) SELECT taxid FROM below WHERE typeof(taxid) = 'integer'
"""
_ABOVE = f"""
WITH RECURSIVE above(taxid, parent) AS (
    SELECT taxid, parent FROM TaxidInfo WHERE taxid IN temp.given
    UNION SELECT TaxidInfo.taxid, TaxidInfo.parent FROM above JOIN TaxidInfo ON TaxidInfo.taxid = above.parent
    LIMIT {DEEPEST}
) SELECT taxid FROM above WHERE typeof(taxid) = 'integer'
"""


class TaxDb:
    def __init__(self, stem: str) -> None:
        self._stem, self._watch = stem, Watch()
        try:
            with open(f"{stem}.bti", "rb") as index_file, open(f"{stem}.btd", "rb") as text_file:
                index, self._text = (map_file(file, file.name, self._watch).data for file in (index_file, text_file))
        except OSError as failure:
            raise InputError(
                f"cannot read {failure.filename}: {failure.strerror}; install BLAST's taxdb again"
            ) from None
        words = index[: len(index) // 4 * 4].view(np.dtype(">u4"))
        with self._watch:
            if len(words) < _HEADER_WORDS or words[0] != _MAGIC or len(words) != _HEADER_WORDS + 2 * int(words[1]):
                raise self._damaged()
        self._taxids, self._offsets = words[_HEADER_WORDS::2], words[_HEADER_WORDS + 1 :: 2]

    def names(self, taxid: int) -> Names:
        with self._watch:
            return self._read_names(taxid)

    def _read_names(self, taxid: int) -> Names:
        row = bisect.bisect_left(self._taxids, taxid, key=int)
        if row == len(self._taxids) or int(self._taxids[row]) != taxid:
            return Names()
        start, end = (*self._offsets[row : row + 2].tolist(), len(self._text))[:2]
        fields = self._text[start:end].tobytes().decode(errors="replace").split("\t")
        if len(fields) != len(Names._fields):
            raise self._damaged()
        return Names(*fields)

    def _damaged(self) -> InputError:
        return InputError(f"{self._stem}.bti or {self._stem}.btd is damaged; install BLAST's taxdb again")


def find_taxdb() -> TaxDb | None:
    stems = (os.path.join(folder, "taxdb") for folder in search_path())
    return next((TaxDb(stem) for stem in stems if os.path.isfile(f"{stem}.bti")), None)


class ParentTable:
    def __init__(self, path: str) -> None:
        self._path = path

    def descendants(self, taxids: NDArray[np.int64]) -> NDArray[np.int64]:
        return self._select(_BELOW, taxids)

    def ancestors(self, taxid: int) -> list[int]:
        """List a taxon and then its ancestors, or nothing if it is unknown."""
        return list(self._select(_ABOVE, np.array([taxid])).tolist())

    def _select(self, query: str, taxids: NDArray[np.int64]) -> NDArray[np.int64]:
        import sqlite3

        address = f"{Path(self._path).absolute().as_uri()}?mode=ro&immutable=1"  # shared disks may have no locks
        try:
            with unchanged(self._path), contextlib.closing(sqlite3.connect(address, uri=True)) as connection:
                connection.executescript("PRAGMA temp_store = MEMORY; CREATE TEMP TABLE given(taxid INTEGER)")
                connection.executemany("INSERT INTO temp.given VALUES (?)", zip(taxids.tolist()))
                return np.fromiter((taxid for (taxid,) in connection.execute(query)), np.int64)
        except sqlite3.Error as failure:
            raise InputError(
                f"cannot read {self._path} ({failure}); install BLAST's taxdb again, or give -no_taxid_expansion"
            ) from None


def find_parent_table(more_folders: Iterable[str]) -> ParentTable | None:
    """Find `taxonomy4blast.sqlite3` where BLAST+ looks, and then in `more_folders`."""
    paths = (os.path.join(folder, PARENTS_FILE) for folder in dict.fromkeys([*search_path(), *more_folders]))
    return next(map(ParentTable, filter(os.path.isfile, paths)), None)
