"""FASTA of proteins or DNA, as users bring it."""

import logging
import os
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from longword.errors import InputError, LongwordError
from longword.sequences.alphabet import ENCODING, INVALID, UNKNOWN, decode
from longword.sequences.bases import ANY_BASE, BASE_ENCODING, decode_bases
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, MOLECULE_NAMES, PROTEIN
from longword.sequences.text import display_name, read_text

log = logging.getLogger("longword")

JUDGED_LETTERS = 100_000
_SURELY_DNA_LETTERS = 50
_DNA_FRACTION = 0.9  # of letters that are A, C, G, T, U or N
_PROTEIN_FRACTION = 0.6  # of the same letters; a typical protein has 0.3
_REMEMBERED_IDS = 1 << 20  # bounds memory; a repeat of a later id goes unreported
_LISTED_BLANK_RECORDS = 5

_IGNORED = b" \t\n\v\f0123456789"
_OTHER_FORMATS = {rb"@": "FASTQ", rb"LOCUS +\S+ +\d": "GenBank", rb"ID   \S.*;": "EMBL or UniProt text"}
# Windows-1252 is Latin-1 with printable characters in place of most of these controls.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


class _Alphabet(NamedTuple):
    encoding: bytes
    unknown: bytes  # the code of `unknown_letter`
    unknown_letter: str
    letters: str  # as a class of a regular expression
    noun: str
    remedy: str  # for a file of the other molecule, unless the caller knows better


_ALPHABETS = {
    PROTEIN: _Alphabet(ENCODING, bytes([UNKNOWN]), "X", "A-Za-z*", "an amino acid", "translate the sequences first"),
    DNA: _Alphabet(BASE_ENCODING, bytes([ANY_BASE]), "N", "A-DGHKMNR-Ya-dghkmnr-y", "a base", "give DNA instead"),
}


def read_records(
    path: str | os.PathLike[str],
    *,
    molecule: str = PROTEIN,
    error: type[LongwordError] = InputError,
    remedy: str | None = None,
) -> Iterator[Record]:
    """Stream the records of a FASTA file, plain or compressed; "-" is standard input. Their letters are read-only.

    The letters of DNA are the codes of `bases`. `remedy` ends the message about a file of the other molecule.
    """
    return read_files([path], molecule=molecule, error=error, remedy=remedy)


def read_files(
    paths: Iterable[str | os.PathLike[str]],
    *,
    molecule: str = PROTEIN,
    error: type[LongwordError] = InputError,
    remedy: str | None = None,
) -> Iterator[Record]:
    """The records of each file in turn; an id that two files share counts as a duplicate."""
    ids = _SeenIds()
    remedy = remedy or _ALPHABETS[molecule].remedy
    for source in paths:
        path = os.fspath(source)
        name = display_name(path)
        records = _Parser(name, molecule, error, remedy, ids).parse(read_text(path, error))
        # The first records are held back until their letters are judged together: one peptide can look like DNA.
        held, letters = _sample(records, molecule)
        if molecule == PROTEIN:
            _refuse_dna(letters, name, error, remedy)
        elif _share_of_bases(letters) < _PROTEIN_FRACTION:
            log.warning("%s may hold proteins, as few of its letters are A, C, G, T, U or N; it is read as DNA", name)
        while held:
            yield held.popleft()
        yield from records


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


def _entries(runs: Iterable[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """The title and body of each record, after an empty title with whatever precedes the first.

    A body has a line feed before each line, not after.
    """
    title, pieces = b"", []
    for lines in runs:
        continuation, *started = (b"\n" + lines[:-1]).split(b"\n>")
        pieces.append(continuation)
        for entry in started:
            yield title, _drain(pieces)
            title = entry.partition(b"\n")[0]
            pieces.append(entry[len(title) :])
    yield title, _drain(pieces)


def _drain(pieces: list[bytes]) -> bytes:
    """Join the pieces and let them go, since they may be a chromosome."""
    joined = b"".join(pieces)
    pieces.clear()
    return joined


def _decode_text(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1").translate(_WINDOWS_1252)


class _Parser:
    """One pass over one file; it knows where it is, for messages."""

    def __init__(self, name: str, molecule: str, error: type[LongwordError], remedy: str, ids: _SeenIds) -> None:
        self._name, self._error, self._remedy, self._ids = name, error, remedy, ids
        self._molecule, self._alphabet = molecule, _ALPHABETS[molecule]
        self._number = 0
        self._title = ""
        self._title_line = 0
        self._blank_records = 0
        self._dropped_gaps = False

    def parse(self, runs: Iterator[bytes]) -> Iterator[Record]:
        entries = _entries(self._from_first_content(runs))
        _, untitled = next(entries)
        if untitled:
            yield self._record("", untitled)
        self._title_line += untitled.count(b"\n") + 1
        for title, body in entries:
            record = self._record(_decode_text(title).strip(), body)
            self._title_line += body.count(b"\n") + 1
            del body  # it may be a chromosome
            yield record
        if not self._number:
            log.warning("%s holds no sequences", self._name)
        if self._blank_records > _LISTED_BLANK_RECORDS:
            log.warning(
                "%s: in all, %d records are empty or hold only %s",
                self._name,
                self._blank_records,
                self._alphabet.unknown_letter,
            )

    def _from_first_content(self, runs: Iterator[bytes]) -> Iterator[bytes]:
        """Skip leading blanks and comments, and refuse another format before reading all of it."""
        for lines in runs:
            if content := re.search(rb"(?m)^[^\S\n]*([^\s;].*)", lines):
                self._title_line += lines.count(b"\n", 0, content.start())
                for signature, other in _OTHER_FORMATS.items():
                    if re.match(signature, content[1]):
                        wanted = MOLECULE_NAMES[self._molecule]
                        raise self._error(f"{self._name} is in {other} format, not FASTA; convert it to {wanted} FASTA")
                yield lines[content.start(1) :]
                yield from runs
                return
            self._title_line += lines.count(b"\n")

    def _record(self, title: str, body: bytes) -> Record:
        self._number += 1
        self._title = title or f"Query_{self._number}"  # BLAST+'s name for a sequence without one
        codes = body.translate(self._alphabet.encoding, _IGNORED)
        if INVALID in codes:
            codes = self._encode_untidy(body)
        unknown = self._alphabet.unknown
        if not codes or (codes.startswith(unknown) and codes.count(unknown) == len(codes)):
            self._blank_records += 1
            if self._blank_records <= _LISTED_BLANK_RECORDS:
                fault = f"is all {self._alphabet.unknown_letter}" if codes else "is empty"
                log.warning("%s: the sequence %s, so it can have no hits", self._place(), fault)
        record = Record(self._title, np.frombuffer(codes, np.uint8))
        if self._ids.is_first_duplicate(record.id):
            log.warning("%s: an earlier record has the same id; all records are kept", self._place())
        return record

    def _encode_untidy(self, body: bytes) -> bytes:
        """The slow path, for comments, gaps, pasted spaces and mistakes. Lines stay in place for the messages."""
        text = re.sub(r"(?m)^[ \t]*;.*|[\xa0\u200b\x1a]", "", _decode_text(body))
        if mistake := re.search(rf"[^{self._alphabet.letters}.\-0-9 \t\n\v\f]", text):
            place = self._place(text.count("\n", 0, mistake.start()))
            raise self._error(f"{place}: {self._explain(mistake[0], text)}")
        text = text.rstrip().removesuffix(".")  # some gene finders write the stop codon so
        if not self._dropped_gaps and (gap := re.search(r"[.\-]", text)):
            self._dropped_gaps = True
            place = self._place(text.count("\n", 0, gap.start()))
            log.warning("%s: gap characters ('-' and '.') are dropped, here and in later records", place)
        return text.encode().translate(self._alphabet.encoding, _IGNORED + b".-")

    def _explain(self, mistake: str, text: str) -> str:
        if mistake == ">":
            return "'>' is not at the start of the line; begin each title on a new line"
        if ord(mistake) < 128 and ENCODING[ord(mistake)] != INVALID:  # an amino acid, so DNA is being read
            letters = Counter(re.findall("[A-WYZ]", text[:JUDGED_LETTERS].upper()))
            if _share_of_bases(letters) < _PROTEIN_FRACTION:
                return f"the sequence is a protein, but DNA is expected; {self._remedy}"
        wanted = MOLECULE_NAMES[self._molecule]
        return f"{mistake!r} is not {self._alphabet.noun}; remove it, or check that the file is {wanted} FASTA"

    def _place(self, lines_below_title: int = 0) -> str:
        shown = "".join(letter if letter.isprintable() else "?" for letter in self._title.split()[0][:200])
        return f"{self._name}, record {self._number} ({shown}), line {max(1, self._title_line + lines_below_title)}"


def _sample(records: Iterator[Record], molecule: str) -> tuple[deque[Record], Counter[str]]:
    """The records that hold the first JUDGED_LETTERS, and the counts of those letters."""
    held: deque[Record] = deque()
    sample = bytearray()
    for record in records:
        held.append(record)
        sample += record.letters[: JUDGED_LETTERS - len(sample)].data
        if len(sample) == JUDGED_LETTERS:
            break
    counts = np.bincount(np.frombuffer(sample, np.uint8))
    present = np.flatnonzero(counts).astype(np.uint8)
    names = decode(present) if molecule == PROTEIN else decode_bases(present)
    letters = Counter(dict(zip(names, counts[present].tolist(), strict=True)))
    del letters["X"]  # masks either kind of sequence
    return held, letters


def _share_of_bases(letters: Counter[str]) -> float:
    return sum(letters[base] for base in "ACGTUN") / letters.total() if letters else 1.0


def _refuse_dna(letters: Counter[str], name: str, error: type[LongwordError], remedy: str) -> None:
    if letters and _share_of_bases(letters) >= _DNA_FRACTION:
        # A repeat such as poly-alanine lacks some of the four bases.
        all_bases = all(letters[base] for base in "ACG") and letters["T"] + letters["U"] > 0
        if all_bases and letters.total() >= _SURELY_DNA_LETTERS:
            raise error(f"{name} holds DNA or RNA, but proteins are expected; {remedy}")
        log.warning(
            "%s may hold DNA or RNA, as its letters are nearly all A, C, G, T, U or N; it is read as protein", name
        )
