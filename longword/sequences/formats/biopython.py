"""Biopython's records, which get the checks that files get."""

from collections.abc import Iterable, Sequence
from typing import Any

from longword.sequences import limits
from longword.sequences.entries import Entries, Origin, Piece, join_title
from longword.sequences.limits import line_too_long

_UNSET = ("<unknown id>", "<unknown name>", "<unknown description>", ".", None)
_HIGHEST_QUALITY = ord("~") - ord("!")


def parse(source: Any, origin: Origin) -> Entries:
    """Yield a piece for a SeqRecord, or for each in an iterable of them."""
    from Bio.Seq import UndefinedSequenceError
    from Bio.SeqRecord import SeqRecord

    records = source if isinstance(source, Iterable) and not isinstance(source, SeqRecord) else [source]
    for number, record in enumerate(records, 1):
        if not isinstance(record, SeqRecord):
            message = f"{type(record).__name__} is not a SeqRecord; give SeqRecords, a path, an open file or a Text"
            raise origin.refusal(number, "", None, message)
        title = _title(record)
        if len(title) > limits.LONGEST_LINE:
            raise origin.refusal(number, title, None, line_too_long())
        try:
            letters = str(record.seq or "").encode(errors="replace")
        except UndefinedSequenceError:  # only its length is known, as in a GenBank record of contigs
            letters = b""
        yield Piece(title, letters, None, _quality(record.letter_annotations.get("phred_quality"), letters))


def _title(record: Any) -> str:
    """Build the title that FASTA would give a record, on one line."""
    identifier = record.name if record.id == "." else record.id  # as plasmid editors leave the accession
    name, description = ("" if text in _UNSET else str(text) for text in (identifier, record.description))
    return join_title(name, description).replace("\r", " ").replace("\n", " ").strip()


def _quality(scores: Sequence[int | None] | None, letters: bytes) -> bytes | None:
    if scores is None or len(scores) != len(letters):
        return None
    return bytes(ord("!") + min(max(round(score or 0), 0), _HIGHEST_QUALITY) for score in scores)
