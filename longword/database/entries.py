"""What `fetch` prints: sequences chosen by id, or parts of them, as FASTA."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from longword.database.database import SequenceDatabase
from longword.database.filters.id_lists import place as place_in
from longword.database.filters.id_lists import read_id_rows, whole_number
from longword.database.filters.selection import find
from longword.errors import InputError, LongwordError, OptionError
from longword.sequences.alphabet import decode
from longword.sequences.bases import bases_text, reverse_complement
from longword.sequences.packed import NEXT_TITLE, split_id
from longword.sequences.programs import DNA

STRANDS = ("plus", "minus")
_LINES_AT_ONCE = 1 << 14  # so that a chromosome is never held as text
_RANGE = re.compile(r"([0-9]{1,18})-([0-9]{0,18})")


class Cut(NamedTuple):
    """The part of a sequence to print, from 1 and including `last`, which may be past the end; all if no `first`."""

    first: int | None = None
    last: int | None = None
    is_minus: bool = False


class EntryRequest(NamedTuple):
    identifier: str
    cut: Cut


def parse_cut(span: str | None, strand: str | None, place: str, error: type[LongwordError] = OptionError) -> Cut:
    if strand not in (None, *STRANDS):
        raise error(f"{place}the strand cannot be {strand!r}; use plus or minus")
    if span is None:
        return Cut(is_minus=strand == "minus")
    found = _RANGE.fullmatch(span)
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise error(f"{place}{span!r} is not a range; give START-END or START-, counting from 1, as in 20-80")
    return Cut(int(found[1]), int(found[2]) if found[2] else None, strand == "minus")


def read_requests(path: str, default: Cut, database: SequenceDatabase) -> list[EntryRequest]:
    """Read `-entry_batch`, where a line has an id and perhaps a range and a strand, in either order."""
    requests = []
    for line, identifier, cells, headings in read_id_rows(path, database):
        place = place_in(path, line)
        rest = " ".join(cells).partition("#")[0].split() if headings is None else _cut_in(cells, headings)
        strands, spans = [word for word in rest if word in STRANDS], [word for word in rest if word not in STRANDS]
        if len(strands) > 1 or len(spans) > 1:
            raise InputError(f"{place}: {' '.join(rest)[:40]!r} is not a range and a strand; give such as 20-80 minus")
        cut = parse_cut(next(iter(spans), None), next(iter(strands), None), f"{place}: ", InputError)
        first, last, _ = cut if spans else default
        requests.append(EntryRequest(identifier, Cut(first, last, (cut if strands else default).is_minus)))
    return requests


def _cut_in(cells: list[str], headings: list[str]) -> list[str]:
    """Pick the range and strand out of a row of a table, whose other columns are the user's own."""
    named = {heading.lower(): cell for heading, cell in zip(headings, cells, strict=False) if cell}
    first, last = (
        next((whole_number(named[name]) or named[name] for name in names if name in named), "")
        for names in (("start", "from", "begin", "sstart"), ("end", "to", "stop", "send"))
    )
    strand = named.get("strand", named.get("sstrand", "")).lower()
    words = [f"{first or 1}-{last}" if first or last else "", {"+": "plus", "-": "minus"}.get(strand, strand)]
    spans = [cell for name, cell in named.items() if name == "range" or _RANGE.fullmatch(cell)]
    return [*filter(None, words), *spans]


def locate(database: SequenceDatabase, requests: Sequence[EntryRequest]) -> tuple[list[tuple[int, Cut]], list[str]]:
    """Find the ordinal and cut of each sequence that is asked for, and list the ids that were not found."""
    ordinals = find(database, {request.identifier for request in requests})
    entries = [(ordinal, cut) for identifier, cut in requests for ordinal in ordinals[identifier]]
    return entries, list(dict.fromkeys(identifier for identifier, _ in requests if not ordinals[identifier]))


def fasta_of(database: SequenceDatabase, ordinal: int, cut: Cut, line_length: int) -> Iterator[bytes]:
    if cut.is_minus and database.molecule != DNA:
        raise OptionError("proteins have no minus strand; drop the strand")
    length = database.length_of(ordinal)
    title = " >".join(defline.title for defline in database.deflines(ordinal)).replace(NEXT_TITLE, " ")
    identifier = split_id(title)[0]
    first, last = cut.first or 1, min(cut.last or length, length)
    if cut.first and first > length:
        raise OptionError(f"the range starts at {first:,}, but {identifier} has {length:,} letters; start it earlier")
    if cut.first:
        place = f":c{last}-{first}" if cut.is_minus else f":{first}-{last}"
        title = title.replace(identifier, identifier + place, 1)
    yield f">{title}\n".encode(errors="replace")

    step = line_length * _LINES_AT_ONCE
    for done in range(0, last - first + 1, step):
        if cut.is_minus:
            codes = reverse_complement(database.bases(ordinal, max(last - done - step, first - 1), last - done))
        else:
            codes = database.bases(ordinal, first - 1 + done, min(first - 1 + done + step, last))
        text = bases_text(codes, database.is_rna(ordinal)) if database.molecule == DNA else decode(codes)
        yield "".join(f"{text[start : start + line_length]}\n" for start in range(0, len(text), line_length)).encode()
