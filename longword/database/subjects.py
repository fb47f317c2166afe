"""Limiting a search to some of a database's sequences."""

import logging
from dataclasses import dataclass, fields

from longword.database.database import SequenceDatabase
from longword.database.id_lists import parse_taxid, read_ids, read_taxids
from longword.database.selection import IdFilter, TaxidFilter, filtered
from longword.errors import DatabaseError, OptionError
from longword.taxonomy import Taxonomy

log = logging.getLogger("longword")


@dataclass(frozen=True)
class SubjectLimits:
    """BLAST+'s flags of these names, which all apply: `taxids` has commas between numbers; a list is a file."""

    seqidlist: str | None = None
    negative_seqidlist: str | None = None
    taxids: str | None = None
    negative_taxids: str | None = None
    taxidlist: str | None = None
    negative_taxidlist: str | None = None

    @property
    def files(self) -> list[str | None]:
        return [self.seqidlist, self.negative_seqidlist, self.taxidlist, self.negative_taxidlist]


def limit_subjects(
    database: SequenceDatabase, limits: SubjectLimits, taxonomy: Taxonomy | None = None
) -> SequenceDatabase:
    """The subset that `limits` leave. A taxid stands for its descendants too, if `taxonomy` has a taxdump."""
    for flag in (field.name for field in fields(limits)):
        if (value := getattr(limits, flag)) is None:
            continue
        negative, size = flag.startswith("negative_"), database.size
        if flag.endswith("seqidlist"):
            database = filtered(database, IdFilter(read_ids(value), negative=negative))
            if not database.residues:
                raise DatabaseError(f"-{flag} leaves no sequence to search; compare its ids with `longword fetch`'s")
            continue
        taxids = (taxonomy or Taxonomy()).with_descendants(_taxids(flag, value)).tolist()
        whole, database = database, filtered(database, TaxidFilter(taxids, negative=negative))
        if negative and database.size == size:
            log.warning("-%s excludes no sequence; %s", flag, _taxid_remedy(whole))
        if not database.residues:
            remedy = "exclude fewer taxa" if negative else _taxid_remedy(whole)
            raise DatabaseError(f"-{flag} leaves no sequence to search; {remedy}")
    return database


def _taxids(flag: str, value: str) -> list[int]:
    if flag.endswith("list"):
        return read_taxids(value)
    return [parse_taxid(text.strip(), f"-{flag}", OptionError) for text in value.split(",")]


def _taxid_remedy(database: SequenceDatabase) -> str:
    if not any(source.taxids()[1].any() for source in database.sources):
        return "the database has no taxids, so build it with -taxid or -taxid_map"
    return "check the taxids, and give -taxdump if they are above the level of the database's"
