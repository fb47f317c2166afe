"""A tree of taxa, wherever it is stored: its descendants, lineages and names."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.taxon_ranks import RANKS

ROOT = 1
UNKNOWN = "N/A"  # as BLAST+ prints it
SCIENTIFIC = "scientific name"
DEEPEST = 256  # lineages have about 40 taxa; the limit ends a cycle in a damaged file
_KINGDOMS = "superkingdom", "domain", "acellular root"


class Names(NamedTuple):
    """A taxon's four names."""

    scientific: str = UNKNOWN  # Homo sapiens
    common: str = UNKNOWN  # human
    blast_name: str = UNKNOWN  # primates
    kingdom: str = UNKNOWN  # Eukaryota


class Node(NamedTuple):
    taxid: int
    rank: str
    name: str


Lineage = tuple[Node, ...]  # from below the root down to a taxon


class Nodes(NamedTuple):
    """The taxa, a row for each."""

    taxids: NDArray[np.int64]  # ascending
    parents: NDArray[np.int64]  # rows; a root is its own parent
    ranks: NDArray[np.uint8]  # places in RANKS


def nodes_of(taxids: NDArray[np.integer], parents: NDArray[np.integer], ranks: NDArray[np.integer]) -> Nodes:
    """Link ascending taxids to their parents' taxids. A parent or a rank that is not known counts as none."""
    taxids = taxids.astype(np.int64)
    rows = taxids.searchsorted(parents).clip(max=len(taxids) - 1)
    rows = np.where(taxids[rows] == parents, rows, np.arange(len(rows)))
    return Nodes(taxids, rows, np.where((ranks > 0) & (ranks < len(RANKS)), ranks, 0).astype(np.uint8))


class TaxonTree(ABC):
    """Nothing is read before it is needed."""

    @cached_property
    def nodes(self) -> Nodes:
        return self._read_nodes()

    @abstractmethod
    def _read_nodes(self) -> Nodes: ...

    @abstractmethod
    def name_at(self, row: int, name_class: str = SCIENTIFIC) -> str | None: ...

    @cached_property
    def _mergers(self) -> NDArray[np.int64]:
        """The merged taxids, as [mergers, 2]: the former taxid, ascending, and the present one."""
        return np.empty((0, 2), np.int64)

    def descendants(self, taxids: NDArray[np.int64]) -> NDArray[np.int64]:
        """List these taxa and all below them, under their present and former taxids."""
        old, new = self._mergers.T
        inside = np.isin(self.nodes.taxids, np.concatenate([taxids, new[np.isin(old, taxids)]]))
        ancestors = self.nodes.parents
        for _ in range(DEEPEST.bit_length()):  # each round looks twice as far up
            inside, ancestors = inside | inside[ancestors], ancestors[ancestors]
        found = self.nodes.taxids[inside]
        return np.concatenate([found, old[np.isin(new, found)]])

    def lineage(self, taxid: int) -> Lineage | None:
        """Trace a taxon's lineage, or return None if the tree lacks it."""
        taxids, _, ranks = self.nodes
        rows = self._rows_above(taxid)[::-1]
        nodes = (Node(int(taxids[row]), RANKS[ranks[row]], self.name_at(row) or UNKNOWN) for row in rows)
        return tuple(node for node in nodes if node.taxid != ROOT) if rows else None

    def names(self, taxid: int) -> Names:
        if not (rows := self._rows_above(taxid)):
            return Names()

        def first(rows: list[int], *name_classes: str) -> str:
            return next(filter(None, (self.name_at(row, one) for one in name_classes for row in rows)), UNKNOWN)

        return Names(
            first(rows[:1], SCIENTIFIC),
            first(rows[:1], "genbank common name", "common name", SCIENTIFIC),
            first(rows, "blast name"),
            first([row for row in rows if RANKS[self.nodes.ranks[row]] in _KINGDOMS], SCIENTIFIC),
        )

    def _rows_above(self, taxid: int) -> list[int]:
        """List the rows of a taxon and its ancestors, or none if it is unknown."""
        taxids, parents, _ = self.nodes
        if (row := place_of(taxids, taxid)) is None:
            merger = place_of(self._mergers[:, 0], taxid)
            if merger is None or (row := place_of(taxids, int(self._mergers[merger, 1]))) is None:
                return []
        rows = [row]
        while parents[rows[-1]] != rows[-1] and len(rows) < DEEPEST:
            rows.append(int(parents[rows[-1]]))
        return rows


def place_of(ascending: NDArray[np.int64], value: int) -> int | None:
    place = int(ascending.searchsorted(value))
    return place if place < len(ascending) and ascending[place] == value else None
