"""The title under which psiblast reports a query that comes from a profile or an alignment."""

import re

from longword.database.deflines import ParsedTitle, defline_of
from longword.database.seq_ids import SeqId, best_id, parse_ids
from longword.profiles.files.schema import ACCESSION_KINDS, Tree
from longword.sequences.text import as_utf8

_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029]")


def title_of_query(query: Tree, number: int) -> str:
    """Return the title of a Bioseq."""
    ids = [_seq_id(kind, value) for one in query.get("id", ()) for kind, value in one.items() if value]
    description = next((one["title"] for one in query.get("descr", ()) if "title" in one), b"")
    return _title([one for one in ids if any(one.fields)], _text(description)) or f"Query_{number}"


def title_of_row(name: str) -> str:
    """Return the title of a row, from its name or FASTA title."""
    word, description = (*_CONTROL.sub(" ", name).split(None, 1), "", "")[:2]
    return _title(parse_ids(word) if word else [], description.strip()) or "Query_1"


def _title(ids: list[SeqId], description: str) -> str:
    """Join ids and a description. A local id shows only if nothing else does, and BLAST+'s Query_N says nothing."""
    if not ids or (description and re.fullmatch(r"Query_\d+", best_id(ids).text)):
        return description
    defline = defline_of(ids, description, 0)
    title = ParsedTitle(description if description and best_id(ids).kind == "lcl" else defline.title)
    title.ids, title.defline = ids, defline
    return title


def _seq_id(kind: str, value: Tree) -> SeqId:
    if kind in ACCESSION_KINDS:
        accession, version = _text(value.get("accession")), value.get("version")
        versioned = f"{accession}.{version}" if accession and version else accession
        prefix = "tr" if kind == "swissprot" and value.get("release") == b"unreviewed" else ACCESSION_KINDS[kind]
        return SeqId(prefix, (versioned, _text(value.get("name"))))
    if kind == "general":
        return SeqId("gnl", (_text(value.get("db")), _object_id(value.get("tag", {}))))
    if kind == "pdb":
        chain = value.get("chain-id") or bytes([value.get("chain", 0) % 128])
        return SeqId("pdb", (_text(value.get("mol")), _text(chain)))
    return SeqId("gi", (str(value),)) if kind == "gi" else SeqId("lcl", (_object_id(value),))


def _object_id(value: Tree) -> str:
    return str(value["id"]) if "id" in value else _text(value.get("str"))


def _text(text: bytes | None) -> str:
    return _CONTROL.sub(" ", as_utf8(text or b"").decode()).strip()
