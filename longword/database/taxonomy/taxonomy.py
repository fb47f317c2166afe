"""The taxonomy that a search uses."""

import logging
import os
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.lookup import search_path
from longword.database.taxonomy.taxdb import PARENTS_FILE, Names, TaxDb, find_parent_table, find_taxdb
from longword.database.taxonomy.taxdump import Taxdump

log = logging.getLogger("longword")


class Taxonomy:
    """Names and descendants of taxa, from NCBI's taxdump (a folder or archive) or else from BLAST's own files.

    Nothing is read before it is needed.
    """

    def __init__(self, taxdump: str | os.PathLike[str] | None = None) -> None:
        self._taxdump = None if taxdump is None else Taxdump(os.fspath(taxdump))
        self._known: dict[int, Names] = {0: Names()}
        self._has_warned = False

    def files(self, folders: Iterable[str]) -> list[str]:
        """List every file that the taxonomy might read. `folders` are the database's."""
        names = ("taxdb.bti", "taxdb.btd", PARENTS_FILE)
        of_blast = [os.path.join(folder, name) for folder in (*search_path(), *folders) for name in names]
        return [*(self._taxdump.files() if self._taxdump else ()), *of_blast]

    def names(self, taxid: int) -> Names:
        """Look up a taxon's four names, each "N/A" if it is unknown."""
        if taxid not in self._known:
            source = self._taxdump or self._taxdb
            self._known[taxid] = source.names(taxid) if source else Names()
        return self._known[taxid]

    def with_descendants(self, taxids: Collection[int], folders: Iterable[str] = ()) -> NDArray[np.int64]:
        """List these taxids and, if a file gives them, their descendants, ascending. `folders` are the database's."""
        given = np.unique(np.array(list(taxids), np.int64))
        if tree := self._taxdump or find_parent_table(folders):
            return np.union1d(given, tree.descendants(given))
        return given

    def warn_if_descendants_are_unknown(self, folders: Iterable[str]) -> None:
        if not (self._has_warned or self._taxdump or find_parent_table(folders)):
            self._has_warned = True
            log.warning(
                "the descendants of taxa are unknown, so only the very taxids that are given count; put %s, from "
                "NCBI's taxdb.tar.gz, in a folder of BLASTDB, or give -taxdump or -no_taxid_expansion",
                PARENTS_FILE,
            )

    @cached_property
    def _taxdb(self) -> TaxDb | None:
        if (found := find_taxdb()) is None:
            message = "the names of taxa are unknown; give -taxdump, or put BLAST's taxdb in a folder of BLASTDB"
            log.warning(message)
        return found
