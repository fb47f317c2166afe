"""The columns that tell of a subject's taxa."""

from collections.abc import Callable, Collection
from typing import Any

from longword.database.deflines import Defline
from longword.report.context import Context
from longword.report.formats import RANK_COLUMNS

Deflines = tuple[Defline, ...]
SubjectColumn = Callable[[Deflines, Context], Any]  # gives None for a missing value, and a list for several

LINEAGE_SEPARATOR = "; "
_SCIENTIFIC, _COMMON, _BLAST_NAME, _KINGDOM = range(4)


def require_taxonomy(columns: Collection[str], context: Context) -> None:
    if (has_ranks := not RANK_COLUMNS.keys().isdisjoint(columns)) or "slineages" in columns:
        context.taxonomy.require_lineages(context.database, with_ranks=has_ranks)


def _taxid(names: Deflines) -> int:
    return next((name.taxid for name in names if name.taxid), 0)


def taxids_of(names: Deflines) -> list[int]:
    return sorted({taxid for name in names for taxid in name.taxids})


def _first_taxon(kind: int) -> SubjectColumn:
    return lambda names, context: context.taxon_names(_taxid(names))[kind]


def _each_taxon(kind: int) -> SubjectColumn:
    return lambda names, context: [context.taxon_names(taxid)[kind] for taxid in taxids_of(names)]


def _distinct_taxa(kind: int) -> SubjectColumn:
    return lambda names, context: sorted(filter(None, set(_each_taxon(kind)(names, context)))) or None


def _lineages(names: Deflines, context: Context) -> list[str] | None:
    lineages = filter(None, map(context.lineage, taxids_of(names)))
    return [LINEAGE_SEPARATOR.join(node.name for node in lineage) for lineage in lineages] or None


def _of_rank(rank: str) -> SubjectColumn:
    """Make the column of the distinct taxa of one rank. Of a lineage's several clades, the lowest counts."""

    def column(names: Deflines, context: Context) -> list[str] | None:
        lineages = filter(None, map(context.lineage, taxids_of(names)))
        nodes = (next((node for node in lineage[::-1] if node.rank == rank), None) for lineage in lineages)
        return [node.name for node in sorted(set(filter(None, nodes)))] or None

    return column


TAXON_COLUMNS: dict[str, SubjectColumn] = {
    "staxid": lambda names, _: _taxid(names) or None,
    "staxids": lambda names, context: None if context.is_subject_file and not _taxid(names) else taxids_of(names),
    "ssciname": _first_taxon(_SCIENTIFIC),
    "scomname": _first_taxon(_COMMON),
    "sblastname": _first_taxon(_BLAST_NAME),
    "sskingdom": _first_taxon(_KINGDOM),
    "sscinames": _each_taxon(_SCIENTIFIC),
    "scomnames": _each_taxon(_COMMON),
    "sblastnames": _distinct_taxa(_BLAST_NAME),
    "sskingdoms": _distinct_taxa(_KINGDOM),
    "slineages": _lineages,
    **{keyword: _of_rank(rank) for keyword, rank in RANK_COLUMNS.items()},
}
