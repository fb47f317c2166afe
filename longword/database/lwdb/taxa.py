"""The taxonomy that a `.lwdb` file keeps from the `.dmnd` file that it was made of."""

from functools import cached_property

import numpy as np

from longword.database.lwdb.labels import NamedArrays
from longword.database.lwdb.sections import Sections
from longword.database.strings import Strings, strings_of
from longword.database.taxon_tree import SCIENTIFIC, Nodes, TaxonTree, nodes_of

_NAME_SECTIONS = "taxon_names", "taxon_name_starts"


def taxa_sections(tree: TaxonTree) -> NamedArrays:
    taxids, parents, ranks = tree.nodes
    yield "taxa", np.concatenate([taxids, taxids[parents], ranks], dtype=np.int32)
    yield from zip(_NAME_SECTIONS, strings_of(tree.name_at(row) or "" for row in range(len(taxids))), strict=True)


class StoredTaxa(TaxonTree):
    def __init__(self, sections: Sections) -> None:
        self._sections = sections

    def name_at(self, row: int, name_class: str = SCIENTIFIC) -> str | None:
        return (self._names.string(row) or None) if name_class == SCIENTIFIC else None

    def _read_nodes(self) -> Nodes:
        if len(columns := self._sections.checked("taxa")) % 3:
            raise self._sections.damaged("taxa", "is inconsistent")
        return nodes_of(*columns.reshape(3, -1))

    @cached_property
    def _names(self) -> Strings:
        return self._sections.strings(*_NAME_SECTIONS, len(self.nodes.taxids))
