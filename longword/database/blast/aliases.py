"""Alias files (.pal, .nal), which list volumes or further aliases and may keep only some of their sequences."""

import contextlib
import os
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import Cursor, damaged, mapped
from longword.database.blast.volume import BlastVolume, SharedByVolumes
from longword.database.block import DeflineTest, both
from longword.database.database import AliasTotals, Totals
from longword.database.filters.id_lists import read_gis, read_ids, read_taxids
from longword.database.filters.selection import IdFilter, TaxidFilter
from longword.database.lookup import BLAST_PREFIXES, blast_file, search_path, split_names
from longword.errors import DatabaseError, InputError
from longword.files.watching import Watch, unchanged

_DEEPEST = 32
_UNSUPPORTED = ("TILIST", "OID_MASK_TYPE", "VDBLIST")
_FILE_KEYS = ("OIDLIST", "GILIST", "SEQIDLIST", "TAXIDLIST")
_TOTAL_KEYS = ("LENGTH", "NSEQ", "STATS_TOTLEN", "STATS_NSEQ")


class Share(NamedTuple):
    """A database's share of a volume: which sequences it keeps, or None for all, and which of their deflines."""

    volume: BlastVolume
    keep: NDArray[np.uint8] | None = None  # packed bits
    shown: DeflineTest | None = None

    def flags(self) -> NDArray[np.bool_] | None:
        return None if self.keep is None else np.unpackbits(self.keep, count=self.volume.size).view(np.bool_)


class Resolved(NamedTuple):
    """What a name leads to: a title, shares of volumes, and the terms of its totals.

    A key's total is the sum of its `terms`: the values of the outermost aliases that have it, and other volumes'.
    """

    title: str
    shares: list[Share]
    terms: dict[tuple[str, str], int]  # by key and file, so that what is named twice counts once
    is_uncounted: bool = False  # a list chooses sequences, and no alias from there up has both LENGTH and NSEQ


def alias_totals(members: list[Resolved], real: Totals) -> AliasTotals:
    terms = _terms_of(members).items()
    length, count, *others = (sum(value for (name, _), value in terms if name == key) for key in _TOTAL_KEYS)
    is_real = (length, count) == real or any(member.is_uncounted for member in members)
    return AliasTotals(Totals() if is_real else Totals(length, count), Totals(*others))


def _terms_of(members: list[Resolved]) -> dict[tuple[str, str], int]:
    return {term: value for member in members for term, value in member.terms.items()}


class Resolver:
    """Opens each volume and alias once, however often it is named. `files` lists the aliases and their lists."""

    def __init__(self, molecule: str, watch: Watch) -> None:
        self._molecule, self._watch, self._shared = molecule, watch, SharedByVolumes(watch)
        self._known: dict[tuple[str, int], Resolved] = {}
        self.files: list[str] = []

    def resolve(self, stem: str, membership: int = 0, above: tuple[str, ...] = ()) -> Resolved:
        prefix = stem + BLAST_PREFIXES[self._molecule]
        alias = os.path.realpath(prefix + "al")
        is_alias = os.path.isfile(alias) and alias not in above[-1:]  # an alias may list the volume of its own name
        key = alias if is_alias else os.path.realpath(prefix + "in"), membership
        if key not in self._known:
            if not is_alias:
                volume = BlastVolume(stem, self._molecule, membership, self._shared)
                terms = {("LENGTH", key[0]): volume.residues, ("NSEQ", key[0]): volume.size}
                self._known[key] = Resolved(volume.name, [Share(volume)], terms)
            elif alias in above or len(above) == _DEEPEST:
                raise DatabaseError(f"the alias file {alias} includes itself; correct its DBLIST")
            else:
                self._known[key] = self._alias(prefix + "al", membership, (*above, alias))
        return self._known[key]

    def _alias(self, path: str, membership: int, above: tuple[str, ...]) -> Resolved:
        text = mapped(path, self._watch).data.tobytes().decode(errors="replace")
        values = _values_in(text)
        if "\0" in text or not split_names(values.get("DBLIST", values.get("VDBLIST", ""))):
            raise damaged(path, "it is not text with a DBLIST")
        if unsupported := next((key for key in _UNSUPPORTED if key in values), None):
            raise DatabaseError(
                f"the alias file {path} uses {unsupported}, which Longword does not honour; "
                "name its volumes with -db, or export it: blastdbcmd -entry all | longword makedb"
            )
        self.files.append(path)
        membership = _number(values, "MEMB_BIT", path, membership)
        members = [self.resolve(self._member(name, path), membership, above) for name in split_names(values["DBLIST"])]
        shares = united([share for member in members for share in member.shares])
        lists = _lists_of(values, path)
        self.files += lists.values()
        try:
            with unchanged(*lists.values()):
                shares = _filtered(_numbered(shares, values, lists.get("OIDLIST"), path, self._watch), lists)
        except InputError as error:
            raise DatabaseError(f"in the alias file {path}: {error}") from None
        terms = {term: value for term, value in _terms_of(members).items() if term[0] not in values}
        terms |= {(key, above[-1]): _number(values, key, path, 0) for key in _TOTAL_KEYS if key in values}
        has_list = bool(lists.keys() - {"OIDLIST"}) or any(member.is_uncounted for member in members)
        title = values.get("TITLE") or "; ".join(member.title for member in members)
        return Resolved(title, shares, terms, has_list and not {"LENGTH", "NSEQ"} <= values.keys())

    def _member(self, name: str, alias: str) -> str:
        if blast_file(stem := _member_stem(name, alias, self._molecule), self._molecule):
            return stem
        raise DatabaseError(f"the alias file {alias} lists {name}, which is missing; copy all of the database's files")


def files_of(stem: str, molecule: str) -> list[str]:
    """List the files that a database is read from, even missing ones, without opening its volumes or lists."""
    files: list[str] = []
    waiting, seen = [(stem, "")], set()
    while waiting:
        stem, parent = waiting.pop()
        prefix = stem + BLAST_PREFIXES[molecule]
        if not os.path.isfile(alias := prefix + "al") or (real := os.path.realpath(alias)) == parent:
            files += [prefix + kind for kind in ("in", "sq", "hr", *("aa", "ab") * os.path.exists(prefix + "aa"))]
        elif real not in seen:
            seen.add(real)
            values = {}
            with contextlib.suppress(OSError), open(alias, encoding="utf-8", errors="replace") as file:
                values = _values_in(file.read())
            files += [alias, *_lists_of(values, alias).values()]
            waiting += [(_member_stem(name, alias, molecule), real) for name in split_names(values.get("DBLIST", ""))]
    return files


def _values_in(text: str) -> dict[str, str]:
    return {key: value.strip() for key, value in re.findall(r"(?m)^[ \t]*([A-Z_]+)[ \t]+(.*)", text)}


def _lists_of(values: dict[str, str], alias: str) -> dict[str, str]:
    return {key: _locate(values[key].strip('"'), alias, os.path.isfile) for key in _FILE_KEYS if key in values}


def _member_stem(name: str, alias: str, molecule: str) -> str:
    return _locate(name, alias, lambda stem: blast_file(stem, molecule))


def _locate(name: str, alias: str, exists: Callable[[str], object]) -> str:
    """Find a database or a list that an alias file names. A missing one is taken to lie beside the alias file."""
    paths = [os.path.join(folder, name) for folder in (os.path.dirname(alias), *search_path())]
    return next(filter(exists, paths), paths[0])


def united(shares: list[Share]) -> list[Share]:
    """Merge the shares of each volume into one, and sort them in BLAST+'s order, which is that of their names."""
    by_volume: dict[BlastVolume, Share] = {}
    for share in shares:
        other = by_volume.setdefault(share.volume, share)
        if other is not share:
            keep = None if share.keep is None or other.keep is None else share.keep | other.keep
            by_volume[share.volume] = Share(share.volume, keep, _either(share.shown, other.shown))
    return sorted(by_volume.values(), key=lambda share: _volume_order(share.volume.stem))


def _volume_order(stem: str) -> tuple[str, int, str]:
    name, _, number = (base := os.path.basename(stem)).rpartition(".")
    return (name, int(number), stem) if re.fullmatch("[0-9]{1,9}", number) else (base, -1, stem)


def _either(one: DeflineTest | None, other: DeflineTest | None) -> DeflineTest | None:
    return None if one is None or other is None else lambda defline: one(defline) or other(defline)


def _number(values: dict[str, str], key: str, alias: str, default: int) -> int:
    if key in values and not re.fullmatch("[0-9]{1,16}", values[key]):
        raise damaged(alias, f"its {key} is not a number of at most 16 digits")
    return int(values.get(key, default))


def narrowed(share: Share, flags: NDArray[np.bool_], shown: DeflineTest | None = None) -> Share:
    keep = np.packbits(flags)
    return Share(share.volume, keep if share.keep is None else keep & share.keep, both(share.shown, shown))


def _numbered(shares: list[Share], values: dict[str, str], bitmap: str | None, alias: str, watch: Watch) -> list[Share]:
    """Apply OIDLIST, FIRST_OID and LAST_OID, which choose sequences by their numbers in a volume."""
    if bitmap is None and not {"FIRST_OID", "LAST_OID"} & values.keys():
        return shares
    if len(shares) > 1:
        raise DatabaseError(
            f"the alias file {alias} chooses sequences by number across several volumes, which Longword does not "
            "honour; export it: blastdbcmd -entry all | longword makedb"
        )
    size = shares[0].volume.size
    keep = np.zeros(size, bool)
    keep[max(_number(values, "FIRST_OID", alias, 1), 1) - 1 : _number(values, "LAST_OID", alias, size)] = True
    if bitmap is not None:
        cursor = Cursor(mapped(bitmap, watch))
        count = min(cursor.number() + 1, size)  # the file starts with the last number that it covers
        keep[:count] &= np.unpackbits(cursor.take((count + 7) // 8), count=count).astype(bool)
        keep[count:] = False
    return [narrowed(shares[0], keep)]


def _filtered(shares: list[Share], lists: dict[str, str]) -> list[Share]:
    filters: list[IdFilter | TaxidFilter] = []
    if "GILIST" in lists:
        filters.append(IdFilter([f"gi|{gi}" for gi in read_gis(lists["GILIST"])]))
    if "SEQIDLIST" in lists:
        filters.append(IdFilter(read_ids(lists["SEQIDLIST"])))
    if "TAXIDLIST" in lists:
        filters.append(TaxidFilter(read_taxids(lists["TAXIDLIST"])))
    for chosen in filters:
        pairs = zip(shares, chosen.flags([share.volume for share in shares]), strict=True)
        shares = [narrowed(share, flags, chosen.passes) for share, flags in pairs]
    return shares
