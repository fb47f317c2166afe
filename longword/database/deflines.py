"""Parsing a sequence's title into deflines, and storing those as text."""

import re
from itertools import chain, repeat
from typing import NamedTuple

from longword.database.seq_ids import TEXT_KINDS, SeqId, best_id, parse_ids
from longword.sequences.packed import NEXT_TITLE, split_id

SEPARATORS = ' \t\n\v\f\r\0\1|.:,"\\'  # between the words of an id, as `id_search` sees them
LARGEST_TAXID = 2**31 - 1
_UNIPROT_TAXID = re.compile(r" OX=([0-9]{1,9})\b")
_NEXT_TITLES, _GI = re.compile(f"{NEXT_TITLE}| >"), re.compile(r"^gi\|[0-9]+\|")
_LONGEST_GI = 18  # digits


class Defline(NamedTuple):
    """A sequence's title, taken apart into its ids, description and taxids.

    The comments show `gi|129295|ref|NP_000001.2| an enzyme`, parsed. Unparsed, every id is the whole first word.
    BLAST+ prints `title` in format 0. Its `stitle` is `description` if `is_parsed`, and otherwise `title`.
    """

    title: str  # NP_000001.2 an enzyme
    seqid: str  # gi|129295|ref|NP_000001.2|
    accession: str  # NP_000001
    accession_version: str  # NP_000001.2
    gi: int  # 129295; 0 if there is none
    description: str  # an enzyme
    taxid: int = 0
    is_parsed: bool = False
    other_ids: tuple[str, ...] = ()  # further names by which the sequence is found
    leaf_taxids: tuple[int, ...] = ()  # the species of an entry for several, whose `taxid` is their common ancestor

    @property
    def taxids(self) -> tuple[int, ...]:
        """The taxid and the leaf taxids, or only 0 if there are none."""
        return (self.taxid, *self.leaf_taxids) if self.taxid or not self.leaf_taxids else self.leaf_taxids


class ParsedTitle(str):
    """The title of a query whose ids were parsed as it was read: a profile, or the master of an alignment."""

    ids: list[SeqId]
    defline: Defline


def plain_defline(title: str, taxid: int = 0) -> Defline:
    word, description = split_id(title)
    return Defline(title, word, word, word, 0, description, taxid)


def read_plainly(title: str) -> tuple[Defline, ...]:
    """Read a title as makedb does without flags: unparsed, with UniProt's taxid."""
    return (plain_defline(title, uniprot_taxid(title)),)


def parse_defline(title: str, taxid: int = 0) -> Defline:
    """Parse a title's ids, as BLAST+ does under -parse_seqids or -parse_deflines."""
    word, description = split_id(title)
    return defline_of(parse_ids(word), description, taxid)


def parsed_deflines(defline: Defline) -> list[Defline]:
    """Parse each title that an unparsed defline joins with Ctrl-A, as -parse_seqids does."""
    if defline.is_parsed:
        return [defline]
    titles = [title for title in defline.title.split(NEXT_TITLE) if title.strip()] or [defline.title]
    return [parse_defline(title.strip(), defline.taxid)._replace(leaf_taxids=defline.leaf_taxids) for title in titles]


def defline_of(ids: list[SeqId], description: str, taxid: int) -> Defline:
    best = best_id(ids)
    gi = next((one.fields[0] for one in ids if one.kind == "gi"), "")
    seqid = f"gi|{gi}|{best.text}" if gi and best.kind != "gi" else best.text
    is_opaque = best.kind == "gi" or (best.kind in ("pir", "prf") and not best.fields[0])
    title = f"{best.text if is_opaque else best.accession_version} {description}".rstrip(" ")
    others = [one.accession_version for one in ids if one is not best]
    others += [one.fields[1] for one in ids if one.kind in TEXT_KINDS and all(one.fields)]
    number = int(gi) if gi.isdigit() and len(gi) <= _LONGEST_GI else 0
    return Defline(title, seqid, best.accession, best.accession_version, number, description, taxid, True, (*others,))


def titles_in(title: str) -> list[str]:
    """Split a title as DIAMOND does, into those of the identical sequences that it joins."""
    return _NEXT_TITLES.split(title)


def reduced_id(word: str) -> str:
    """Reduce an id to its accession as DIAMOND does: without UniRef's prefix, NCBI's other fields and its version."""
    if word.startswith("UniRef"):
        word = word.partition("_")[2] or word
    elif "|" in word:
        word = (_GI.sub("", word, 1).split("|") * 2)[1]
    return word.rpartition(".")[0] or word


def uniprot_taxid(title: str) -> int:
    """Read the taxid after `OX=` in a UniProt title, or return 0."""
    found = _UNIPROT_TAXID.search(title)
    return int(found[1]) if found else 0


def encode_deflines(deflines: tuple[Defline, ...]) -> str:
    """Write deflines as JSON, without their leaf taxids."""
    import json

    return json.dumps([defline[:-1] for defline in deflines], ensure_ascii=False, separators=(",", ":"))


def encode_leaves(deflines: tuple[Defline, ...]) -> str:
    return ";".join(" ".join(map(str, defline.leaf_taxids)) for defline in deflines).rstrip(";")


def decode_deflines(text: str, leaves: str = "") -> tuple[Defline, ...]:
    """Read what `encode_deflines` and `encode_leaves` wrote; raise ValueError if it is anything else."""
    import json

    rows, types = json.loads(text), [str, str, str, str, int, str, int, bool, list]
    if not (
        isinstance(rows, list) and rows and all(isinstance(row, list) and [*map(type, row)] == types for row in rows)
    ):
        raise ValueError("not a list of deflines")
    lists = chain(leaves.split(";"), repeat(""))
    return tuple(
        Defline._make([*row[:-1], tuple(map(str, row[-1])), tuple(map(int, next(lists).split()))]) for row in rows
    )
