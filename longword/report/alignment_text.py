"""One HSP as three rows of letters: the query, what matches, and the subject."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.results import QUERY_GAP, SUBJECT_GAP
from longword.sequences.alphabet import DECODING, LETTERS, SENTINEL, Letters, decode

LINE_LENGTH = 60
_GAP = SENTINEL  # `decode` prints it as a dash


def match_symbols(scores: NDArray[np.int8]) -> NDArray[np.uint8]:
    """[CODES, CODES]: the letter for an identity, + for a positive score, else a space."""
    symbols = np.where(scores > 0, ord("+"), ord(" ")).astype(np.uint8)
    letters = np.arange(len(LETTERS))
    symbols[letters, letters] = list(DECODING[: len(LETTERS)])
    return symbols


def alignment_lines(
    hsp: np.void,
    scripts: NDArray[np.int32],
    query: Letters,
    query_text: NDArray[np.uint8],
    subject: Letters,
    symbols: NDArray[np.uint8],
) -> Iterator[str]:
    """Blocks of three lines and an empty one. `query_text` is the query as it prints, masked letters in lower case."""
    script = scripts[hsp["script_start"] : hsp["script_start"] + hsp["script_length"]]
    operations = np.repeat(script & 3, script >> 2)
    query_span, subject_span = (
        slice(int(hsp[f"{side}_start"]), int(hsp[f"{side}_end"])) for side in ("query", "subject")
    )
    in_query = operations != QUERY_GAP
    subject_codes = _with_gaps(subject[subject_span], operations != SUBJECT_GAP, _GAP)
    query_row = _with_gaps(query_text[query_span], in_query, ord("-")).tobytes().decode()
    match_row = symbols[_with_gaps(query[query_span], in_query, _GAP), subject_codes].tobytes().decode()

    margin = len(str(max(query_span.stop, subject_span.stop) - 1)) + 2  # BLAST+ measures zero-based positions
    for start, query_line, subject_line in zip(
        range(0, len(operations), LINE_LENGTH),
        _numbered_lines(query_row, query_span.start, margin),
        _numbered_lines(decode(subject_codes), subject_span.start, margin),
        strict=True,
    ):
        match_line = " " * margin + match_row[start : start + LINE_LENGTH]
        yield f"Query  {query_line}\n       {match_line}\nSbjct  {subject_line}\n\n"


def _with_gaps(letters: NDArray[np.uint8], has_letter: NDArray[np.bool_], gap: int) -> NDArray[np.uint8]:
    row = np.full(len(has_letter), gap, np.uint8)
    row[has_letter] = letters
    return row


def _numbered_lines(row: str, letters_before: int, margin: int) -> Iterator[str]:
    for start in range(0, len(row), LINE_LENGTH):
        piece = row[start : start + LINE_LENGTH]
        letters = len(piece) - piece.count("-")
        first, last = (letters_before + 1, letters_before + letters) if letters else ("", "")
        yield f"{first:<{margin}}{piece}  {last}"
        letters_before += letters
