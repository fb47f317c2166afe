"""Protein FASTA, as users bring it."""

import itertools
import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from longword.errors import InputError, LongwordError
from longword.sequences.alphabet import ENCODING, INVALID, UNKNOWN, decode
from longword.sequences.packed import Record
from longword.sequences.text import display_name, read_text

log = logging.getLogger("longword")

JUDGED_LETTERS = 100_000
_SURELY_DNA_LETTERS = 50
_DNA_FRACTION = 0.9
_REMEMBERED_IDS = 1 << 20  # bounds memory; a repeat of a later id goes unreported
_LISTED_BLANK_RECORDS = 5

_IGNORED = b" \t\n\v\f0123456789"
_UNKNOWN = bytes([UNKNOWN])
_OTHER_FORMATS = {rb"@": "FASTQ", rb"LOCUS +\S+ +\d": "GenBank", rb"ID   \S.*;": "EMBL or UniProt text"}
# Windows-1252 is Latin-1 with printable characters in place of most of these controls.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def read_records(path: str | os.PathLike[str], *, error: type[LongwordError] = InputError) -> Iterator[Record]:
    """Stream the records of a FASTA file, plain or compressed; "-" is standard input. Their letters are read-only."""
    return read_files([path], error=error)


def read_files(paths: Iterable[str | os.PathLike[str]], *, error: type[LongwordError] = InputError) -> Iterator[Record]:
    """The records of each file in turn; an id that two files share counts as a duplicate."""
    ids = _SeenIds()
    for source in paths:
        path = os.fspath(source)
        name = display_name(path)
        records = _Parser(name, error, ids).parse(read_text(path, error))
        yield from _refusing_dna(records, name, error)


class _SeenIds:
    def __init__(self) -> None:
        self._ids: set[str] | None = set()

    def is_first_duplicate(self, identifier: str) -> bool:
        if self._ids is None:
            return False
        if identifier in self._ids:
            self._ids = None
            return True
        if len(self._ids) < _REMEMBERED_IDS:
            self._ids.add(identifier)
        return False


def _entries(runs: Iterable[bytes]) -> Iterator[bytes]:
    """What precedes the first title, then each record without its `>`. All lack their last line feed."""
    unfinished: list[bytes] = []
    for lines in runs:
        continuation, *started = (b"\n" + lines[:-1]).split(b"\n>")
        unfinished.append(continuation)
        if started:
            entry, unfinished = b"".join(unfinished), [started.pop()]
            yield entry
            yield from started
    yield b"".join(unfinished)


def _decode_text(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1").translate(_WINDOWS_1252)


class _Parser:
    """One pass over one file; it knows where it is, for messages."""

    def __init__(self, name: str, error: type[LongwordError], ids: _SeenIds) -> None:
        self._name, self._error, self._ids = name, error, ids
        self._number = 0
        self._title = ""
        self._title_line = 0
        self._blank_records = 0
        self._dropped_gaps = False

    def parse(self, runs: Iterator[bytes]) -> Iterator[Record]:
        entries = _entries(self._from_first_content(runs))
        untitled = next(entries)
        if untitled:
            yield self._record("", untitled[1:])
        self._title_line += untitled.count(b"\n") + 1
        for entry in entries:
            title, _, body = entry.partition(b"\n")
            yield self._record(_decode_text(title).strip(), body)
            self._title_line += entry.count(b"\n") + 1
        if not self._number:
            log.warning("%s holds no sequences", self._name)
        if self._blank_records > _LISTED_BLANK_RECORDS:
            log.warning("%s: in all, %d records are empty or hold only X", self._name, self._blank_records)

    def _from_first_content(self, runs: Iterator[bytes]) -> Iterator[bytes]:
        """Skip leading blanks and comments, and refuse another format before reading all of it."""
        for lines in runs:
            if content := re.search(rb"(?m)^[^\S\n]*([^\s;].*)", lines):
                self._title_line += lines.count(b"\n", 0, content.start())
                for signature, other in _OTHER_FORMATS.items():
                    if re.match(signature, content[1]):
                        raise self._error(f"{self._name} is in {other} format, not FASTA; convert it to protein FASTA")
                yield lines[content.start(1) :]
                yield from runs
                return
            self._title_line += lines.count(b"\n")

    def _record(self, title: str, body: bytes) -> Record:
        self._number += 1
        self._title = title or f"Query_{self._number}"  # BLAST+'s name for a sequence without one
        codes = body.translate(ENCODING, _IGNORED)
        if INVALID in codes:
            codes = self._encode_untidy(body)
        if not codes.lstrip(_UNKNOWN):
            self._blank_records += 1
            if self._blank_records <= _LISTED_BLANK_RECORDS:
                log.warning(
                    "%s: the sequence %s, so it can have no hits", self._place(), "is all X" if codes else "is empty"
                )
        record = Record(self._title, np.frombuffer(codes, np.uint8))
        if self._ids.is_first_duplicate(record.id):
            log.warning("%s: an earlier record has the same id; all records are kept", self._place())
        return record

    def _encode_untidy(self, body: bytes) -> bytes:
        """The slow path, for comments, gaps, pasted spaces and mistakes. Lines stay in place for the messages."""
        text = re.sub(r"(?m)^[ \t]*;.*|[\xa0\u200b\x1a]", "", _decode_text(body))
        if mistake := re.search(r"[^A-Za-z*.\-0-9 \t\n\v\f]", text):
            place = self._place(1 + text.count("\n", 0, mistake.start()))
            if mistake[0] == ">":
                raise self._error(f"{place}: '>' is not at the start of the line; begin each title on a new line")
            raise self._error(
                f"{place}: {mistake[0]!r} is not an amino acid; remove it, or check that the file is protein FASTA"
            )
        text = text.rstrip().removesuffix(".")  # some gene finders write the stop codon so
        if not self._dropped_gaps and (gap := re.search(r"[.\-]", text)):
            self._dropped_gaps = True
            place = self._place(1 + text.count("\n", 0, gap.start()))
            log.warning("%s: gap characters ('-' and '.') are dropped, here and in later records", place)
        return text.encode().translate(ENCODING, _IGNORED + b".-")

    def _place(self, lines_below_title: int = 0) -> str:
        shown = "".join(letter if letter.isprintable() else "?" for letter in self._title.split()[0][:200])
        return f"{self._name}, record {self._number} ({shown}), line {max(1, self._title_line + lines_below_title)}"


def _refusing_dna(records: Iterator[Record], name: str, error: type[LongwordError]) -> Iterator[Record]:
    """Hold back the first records until their letters are judged together: one peptide can look like DNA."""
    held: list[Record] = []
    sample = bytearray()
    for record in records:
        held.append(record)
        sample += record.letters[: JUDGED_LETTERS - len(sample)].data
        if len(sample) == JUDGED_LETTERS:
            break
    counts = np.bincount(np.frombuffer(sample, np.uint8))
    present = np.flatnonzero(counts)
    letters = Counter(dict(zip(decode(present.astype(np.uint8)), counts[present].tolist(), strict=True)))
    del letters["X"]  # masks either kind of sequence
    if letters and sum(letters[base] for base in "ACGTUN") >= _DNA_FRACTION * letters.total():
        # A repeat such as poly-alanine lacks some of the four bases.
        all_bases = all(letters[base] for base in "ACG") and letters["T"] + letters["U"] > 0
        if all_bases and letters.total() >= _SURELY_DNA_LETTERS:
            raise error(f"{name} holds DNA or RNA, but this search takes proteins; translate the sequences first")
        log.warning(
            "%s may hold DNA or RNA, as its letters are nearly all A, C, G, T, U or N; it is read as protein", name
        )
    return itertools.chain(held, records)
