"""Tells DNA from proteins by their letters. Many sequences are judged together, since one peptide can look like DNA."""

import itertools
import logging
import re
from collections import Counter, deque

import numpy as np

from longword.sequences.entries import NOT_LETTERS, Entries, EntryBatch, Origin, Piece, pieces
from longword.sequences.notices import notice_in
from longword.sequences.programs import DNA, PROTEIN

log = logging.getLogger("longword")

JUDGED_LETTERS = 100_000
_JUDGED_RECORDS = 1000  # from so many on, a tenth of those letters will do
_SURELY_DNA_LETTERS = 50
_DNA_FRACTION = 0.9  # of letters that are A, C, G, T, U or N
_PROTEIN_FRACTION = 0.6  # of the same letters; a typical protein has 0.3
_MOST_HELD = 1 << 26  # bytes, should the first records have few letters
_PIECE_BYTES = 200  # beside its text


def sample(entries: Entries) -> tuple[Counter[str], Entries]:
    """Count up to JUDGED_LETTERS letters of the entries, and return the counts with all the entries."""
    held: deque[Piece | EntryBatch] = deque()
    letters, size, records = bytearray(), 0, 0

    def has_enough() -> bool:
        return len(letters) >= (JUDGED_LETTERS if records < _JUDGED_RECORDS else JUDGED_LETTERS // 10)

    for entry in entries:
        held.append(entry)
        for piece in pieces(entry):
            records += piece.title is not None
            size += _PIECE_BYTES + len(piece.title or "") + len(piece.body)
            if not notice_in(piece):
                letters += re.sub(rb"[;#].*", b"", piece.body).translate(None, NOT_LETTERS)
            if has_enough():
                break
        if has_enough() or size > _MOST_HELD:
            break
    return count_letters(bytes(letters)), itertools.chain((held.popleft() for _ in range(len(held))), entries)


def count_letters(text: bytes) -> Counter[str]:
    counts = np.bincount(np.frombuffer(text[:JUDGED_LETTERS].upper().translate(None, NOT_LETTERS), np.uint8))
    letters = Counter({chr(byte): int(counts[byte]) for byte in np.flatnonzero(counts)})
    del letters["X"]  # masks either kind of sequence
    return letters


def is_protein(letters: Counter[str]) -> bool:
    return _share_of_bases(letters) < _PROTEIN_FRACTION


def judge(letters: Counter[str], origin: Origin) -> str:
    """Decide between DNA and protein, for a caller that takes either."""
    if not _looks_like_dna(letters):
        return PROTEIN
    if not _is_surely_dna(letters):
        log.warning("%s has too few kinds or too few letters to tell DNA from protein; it is read as DNA", origin.name)
    return DNA


def check(letters: Counter[str], molecule: str, origin: Origin, remedy: str) -> None:
    """Refuse DNA where proteins are expected. The encoder refuses the reverse, at the first letter that is no base."""
    if molecule == DNA:
        if is_protein(letters) and not any(letters[letter] for letter in "EFIJLOPQZ"):
            message = "%s may hold proteins, as few of its letters are A, C, G, T, U or N; it is read as DNA"
            log.warning(message, origin.name)
    elif _is_surely_dna(letters):
        raise origin.error(f"{origin.name} holds DNA or RNA, but proteins are expected; {remedy}")
    elif _looks_like_dna(letters):
        message = "%s may hold DNA or RNA, as its letters are nearly all A, C, G, T, U or N; it is read as protein"
        log.warning(message, origin.name)


def _share_of_bases(letters: Counter[str]) -> float:
    return sum(letters[base] for base in "ACGTUN") / letters.total() if letters else 1.0


def _looks_like_dna(letters: Counter[str]) -> bool:
    return bool(letters) and _share_of_bases(letters) >= _DNA_FRACTION


def _is_surely_dna(letters: Counter[str]) -> bool:
    # A repeat such as poly-alanine lacks some of the four bases.
    all_bases = all(letters[base] for base in "ACG") and letters["T"] + letters["U"] > 0
    return _looks_like_dna(letters) and all_bases and letters.total() >= _SURELY_DNA_LETTERS
