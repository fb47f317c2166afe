"""NCBI's sequence identifiers, such as `gi|129295|ref|NP_000001.2|`, read and written as BLAST+ does."""

import re
from typing import NamedTuple

# By which of a sequence's ids stands for it, best first. These have the fields accession.version and name.
TEXT_KINDS = ("ref", "gb", "emb", "dbj", "sp", "tr", "tpg", "tpe", "tpd", "pir", "prf", "gpp", "nat")
_FIELD_COUNTS = dict.fromkeys(TEXT_KINDS, 2) | {
    "pdb": 2,  # molecule, chain
    "pat": 3,  # country, number, sequence
    "gnl": 2,  # database, tag
    **dict.fromkeys(("lcl", "bbs", "bbm", "gim", "gi"), 1),
}
_RANKS = {kind: rank for rank, kind in enumerate(_FIELD_COUNTS)}

VERSION_SUFFIX = re.compile(r"\.[0-9]+$")
_UNIPROT = re.compile(r"[OPQ][0-9][A-Z0-9]{3}[0-9]|[A-NR-Z][0-9]([A-Z][A-Z0-9]{2}[0-9]){1,2}")
_REFSEQ = re.compile(r"[A-Z]{2}_([A-Z]{2}|[A-Z]{4}|[A-Z]{6})?[0-9]{6,}")
_PDB = re.compile(r"([1-9](?![0-9]{3})[A-Za-z0-9]{3})(?:_([A-Za-z0-9]{1,4}))?")
_INSDC = re.compile(r"([A-Z]{1,6})([0-9]+)")
_DIGITS = {1: (5,), 2: (6, 8), 3: (5, 7), 4: (8, 9, 10), 6: (9, 10, 11)}  # that may follow so many letters
# By their number of letters, the prefixes that are not GenBank's. Past two letters, the first decides.
# Those that no archive has yet make local ids.
_ARCHIVES = {
    1: {"dbj": "C D E", "emb": "A F V X Y Z"},
    2: {
        "dbj": "A[BGKPTUV] B[ABDJPSWY] C[IJ] D[A-M] F[S-Z] G[AB] H[V-Z] L[A-JU-Z] M[A-E] O[F-J] P[A-E]",
        "emb": "A[JLMNX] BX C[Q-U] F[BM-R] G[MN] H[A-I] J[A-E] L[K-T] M[P-S] O[A-EU-Z]",
        "tpd": "BR H[TU]",
        "tpe": "BN",
        "tpg": "B[KL] G[JK]",
    },
    3: {"dbj": "B G L", "emb": "C S V", "tpd": "F I", "tpg": "D H", "lcl": "Y Z"},
    4: {"dbj": "B I T", "emb": "C F H O U", "tpd": "E Y Z", "tpg": "D"},
    6: {"dbj": "B", "emb": "C", "tpg": "D"},
}


class SeqId(NamedTuple):
    kind: str
    fields: tuple[str, ...]

    @property
    def text(self) -> str:
        if self.kind == "lcl":
            return self.fields[0]
        if self.kind == "pdb":
            return f"pdb|{self.fields[0]}|{self.fields[1] or ' '}"
        return "|".join((self.kind, *self.fields))

    @property
    def accession_version(self) -> str:
        if self.kind in TEXT_KINDS:
            return self.fields[0].upper() or self.fields[1]
        if self.kind == "pat":
            return "{}{}_{}".format(*self.fields)
        return (":" if self.kind == "gnl" else "_").join(filter(None, self.fields))

    @property
    def accession(self) -> str:
        has_version = self.kind in TEXT_KINDS and self.fields[0]
        return VERSION_SUFFIX.sub("", self.accession_version) if has_version else self.accession_version


def best_id(ids: list[SeqId]) -> SeqId:
    return min(ids, key=lambda one: _RANKS[one.kind])


def parse_ids(word: str) -> list[SeqId]:
    """Split a title's first word into ids. A word that fits no pattern is one local id, where BLAST+ would stop."""
    if "|" not in word:
        return [_bare_id(word)]
    ids, pieces = [], word.split("|")
    while any(pieces):
        kind = pieces[0].lower().replace("pgp", "pat")
        count = _FIELD_COUNTS.get(kind, 0)
        fields, pieces = (*pieces[1:], "", "")[:count], pieces[1 + count :]
        if not any(fields) or (kind == "gi" and not (fields[0].isascii() and fields[0].isdigit())):
            return [SeqId("lcl", (word,))]
        ids.append(SeqId(kind, fields))
    return ids or [SeqId("lcl", (word,))]


def _bare_id(word: str) -> SeqId:
    accession = VERSION_SUFFIX.sub("", word).upper()
    if _REFSEQ.fullmatch(accession):
        return SeqId("ref", (word, ""))
    if _UNIPROT.fullmatch(accession):
        return SeqId("sp", (word, ""))
    if structure := _PDB.fullmatch(word):
        return SeqId("pdb", (structure[1], structure[2] or ""))
    if (found := _INSDC.fullmatch(accession)) and len(found[2]) in _DIGITS.get(len(found[1]), ()):
        for archive, prefixes in _ARCHIVES[len(found[1])].items():
            if re.match(prefixes.replace(" ", "|"), found[1]):
                return SeqId(archive, (word,) if archive == "lcl" else (word, ""))
        return SeqId("gb", (word, ""))
    return SeqId("lcl", (word,))
