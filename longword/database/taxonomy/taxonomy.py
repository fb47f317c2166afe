"""The taxonomy that a search uses."""

import logging
import os
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.database.lookup import search_path
from longword.database.taxon_ranks import NO_RANK
from longword.database.taxon_tree import ROOT, Lineage, Names, Node, TaxonTree
from longword.database.taxonomy.taxdb import PARENTS_FILE, ParentTable, TaxDb, find_parent_table, find_taxdb
from longword.database.taxonomy.taxdump import Taxdump
from longword.errors import OptionError

log = logging.getLogger("longword")


class Taxonomy:
    """Names, lineages and descendants of taxa: from NCBI's taxdump, or else the database's own, or BLAST's files.

    Nothing is read before it is needed.
    """

    def __init__(self, taxdump: str | os.PathLike[str] | None = None) -> None:
        self._taxdump = None if taxdump is None else Taxdump(os.fspath(taxdump))
        self._names: dict[tuple[int, TaxonTree | None], Names] = {}
        self._lineages: dict[tuple[int, TaxonTree | None], Lineage | None] = {}
        self._has_warned = False

    def files(self, database: SequenceDatabase) -> list[str]:
        """List every file that the taxonomy might read."""
        names = ("taxdb.bti", "taxdb.btd", PARENTS_FILE)
        of_blast = [os.path.join(folder, name) for folder in (*search_path(), *_folders(database)) for name in names]
        return [*(self._taxdump.files() if self._taxdump else ()), *of_blast]

    def names(self, taxid: int, database: SequenceDatabase | None = None) -> Names:
        """Look up a taxon's four names, each "N/A" if it is unknown."""
        if (key := (taxid, tree := self._tree(database))) not in self._names:
            source = (tree or self._taxdb) if taxid else None
            self._names[key] = source.names(taxid) if source else Names()
        return self._names[key]

    def lineage(self, taxid: int, database: SequenceDatabase) -> Lineage | None:
        """Trace a taxon's lineage, or return None if it is unknown. BLAST's files have no ranks."""
        if (key := (taxid, tree := self._tree(database))) not in self._lineages:
            if tree is not None:
                self._lineages[key] = tree.lineage(taxid)
            else:
                above = self._parent_table(database).ancestors(taxid)[::-1]
                nodes = (Node(one, NO_RANK, self.names(one).scientific) for one in above if one != ROOT)
                self._lineages[key] = tuple(nodes) if above else None
        return self._lineages[key]

    def require_lineages(self, database: SequenceDatabase, *, with_ranks: bool) -> None:
        """Refuse a report that the taxonomy cannot serve, before the search takes its time."""
        if self._tree(database) is None:
            if with_ranks:
                raise OptionError("the ranks of taxa are unknown; give -taxdump")
            self._parent_table(database)

    def with_descendants(self, taxids: Collection[int], database: SequenceDatabase | None = None) -> NDArray[np.int64]:
        """List these taxids and, if a file gives them, their descendants, ascending."""
        given = np.unique(np.array(list(taxids), np.int64))
        if tree := self._tree(database) or find_parent_table(_folders(database)):
            return np.union1d(given, tree.descendants(given))
        return given

    def warn_if_descendants_are_unknown(self, database: SequenceDatabase) -> None:
        if not (self._has_warned or self._tree(database) or find_parent_table(_folders(database))):
            self._has_warned = True
            log.warning(
                "the descendants of taxa are unknown, so only the very taxids that are given count; put %s, from "
                "NCBI's taxdb.tar.gz, in a folder of BLASTDB, or give -taxdump or -no_taxid_expansion",
                PARENTS_FILE,
            )

    def _tree(self, database: SequenceDatabase | None) -> TaxonTree | None:
        return self._taxdump or (database.taxa if database else None)

    def _parent_table(self, database: SequenceDatabase) -> ParentTable:
        if (table := find_parent_table(_folders(database))) is None:
            raise OptionError(f"the lineages of taxa are unknown; give -taxdump, or put {PARENTS_FILE} in BLASTDB")
        return table

    @cached_property
    def _taxdb(self) -> TaxDb | None:
        if (found := find_taxdb()) is None:
            message = "the names of taxa are unknown; give -taxdump, or put BLAST's taxdb in a folder of BLASTDB"
            log.warning(message)
        return found


def _folders(database: SequenceDatabase | None) -> Iterable[str]:
    return dict.fromkeys(os.fspath(file.parent) for file in database.files) if database else ()
