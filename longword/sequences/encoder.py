"""Turns entries into records, with the checks and warnings that every format and every source gets."""

import itertools
import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.process.limits import claim_if_large
from longword.sequences import limits
from longword.sequences.alphabet import ENCODING, INVALID, UNKNOWN
from longword.sequences.bases import ANY_BASE, BASE_ENCODING
from longword.sequences.entries import HIDDEN_TITLE, LIVE_LETTERS, Entries, EntryBatch, Origin, Piece
from longword.sequences.formats import pir
from longword.sequences.limits import sequence_too_long
from longword.sequences.molecules import count_letters, is_protein
from longword.sequences.notices import notice_in
from longword.sequences.packed import NEXT_TITLE, Record, split_id
from longword.sequences.programs import DNA, MOLECULE_NAMES, PROTEIN

log = logging.getLogger("longword")

_LISTED_BLANK_RECORDS, _LISTED_SHORT_RECORDS = 5, 100
_REMEMBERED_IDS = 1 << 20  # bounds memory; a repeat of a later id may go unreported
_IGNORED = b" \t\n\v\f0123456789"
_LINE_OF_LETTERS = re.compile(rb"(?m)^(?!\[success\]$)[^;#A-Za-z\n]*[A-Za-z]")
_NO_RUNS = frozen(np.empty((0, 2), np.int64))


class _Alphabet(NamedTuple):
    encoding: bytes
    unknown: int  # the code of `unknown_letter`
    unknown_letter: str
    letters: str  # as a class of a regular expression
    noun: str


_ALPHABETS = {
    PROTEIN: _Alphabet(ENCODING, UNKNOWN, "X", "A-Za-z*", "an amino acid"),
    DNA: _Alphabet(BASE_ENCODING, ANY_BASE, "N", "A-DGHKMNR-Ya-dghkmnr-y", "a base"),
}


class Census:
    """What the reader remembers from one input to the next: how many records, and which ids."""

    def __init__(self) -> None:
        self.records = 0
        self._in_order: list[int] = []  # hashes, since an id may be long
        self._ids: set[int] | None = set()  # the same hashes; None once a duplicate is found

    def first_duplicate(self, titles: list[str]) -> int | None:
        """Find the index of a title whose id was seen before. Only the first duplicate of all is reported."""
        if self._ids is None:
            return None
        joined = "".join(titles)
        if NEXT_TITLE in joined:
            titles = [split_id(title)[0] or title for title in titles]
        are_ids = len(joined.split(None, 1)) == 1
        new = list(map(hash, titles if are_ids else [title.split(None, 1)[0] for title in titles]))
        self._ids.update(new)
        if len(self._ids) == len(self._in_order) + len(new):
            if len(self._in_order) < _REMEMBERED_IDS:
                self._in_order += new
            else:
                self._ids.difference_update(new)
            return None
        seen, self._ids, self._in_order = set(self._in_order), None, []
        for index, identifier in enumerate(new):
            if identifier in seen:
                return index
            seen.add(identifier)
        return None


class _Growing:
    """A record whose pieces are still arriving."""

    def __init__(self, number: int, title: str, line: int | None, stated_length: int = 0) -> None:
        self.number, self.title, self.line = number, title, line
        self.stated_length = self.missing = stated_length
        self.hidden_title: tuple[int | None] | None = None  # the line of a commented title that follows some letters
        self.codes = bytearray()
        self.quality: bytes | None = None
        self.notice: str | None = None
        self.case_changes: list[NDArray[np.int64]] = []
        self.in_lower_case = self.has_uracil = self.has_thymine = False
        self.last_dot: tuple[int | None] | None = None  # the dot's line, if the letters so far end with a dot

    def note_case(self, letters: bytes) -> None:
        lower = np.frombuffer((b"a" if self.in_lower_case else b"A") + letters, np.uint8) >= ord("a")
        self.case_changes.append(np.flatnonzero(lower[1:] != lower[:-1]) + len(self.codes))
        self.in_lower_case = bool(lower[-1])


class Encoder:
    """Checks and encodes one input's entries. `remedy` ends the message about a protein where DNA is expected."""

    def __init__(self, origin: Origin, molecule: str, remedy: str, keep_case: bool, census: Census) -> None:
        self._origin, self._remedy, self._keep_case, self._census = origin, remedy, keep_case, census
        self._molecule, self._alphabet = molecule, _ALPHABETS[molecule]
        noted = b"UuOo" + bytes(range(ord("a"), ord("z") + 1)) * keep_case
        # U may mean RNA. Among amino acids U and O are rare, but a notice that has lost its spaces has one of them.
        self._plain = bytes(INVALID if byte in noted else code for byte, code in enumerate(self._alphabet.encoding))
        self._number = self._blank_records = self._short_records = 0
        self._dropped_gaps = False

    def encode(self, entries: Entries) -> Iterator[list[Record]]:
        growing = None
        for entry in entries:
            if growing and (isinstance(entry, EntryBatch) or entry.title is not None):
                yield [self._finish(growing)]
                growing = None
            if isinstance(entry, EntryBatch):
                yield self._encode_batch(entry)
                continue
            if growing is None:
                (title,) = self._admit([entry.title or ""], [entry.line])
                growing = _Growing(self._number, title, entry.line, entry.stated_length)
            self._add(growing, entry)
        if growing:
            yield [self._finish(growing)]
        if not self._number:
            log.warning("%s holds no sequences", self._origin.name)
        if self._blank_records > _LISTED_BLANK_RECORDS:
            message = "%s: in all, %d records are empty, or hold only a notice or only %s"
            log.warning(message, self._origin.name, self._blank_records, self._alphabet.unknown_letter)
        if self._short_records > _LISTED_SHORT_RECORDS:
            log.warning("%s: in all, %d records are shorter than they state", self._origin.name, self._short_records)

    def _admit(self, titles: list[str], lines: "list[int | None] | NDArray[np.int64]") -> list[str]:
        """Count new records, and return their titles, with BLAST+'s name for a sequence that has none."""
        first = self._number + 1
        if not all(titles):
            titles = [title or f"Query_{number}" for number, title in enumerate(titles, first)]
        if (room := limits.MOST_SEQUENCES - self._census.records) < len(titles):
            message = f"there are over {limits.MOST_SEQUENCES:,} sequences; split the input"
            raise self._origin.refusal(first + room, titles[room], lines[room], message)
        self._number += len(titles)
        self._census.records += len(titles)
        if (index := self._census.first_duplicate(titles)) is not None:
            place = self._origin.place(first + index, titles[index], lines[index])
            log.warning("%s: an earlier record has the same id; all records are kept", place)
        return titles

    def _encode_batch(self, batch: EntryBatch) -> list[Record]:
        """Encode a batch as views of one array, then each record of other than plain letters again by itself."""
        first, titles = self._number + 1, self._admit(batch.titles, batch.lines)
        codes = np.frombuffer(batch.text.translate(self._plain, b"\n") + b"\0", np.uint8)
        spans = batch.spans - batch.line_feeds
        starts, ends = spans.T
        highest = np.maximum.reduceat(codes, spans.ravel())[::2]
        unusual = (highest == INVALID) | (starts == ends) | (codes[starts] == self._alphabet.unknown)
        fields = zip(
            titles,
            [codes[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)],
            itertools.repeat(_NO_RUNS if self._keep_case else None),
            itertools.repeat(False),
            batch.qualities or itertools.repeat(None),
            itertools.repeat(None),
            strict=False,
        )
        records = list(map(tuple.__new__, itertools.repeat(Record), fields))  # twice as fast as Record's own
        for index in np.flatnonzero(unusual).tolist():
            piece = batch.piece(index)
            growing = _Growing(first + index, titles[index], piece.line)
            self._add(growing, piece)
            records[index] = self._finish(growing)
        return records

    def _add(self, record: _Growing, piece: Piece) -> None:
        if notice := notice_in(piece):
            record.notice = notice
            return
        if pir.is_stray(piece):
            message = "this record is PIR, and the first is not; give each format in a file of its own"
            raise self._origin.refusal(record.number, record.title, record.line, message)
        letters, record.quality = piece.body, piece.quality
        codes = letters.translate(self._alphabet.encoding, _IGNORED)
        record.missing -= len(codes)  # gaps count
        if INVALID in codes or record.last_dot or record.hidden_title:
            self._check_comments(record, piece)
            letters = self._tidy(record, piece)
            codes = letters.translate(self._alphabet.encoding)
        if len(record.codes) + len(codes) > limits.LONGEST_SEQUENCE:
            raise self._origin.refusal(record.number, record.title, record.line, sequence_too_long())
        if piece.quality is not None and len(piece.quality) != len(codes):
            kept = (self._alphabet.encoding[byte] != INVALID for byte in piece.body.replace(b"\n", b""))
            record.quality = bytes(itertools.compress(piece.quality, kept))
        if self._keep_case and codes:
            record.note_case(letters.translate(None, _IGNORED))
        if self._molecule == DNA:
            record.has_uracil |= b"U" in letters or b"u" in letters
            record.has_thymine |= b"T" in letters or b"t" in letters
        record.codes += codes

    def _finish(self, record: _Growing) -> Record:
        codes, unknown = record.codes, self._alphabet.unknown
        if not codes or (codes[0] == codes[-1] == unknown and codes.count(unknown) == len(codes)):
            self._blank_records += 1
            if self._blank_records <= _LISTED_BLANK_RECORDS:
                fault = f"is all {self._alphabet.unknown_letter}" if codes else "is empty"
                if record.notice:
                    fault = f"is missing, with the notice {record.notice!r} in its place"
                place = self._origin.place(record.number, record.title, record.line)
                log.warning("%s: the sequence %s, so it can have no hits", place, fault)
        if codes and record.missing > 0:
            self._short_records += 1
            if self._short_records <= _LISTED_SHORT_RECORDS:
                message = "%s: the record states a length of %d, but has only %d letters; check that it is whole"
                place = self._origin.place(record.number, record.title, record.line)
                log.warning(message, place, record.stated_length, len(codes))
        lower_case = None
        if self._keep_case:
            claim_if_large(3 * sum(changes.nbytes for changes in record.case_changes), self._origin.name)
            last_end = np.full(int(record.in_lower_case), len(codes), np.int64)
            lower_case = frozen(np.concatenate([*record.case_changes, last_end]).reshape(-1, 2))
        letters = np.frombuffer(memoryview(codes).toreadonly(), np.uint8)
        return Record(record.title, letters, lower_case, record.has_uracil and not record.has_thymine, record.quality)

    def _check_comments(self, record: _Growing, piece: Piece) -> None:
        """Refuse letters that would join this record because their own title is commented out."""
        body, start = piece.body, 0
        if not record.hidden_title:
            if not record.codes:  # an old title may be kept right below the new one
                start = first.end() if (first := _LINE_OF_LETTERS.search(body)) else len(body)
            if not (hidden := HIDDEN_TITLE.search(body, start)):
                return
            start = hidden.start()
            record.hidden_title = (piece.line and piece.line + body.count(b"\n", 0, start),)
        if _LINE_OF_LETTERS.search(body, start):
            raise self._origin.refusal(record.number, record.title, *record.hidden_title, LIVE_LETTERS)

    def _tidy(self, record: _Growing, piece: Piece) -> bytes:
        """Remove comments, gaps, pasted spaces and BioMart's last line from a piece's letters, and refuse mistakes.

        This is the slow path. Lines stay in place for the messages.
        """
        text = re.sub(r"(?m)^[ \t]*[;#].*|^\[success\]$|[\xa0\u200b\x1a]", "", piece.body.decode()).rstrip(" \t\n\v\f")

        def line_of(position: int) -> int | None:
            return None if piece.line is None else piece.line + text.count("\n", 0, position)

        if mistake := re.search(rf"[^{self._alphabet.letters}.\-0-9 \t\n\v\f]", text):
            raise self._origin.refusal(
                record.number, record.title, line_of(mistake.start()), self._explain(mistake[0], piece.body)
            )
        if text and not self._dropped_gaps:
            # Some gene finders write the stop codon as a dot, so one is a gap only if more follows.
            gap = re.search(r"-|\.(?!\Z)", text)
            if found := record.last_dot or (gap and (line_of(gap.start()),)):
                self._dropped_gaps = True
                place = self._origin.place(record.number, record.title, *found)
                message = "%s: gap characters ('-' and '.') are dropped, here and in later records"
                log.warning(message, place)
            record.last_dot = (line_of(len(text)),) if text.endswith(".") and not found else None
        return text.encode().translate(None, _IGNORED + b".-")

    def _explain(self, mistake: str, body: bytes) -> str:
        if mistake == ">":
            return "'>' is not at the start of the line; begin each title on a new line"
        is_amino_acid = ord(mistake) < 128 and ENCODING[ord(mistake)] != INVALID  # so DNA is being read
        if is_amino_acid and is_protein(count_letters(body)):
            return f"the sequence is a protein, but DNA is expected; {self._remedy}"
        wanted = MOLECULE_NAMES[self._molecule]
        return f"{mistake!r} is not {self._alphabet.noun}; remove it, or check that the file is {wanted} FASTA"
