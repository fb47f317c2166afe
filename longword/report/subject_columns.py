"""The columns that depend only on a subject's names."""

from collections.abc import Callable
from typing import Any

from longword.database.deflines import Defline
from longword.report.context import Context
from longword.report.names import description

Names = tuple[Defline, ...]
SubjectColumn = Callable[[Names, Context], Any]  # gives None for a missing value, and a list for several

_SCIENTIFIC, _COMMON, _BLAST_NAME, _KINGDOM = range(4)


def _taxid(names: Names) -> int:
    return next((name.taxid for name in names if name.taxid), 0)


def _taxids(names: Names) -> list[int]:
    return sorted({taxid for name in names for taxid in name.taxids})


def _first_taxon(rank: int) -> SubjectColumn:
    return lambda names, context: context.taxon_names(_taxid(names))[rank]


def _each_taxon(rank: int) -> SubjectColumn:
    return lambda names, context: [context.taxon_names(taxid)[rank] for taxid in _taxids(names)]


def _distinct_taxa(rank: int) -> SubjectColumn:
    return lambda names, context: sorted(filter(None, set(_each_taxon(rank)(names, context)))) or None


SUBJECT_COLUMNS: dict[str, SubjectColumn] = {
    "sallseqid": lambda names, _: [name.seqid for name in names],
    "sgi": lambda names, _: names[0].gi,
    "sallgi": lambda names, _: [name.gi for name in names],
    "sallacc": lambda names, _: [name.accession for name in names],
    "stitle": lambda names, _: description(names[0]) or None,
    "salltitles": lambda names, _: [description(name) or None for name in names],
    "staxid": lambda names, _: _taxid(names) or None,
    "staxids": lambda names, context: None if context.is_subject_file and not _taxid(names) else _taxids(names),
    "ssciname": _first_taxon(_SCIENTIFIC),
    "scomname": _first_taxon(_COMMON),
    "sblastname": _first_taxon(_BLAST_NAME),
    "sskingdom": _first_taxon(_KINGDOM),
    "sscinames": _each_taxon(_SCIENTIFIC),
    "scomnames": _each_taxon(_COMMON),
    "sblastnames": _distinct_taxa(_BLAST_NAME),
    "sskingdoms": _distinct_taxa(_KINGDOM),
}
