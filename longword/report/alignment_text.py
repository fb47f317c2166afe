"""One HSP as three rows of letters: the query, what matches, and the subject."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.report.sides import Side
from longword.results import QUERY_GAP, SUBJECT_GAP
from longword.sequences.alphabet import DECODING, LETTERS, SENTINEL

LINE_LENGTH = 60
_GAP = SENTINEL
_UPPER, _LOWER = (np.frombuffer(table, np.uint8) for table in (DECODING, DECODING.lower()))


def match_symbols(scores: NDArray[np.int8]) -> NDArray[np.uint8]:
    """[CODES, CODES]: the letter for an identity, + for a positive score, else a space."""
    symbols = np.where(scores > 0, ord("+"), ord(" ")).astype(np.uint8)
    letters = np.arange(len(LETTERS))
    symbols[letters, letters] = list(DECODING[: len(LETTERS)])
    return symbols


def alignment_lines(
    hsp: np.void, scripts: NDArray[np.int32], query: Side, subject: Side, symbols: NDArray[np.uint8]
) -> Iterator[str]:
    """Blocks of three lines and an empty one."""
    script = scripts[hsp["script_start"] : hsp["script_start"] + hsp["script_length"]]
    operations = np.repeat(script & 3, script >> 2)
    in_query, in_subject = operations != QUERY_GAP, operations != SUBJECT_GAP
    matches = symbols[_with_gaps(query.letters, in_query, _GAP), _with_gaps(subject.letters, in_subject, _GAP)]
    match_row = matches.tobytes().decode()

    highest = max(max(side.positions(0, len(side.letters))) for side in (query, subject))
    margin = len(str(highest - 1)) + 2  # BLAST+ measures zero-based positions
    for start, query_line, subject_line in zip(
        range(0, len(operations), LINE_LENGTH),
        _numbered_lines(query, in_query, margin),
        _numbered_lines(subject, in_subject, margin),
        strict=True,
    ):
        match_line = " " * margin + match_row[start : start + LINE_LENGTH]
        yield f"Query  {query_line}\n       {match_line}\nSbjct  {subject_line}\n\n"


def _with_gaps(letters: NDArray[np.uint8], has_letter: NDArray[np.bool_], gap: int) -> NDArray[np.uint8]:
    row = np.full(len(has_letter), gap, np.uint8)
    row[has_letter] = letters
    return row


def _numbered_lines(side: Side, has_letter: NDArray[np.bool_], margin: int) -> Iterator[str]:
    text = _UPPER[side.letters]
    if side.lower_case is not None:
        text = np.where(side.lower_case, _LOWER[side.letters], text)
    row, letters_before = _with_gaps(text, has_letter, ord("-")).tobytes().decode(), 0
    for start in range(0, len(row), LINE_LENGTH):
        piece = row[start : start + LINE_LENGTH]
        letters = len(piece) - piece.count("-")
        first, last = side.positions(letters_before, letters_before + letters) if letters else ("", "")
        yield f"{first:<{margin}}{piece}  {last}"
        letters_before += letters
