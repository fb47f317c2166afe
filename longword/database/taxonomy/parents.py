"""BLAST's `taxonomy4blast.sqlite3`, whose one table gives each taxid's parent."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from longword.database.lookup import search_path
from longword.errors import InputError
from longword.files.watching import unchanged

FILE_NAME = "taxonomy4blast.sqlite3"
# UNION visits each taxon once, which matters as the root is its own parent. A parent of 0 is none.
_BELOW = """
WITH RECURSIVE below(taxid) AS (
    SELECT taxid FROM temp.given WHERE taxid > 0
    UNION SELECT TaxidInfo.taxid FROM below JOIN TaxidInfo ON TaxidInfo.parent = below.taxid
) SELECT taxid FROM below WHERE typeof(taxid) = 'integer'
"""


class ParentTable:
    def __init__(self, path: str) -> None:
        self._path = path

    def descendants(self, taxids: NDArray[np.int64]) -> NDArray[np.int64]:
        import sqlite3

        address = f"{Path(self._path).absolute().as_uri()}?mode=ro&immutable=1"  # shared disks may have no locks
        try:
            with unchanged(self._path), contextlib.closing(sqlite3.connect(address, uri=True)) as connection:
                connection.executescript("PRAGMA temp_store = MEMORY; CREATE TEMP TABLE given(taxid INTEGER)")
                connection.executemany("INSERT INTO temp.given VALUES (?)", zip(taxids.tolist()))
                return np.fromiter((taxid for (taxid,) in connection.execute(_BELOW)), np.int64)
        except sqlite3.Error as failure:
            raise InputError(
                f"cannot read {self._path} ({failure}); install BLAST's taxdb again, or give -no_taxid_expansion"
            ) from None


def find_parent_table(more_folders: Iterable[str]) -> ParentTable | None:
    """Where BLAST+ looks, and then in `more_folders`."""
    paths = (os.path.join(folder, FILE_NAME) for folder in dict.fromkeys([*search_path(), *more_folders]))
    return next(map(ParentTable, filter(os.path.isfile, paths)), None)
