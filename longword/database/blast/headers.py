"""A sequence's header: a list of deflines in binary ASN.1, where every container ends with two zero bytes.

A field is wrapped in a container whose tag is FIELD plus its number. A defline's are title, ids, taxid, memberships
and leaf taxids. An id is wrapped in the number of its kind.
"""

import re

from longword.database.deflines import Defline, defline_of, plain_defline
from longword.database.seq_ids import TEXT_KINDS, SeqId

FIELD, CONTAINER, OPEN_ENDED, INTEGER = 0xA0, 0x20, 0x80, 0x02
TITLE, IDS, TAXID, MEMBERSHIPS, LEAF_TAXIDS = range(FIELD, FIELD + 5)
DEFLINE_DEPTH = 2  # the list, and the defline itself
_ID_DEPTH = DEFLINE_DEPTH + 2  # the field, and the list of ids
_DEEPEST = 32

_KINDS = "lcl bbs bbm gim gb emb pir sp pat ref gnl gi dbj prf pdb tpg tpe tpd gpp nat".split()
_ORDINAL = "BL_ORD_ID"  # the kind of id that stands in where ids were not parsed
_UNPARSED = re.compile(rb"0\x80" * 2 + rb"\xa0\x80\x1a(?:[\x01-\x7f]|\x81.|\x82..)([!-~]+)[ \0]", re.DOTALL)
_ORDINAL_ID = b"\0\0\xa1\x800\x80\xaa\x800\x80\xa0\x80\x1a\x09" + _ORDINAL.encode()

_Leaves = dict[tuple[int, ...], str]  # an id's values, by the numbers of the fields that lead to each


def unparsed_id(header: bytes) -> str | None:
    """Take the title's first word without decoding the header, or return None unless that is a plain, unparsed id."""
    found = _UNPARSED.match(header)
    return found[1].decode() if found and _ORDINAL_ID in header else None


def decode(header: bytes, membership: int = 0) -> tuple[Defline, ...]:
    """Decode a header's deflines; raise ValueError if it is malformed.

    A `membership` bit leaves out the deflines that lack it, if any has it.
    """
    entries: list[_Entry] = []
    tags: list[int] = []
    position = 0
    while position + 2 <= len(header):
        tag, length = header[position], header[position + 1]
        position += 2
        if tag & CONTAINER:
            if length != OPEN_ENDED or len(tags) == _DEEPEST:
                break
            tags.append(tag)
            if len(tags) == DEFLINE_DEPTH:
                entries.append(_Entry())
            elif len(tags) == _ID_DEPTH + 1 and tags[DEFLINE_DEPTH] == IDS:
                entries[-1].ids.append((tag - FIELD, {}))
        elif tag:
            if length > OPEN_ENDED:
                start, position = position, position + length - OPEN_ENDED
                length = int.from_bytes(header[start:position])
            if len(tags) > DEFLINE_DEPTH:
                entries[-1].add(tags, tag, header[position : position + length])
            position += length
        elif len(tags) > 1:
            tags.pop()
        elif entries:
            members = [entry for entry in entries if membership and entry.is_member(membership)]
            return tuple(entry.defline() for entry in members or entries)
        else:
            break
    raise ValueError("malformed header")


class _Entry:
    def __init__(self) -> None:
        self.ids: list[tuple[int, _Leaves]] = []
        self._title, self._taxid = "", 0
        self._memberships: list[int] = []
        self._leaf_taxids: list[int] = []

    def add(self, tags: list[int], tag: int, value: bytes) -> None:
        field = tags[DEFLINE_DEPTH]
        if tag == INTEGER and len(value) > 8:
            raise ValueError("integer too long")
        if field == TITLE:
            self._title = _text(value).strip()
        elif field == IDS and len(tags) > _ID_DEPTH:
            path = tuple(one - FIELD for one in tags[_ID_DEPTH + 1 :] if one >= FIELD)
            self.ids[-1][1][path] = str(int.from_bytes(value, signed=True)) if tag == INTEGER else _text(value)
        elif field == TAXID:
            self._taxid = _taxid(value)
        elif field == LEAF_TAXIDS and _taxid(value):
            self._leaf_taxids.append(_taxid(value))
        elif field == MEMBERSHIPS:
            self._memberships.append(int.from_bytes(value, signed=True))

    def is_member(self, bit: int) -> bool:
        word, shift = divmod(bit - 1, 32)
        return word < len(self._memberships) and bool(self._memberships[word] >> shift & 1)

    def defline(self) -> Defline:
        ids = [_seq_id(kind, leaves) for kind, leaves in self.ids]
        if ids and not (ids[0].kind == "gnl" and ids[0].fields[0] == _ORDINAL):
            defline = defline_of(ids, self._title, self._taxid)
        else:
            defline = plain_defline(self._title or (ids[0].text if ids else "unnamed"), self._taxid)
        return defline._replace(leaf_taxids=tuple(self._leaf_taxids)) if self._leaf_taxids else defline


def _taxid(value: bytes) -> int:
    return max(int.from_bytes(value[-4:], signed=True), 0)


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace")


def _seq_id(number: int, leaves: _Leaves) -> SeqId:
    if not 0 <= number < len(_KINDS):
        raise ValueError("unknown kind of id")
    kind = _KINDS[number]

    def first(*paths: tuple[int, ...]) -> str:
        return next((leaves[path] for path in paths if path in leaves), "")

    if kind in TEXT_KINDS:  # name, accession, release, version
        accession, version = first((1,)), first((3,))
        kind = "tr" if kind == "sp" and first((2,)) == "unreviewed" else kind
        return SeqId(kind, (f"{accession}.{version}" if accession and version.strip("0") else accession, first((0,))))
    if kind == "gnl":  # database, tag as a number or text
        return SeqId(kind, (first((0,)), first((1, 0), (1, 1))))
    if kind == "pdb":  # molecule, chain as a character's code, date, chain as text
        code = first((1,))
        return SeqId(kind, (first((0,)), (first((3,)) or (chr(int(code) % 128) if code else "")).strip()))
    if kind == "pat":  # sequence, then country and the number of the patent or application
        return SeqId(kind, (first((1, 0)), first((1, 1, 0), (1, 1, 1)), first((0,))))
    return SeqId(kind, (first((), (0,), (1,)),))
