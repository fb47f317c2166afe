"""One HSP as three rows of letters: the query, what matches, and the subject."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import FRAMESHIFT, MATCH, QUERY_GAP, SUBJECT_GAP, run_length, run_operation
from longword.report.aligned_sequences import AlignedSequence, QueryFrames, aligned_subject
from longword.report.context import Context
from longword.scoring.matrices import load_matrix
from longword.sequences.alphabet import LETTERS
from longword.sequences.bases import BASE_LETTERS

_LOWER_CASE_BIT = 0x20
_SHIFT_SIGNS = {1: "\\", -1: "/"}
_CIGAR_LETTERS = {MATCH: "M", QUERY_GAP: "D", SUBJECT_GAP: "I"}


class AlignmentText:
    def __init__(self, hsp: np.void, scripts: NDArray[np.int32], query: QueryFrames, context: Context) -> None:
        self._hsp, self._frames, self._context = hsp, query, context
        self.script = script_of(hsp, scripts)
        self.query, self.subject = query.aligned(hsp, self.script), aligned_subject(hsp, context)
        self.query_row = _with_gaps(self.query.text, self.script, QUERY_GAP)
        self.subject_row = _with_gaps(self.subject.text, self.script, SUBJECT_GAP)

    def masked_query_row(self, letter: str | None = None) -> str:
        """Give the query's row with its masked letters in lower case, or replaced by `letter`."""
        masked = self._frames.shown_as_masked(self._hsp, self.script)
        if not masked.any():
            return self.query_row
        codes = _ascii(self.query.text)
        codes = np.where(masked, ord(letter) if letter else codes | _LOWER_CASE_BIT, codes)
        return _with_gaps(codes.tobytes().decode(), self.script, QUERY_GAP)

    def middle_row(self) -> str:
        symbols = _base_symbols() if self._context.aligns_bases else _amino_acid_symbols(self._context.settings.matrix)
        return str(symbols[_ascii(self.query_row), _ascii(self.subject_row)].tobytes().decode())

    def btop(self) -> str:
        """Encode the alignment as BTOP: the lengths of identical runs, and the two letters of every other column."""
        query, subject = self.query_row, self.subject_row
        compared = (row.replace("U", "T") if self._context.aligns_bases else row for row in (query, subject))
        parts, start = [], 0
        for column in np.not_equal(*map(_ascii, compared)).nonzero()[0].tolist():
            parts.append(f"{column - start or ''}{query[column]}{subject[column]}")
            start = column + 1
        return f"{''.join(parts)}{len(query) - start or ''}"

    def blocks(self, line_length: int) -> Iterator[str]:
        """Lay the alignment out for format 0, in groups of three lines and an empty one."""
        highest = max(max(side.positions(0, len(side.text))) for side in (self.query, self.subject))
        margin = len(str(highest - 1)) + 2  # BLAST+ measures zero-based positions
        middle_row = self.middle_row()
        for start, query_line, subject_line in zip(
            range(0, len(middle_row), line_length),
            _numbered_lines(self.query, self.masked_query_row(), margin, line_length),
            _numbered_lines(self.subject, self.subject_row, margin, line_length),
            strict=True,
        ):
            middle_line = " " * margin + middle_row[start : start + line_length]
            yield f"Query  {query_line}\n       {middle_line}\nSbjct  {subject_line}\n\n"


def script_of(hsp: np.void, scripts: NDArray[np.int32]) -> list[int]:
    start = int(hsp["script_start"])
    return list(scripts[start : start + int(hsp["script_length"])].tolist())


def cigar_of(script: list[int]) -> str:
    return "".join(
        f"{abs(length := run_length(run))}{_CIGAR_LETTERS.get(run_operation(run)) or _SHIFT_SIGNS[length]}"
        for run in script
    )


def _ascii(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8)


def _with_gaps(letters: str, script: list[int], gap: int) -> str:
    parts, start = [], 0
    for run in script:
        length = run_length(run)
        if run_operation(run) == gap:
            parts.append("-" * length)
        elif run_operation(run) == FRAMESHIFT:
            parts.append(_SHIFT_SIGNS[length] if gap == QUERY_GAP else "-")
        else:
            parts.append(letters[start : start + length])
            start += length
    return "".join(parts)


@functools.cache
def _amino_acid_symbols(matrix: str) -> NDArray[np.uint8]:
    """Tabulate the middle row by two ASCII codes: the letter for an identity, + for a positive score, else a space."""
    symbols, letters = np.full((128, 128), ord(" "), np.uint8), _ascii(LETTERS)
    is_positive = load_matrix(matrix).scores[: len(letters), : len(letters)] > 0
    symbols[np.ix_(letters, letters)] = np.where(is_positive, ord("+"), ord(" "))
    symbols[letters, letters] = letters
    return symbols


@functools.cache
def _base_symbols() -> NDArray[np.uint8]:
    """Tabulate blastn's middle row by two ASCII codes: a bar for an identity, else a space."""
    symbols, letters = np.full((128, 128), ord(" "), np.uint8), BASE_LETTERS.lstrip("-")
    symbols[_ascii(letters + "UUT"), _ascii(letters + "UTU")] = ord("|")
    return symbols


def _numbered_lines(side: AlignedSequence, row: str, margin: int, line_length: int) -> Iterator[str]:
    letters_before = 0
    for start in range(0, len(row), line_length):
        piece = row[start : start + line_length]
        letters = len(piece) - sum(map(piece.count, ("-", *_SHIFT_SIGNS.values())))
        first, last = side.positions(letters_before, letters_before + letters) if letters else ("", "")
        yield f"{first:<{margin}}{piece}  {last}"
        letters_before += letters
