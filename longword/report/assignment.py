"""A taxon for each query: the lowest common ancestor of the taxa of its best subjects."""

import functools
from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from longword.database.taxon_ranks import NO_RANK
from longword.database.taxon_tree import ROOT, UNKNOWN, Lineage, Node
from longword.options.fields import DEFAULT_TAXON_TOP
from longword.pipeline.results import BatchResult
from longword.report.context import Context
from longword.report.taxon_columns import taxids_of

_ROOT = Node(ROOT, NO_RANK, "root")


class Assignment(NamedTuple):
    taxon: Node
    lineage: Lineage
    evalue: float  # the best of the subjects that count


def assignments(batch: BatchResult, context: Context) -> Iterator[Assignment | None]:
    """Yield each query's taxon, or None if none of its best subjects has a taxid.

    The best are all that -top_perc or -per_region has listed, and otherwise those near the best bit score.
    """
    share = 0.0 if context.settings.ranks_by_bits else 1 - DEFAULT_TAXON_TOP / 100

    @functools.cache
    def taxids(ordinal: int) -> list[int]:
        return list(filter(None, taxids_of(context.database.deflines(ordinal))))

    @functools.cache
    def ancestor(taxa: frozenset[int]) -> tuple[Node, Lineage]:
        lineages = [lineage for lineage in map(context.lineage, taxa) if lineage is not None]
        if not lineages and len(taxa) == 1:
            return Node(min(taxa), NO_RANK, UNKNOWN), ()
        shared = tuple(
            nodes[0] for nodes in takewhile(lambda nodes: len(set(nodes)) == 1, zip(*lineages, strict=False))
        )
        return shared[-1] if shared else _ROOT, shared

    subjects, bits, evalues = (batch.hsps[name].tolist() for name in ("subject", "bits", "evalue"))
    for first, end in pairwise(batch.bounds.tolist()):
        least = share * max(bits[first:end], default=0)
        rows = [row for row in range(first, end) if bits[row] >= least and taxids(subjects[row])]
        taxa = frozenset(taxid for row in rows for taxid in taxids(subjects[row]))
        yield Assignment(*ancestor(taxa), min(evalues[row] for row in rows)) if rows else None
