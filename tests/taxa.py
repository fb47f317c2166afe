"""A small taxonomy, and the real DIAMOND where it is installed."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from longword.database.taxon_ranks import RANKS
from longword.database.taxon_tree import SCIENTIFIC, TaxonTree, nodes_of

# By taxid: the parent, the rank and the name.
TAXA = {
    1: (1, "no rank", "root"),
    2: (131, "domain", "Bacteria"),
    131: (1, "cellular root", "cellular organisms"),
    543: (1224, "family", "Enterobacteriaceae"),
    561: (543, "genus", "Escherichia"),
    562: (561, "species", "Escherichia coli"),
    564: (561, "species", "Escherichia fergusonii"),
    590: (543, "genus", "Salmonella"),
    1224: (2, "phylum", "Pseudomonadota"),
    2759: (131, "domain", "Eukaryota"),
    9606: (2759, "species", "Homo sapiens"),
    10239: (1, "acellular root", "Viruses"),
    83333: (562, "strain", "Escherichia coli K-12"),
}
TAXONOMY_OPTIONS = "--taxonmap", "map", "--taxonnodes", "nodes.dmp", "--taxonnames", "names.dmp"


class ListedTaxa(TaxonTree):
    def _read_nodes(self):
        parents, ranks, _ = zip(*TAXA.values(), strict=True)
        return nodes_of(np.array(list(TAXA)), np.array(parents), np.array(list(map(RANKS.index, ranks))))

    def name_at(self, row, name_class=SCIENTIFIC):
        return list(TAXA.values())[row][2] if name_class == SCIENTIFIC else None


def write_taxonomy(taxids):
    """Write the files of TAXONOMY_OPTIONS, given each accession's taxid."""
    Path("map").write_text("accession.version\ttaxid\n" + "".join(f"{id}.1\t{taxid}\n" for id, taxid in taxids.items()))
    Path("nodes.dmp").write_text("".join(f"{one}\t|\t{up}\t|\t{rank}\t|\t\t|\n" for one, (up, rank, _) in TAXA.items()))
    names = (f"{one}\t|\t{name}\t|\t\t|\tscientific name\t|\n" for one, (_, _, name) in TAXA.items())
    Path("names.dmp").write_text("".join(names))


def above(taxid):
    """List a taxon and its ancestors."""
    return [taxid] if taxid == 1 else [taxid, *above(TAXA[taxid][0])]


def common_ancestor(taxids):
    return next(one for one in above(min(taxids)) if all(one in above(taxid) for taxid in taxids))


def real_diamond(*arguments):
    command = ["diamond", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout


needs_diamond = pytest.mark.skipif(
    not shutil.which("diamond")
    or not real_diamond("help").startswith("diamond v2.2.")
    or "Longword" in real_diamond("help"),
    reason="DIAMOND 2.2 is not installed",
)
