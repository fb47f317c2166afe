"""The taxonomy in a `.dmnd` file: parents, ranks and scientific names, each indexed by taxid."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.dmnd.layout import Header, damaged
from longword.database.source import Storage
from longword.database.taxon_ranks import RANKS
from longword.database.taxon_tree import SCIENTIFIC, Nodes, TaxonTree, nodes_of

_FIRST_WITH_RANKS, _FIRST_WITH_DOMAINS = 131, 166  # builds
_ADDED_WITH_DOMAINS = RANKS.index("kingdom") - RANKS.index("superkingdom") - 1  # ranks, between those two


class DmndTaxa(TaxonTree):
    def __init__(self, storage: Storage, header: Header) -> None:
        self._data, self._name, self._header = storage.data, storage.name, header
        self._node_bytes = 5 if header.build >= _FIRST_WITH_RANKS else 4
        # Checked at once, as a search that needs no taxonomy should still refuse half a download.
        is_whole = not header.nodes or len(self._after(header.nodes)) >= self._node_bytes * self._count(header.nodes)
        if not is_whole or (
            header.names and (self._data[-1] or len(self._after(header.names)) < self._count(header.names))
        ):
            raise damaged(self._name, "it is truncated")

    def name_at(self, row: int, name_class: str = SCIENTIFIC) -> str | None:
        taxid, starts = int(self.nodes.taxids[row]), self._name_starts
        if name_class != SCIENTIFIC or taxid + 1 >= len(starts):
            return None
        return self._data[starts[taxid] : starts[taxid + 1] - 1].tobytes().decode(errors="replace") or None

    def _read_nodes(self) -> Nodes:
        if not self._header.nodes:  # then each taxon that has a name stands alone
            taxids = np.flatnonzero(np.diff(self._name_starts) > 1)
            return nodes_of(taxids, taxids, np.zeros_like(taxids))
        count, data = self._count(self._header.nodes), self._after(self._header.nodes)
        parents = data[: 4 * count].view("<i4")
        taxids = np.flatnonzero(parents)
        ranks = data[4 * count :][taxids].astype(np.int64) if self._node_bytes > 4 else np.zeros_like(taxids)
        if self._header.build < _FIRST_WITH_DOMAINS:
            ranks += _ADDED_WITH_DOMAINS * (ranks > RANKS.index("superkingdom"))
        return nodes_of(taxids, parents[taxids], ranks)

    @cached_property
    def _name_starts(self) -> NDArray[np.int64]:
        if not (position := self._header.names):
            return np.zeros(1, np.int64)
        ends = np.flatnonzero(self._after(position) == 0)[: self._count(position)]
        if len(ends) < self._count(position):
            raise damaged(self._name, "the names of its taxa are truncated")
        return np.append(0, ends + 1) + (position + 4)

    def _count(self, position: int) -> int:
        return int.from_bytes(self._data[position : position + 4].tobytes(), "little")

    def _after(self, position: int) -> NDArray[np.uint8]:
        """Give the bytes that follow the count at `position`."""
        return self._data[position + 4 :]
