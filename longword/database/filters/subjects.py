"""Limiting a search to some of a database's sequences."""

import logging
from collections.abc import Collection
from dataclasses import dataclass

from longword.database.database import SequenceDatabase
from longword.database.filters.id_lists import parse_taxid, read_gis, read_ids, read_taxids
from longword.database.filters.selection import IdFilter, TaxidFilter, filtered
from longword.database.lookup import on_search_path
from longword.database.taxonomy.taxdb import PARENTS_FILE
from longword.database.taxonomy.taxonomy import Taxonomy
from longword.errors import DatabaseError, OptionError
from longword.process.limits import claim_if_large

log = logging.getLogger("longword")

_FLAGS = [sign + name for name in ("seqidlist", "gilist", "taxids", "taxidlist") for sign in ("", "negative_")]
_FILTER_BYTES = 280  # for an id
_ID_REMEDY = "compare its ids with `longword fetch`'s"


@dataclass(frozen=True)
class SubjectLimits:
    """BLAST+'s flags of these names, which all apply: `taxids` has commas between numbers; a list is a file."""

    seqidlist: str | None = None
    negative_seqidlist: str | None = None
    gilist: str | None = None
    negative_gilist: str | None = None
    taxids: str | None = None
    negative_taxids: str | None = None
    taxidlist: str | None = None
    negative_taxidlist: str | None = None
    no_taxid_expansion: bool = False

    @property
    def files(self) -> list[str | None]:
        names = [getattr(self, flag) for flag in _FLAGS if flag.endswith("list")]
        return [name and on_search_path(name) for name in names]


def limit_subjects(
    database: SequenceDatabase, limits: SubjectLimits, taxonomy: Taxonomy | None = None
) -> SequenceDatabase:
    """Narrow a database to the sequences that pass all of `limits`."""
    taxonomy = None if limits.no_taxid_expansion else taxonomy or Taxonomy()
    for flag in _FLAGS:
        if (value := getattr(limits, flag)) is not None:
            with database.watch:
                database = _limited(database, flag, value, taxonomy)
    return database


def _limited(database: SequenceDatabase, flag: str, value: str, taxonomy: Taxonomy | None) -> SequenceDatabase:
    negative, size = flag.startswith("negative_"), database.size
    if "taxid" not in flag:
        database = filtered(database, IdFilter(_ids(flag, on_search_path(value), database), negative=negative))
        if negative and database.size == size:
            log.warning("-%s excludes no sequence; %s", flag, _ID_REMEDY)
        if not database.residues:
            raise DatabaseError(f"-{flag} leaves no sequence to search; {_ID_REMEDY}")
        return database
    whole, database = database, of_taxa(database, _taxids(flag, value), taxonomy, negative=negative)
    if negative and database.size == size:
        log.warning("-%s excludes no sequence; %s", flag, _taxid_remedy(whole))
    if not database.residues:
        remedy = "exclude fewer taxa" if negative else _taxid_remedy(whole)
        raise DatabaseError(f"-{flag} leaves no sequence to search; {remedy}")
    return database


def of_taxa(
    database: SequenceDatabase, taxids: Collection[int], taxonomy: Taxonomy | None, *, negative: bool
) -> SequenceDatabase:
    """Keep or, if `negative`, drop the sequences of these taxa. With a `taxonomy`, their descendants count too."""
    if taxonomy is not None:
        taxids = taxonomy.with_descendants(taxids, database).tolist()
    subset = filtered(database, TaxidFilter(taxids, negative=negative))
    if taxonomy is not None and subset.residues:  # an empty subset is refused instead
        taxonomy.warn_if_descendants_are_unknown(database)
    return subset


def _ids(flag: str, path: str, database: SequenceDatabase) -> list[str]:
    listed = read_gis(path) if flag.endswith("gilist") else read_ids(path, database)
    claim_if_large(_FILTER_BYTES * len(listed), path)
    return [one if isinstance(one, str) else f"gi|{one}" for one in listed]


def _taxids(flag: str, value: str) -> list[int]:
    if flag.endswith("list"):
        return read_taxids(on_search_path(value))
    return [parse_taxid(text.strip(), f"-{flag}", OptionError) for text in value.split(",")]


def _taxid_remedy(database: SequenceDatabase) -> str:
    if not any(taxids.any() for source in database.sources for _, taxids in source.taxids()):
        return "the database has no taxids, so build it with -taxid or -taxid_map"
    return f"check the taxids; for their descendants to count, put {PARENTS_FILE} in BLASTDB or give -taxdump"
