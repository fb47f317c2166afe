"""Reads an alignment for -in_msa, and lays it against its master."""

import re
import string
from collections import Counter

import numpy as np

from longword.errors import InputError
from longword.profiles.files.msa_formats import AlignedRow, check_widths, parse_rows, place, with_matches
from longword.profiles.files.schema import MOST_COLUMNS, Unusable
from longword.profiles.files.titles import title_of_row
from longword.sequences import molecules
from longword.sequences.alphabet import ENCODING, INVALID, UNKNOWN
from longword.sequences.entries import Origin
from longword.sequences.packed import Record
from longword.sequences.programs import PROTEIN
from longword.sequences.pssm import GAP, UNCOVERED, Msa
from longword.sequences.sources import FileSource, Progress, display_name
from longword.sequences.text import read_text

MOST_BYTES = 1 << 28
MOST_LINES = 10_000_000
MOST_CELLS = 100_000_000  # rows times the master's letters
_LONG_GAP = 10  # columns of the master; a row does not cover a gap of so many

_SYMBOLS = dict.fromkeys(b"-.~", GAP) | {ord("?"): UNKNOWN}
_CELLS = bytes(_SYMBOLS.get(byte, code) for byte, code in enumerate(ENCODING))
_GAP, _DOT = bytes([GAP]), ord(".")
_LONG_GAPS = re.compile(re.escape(_GAP) * _LONG_GAP + b"+")
_CONSENSUS = re.compile(r"(?i)consensus(/\d+%|/1-\d+ .*)?")  # as viewers name a row that they add
_INSERTED = string.ascii_lowercase.encode() + b"."


def read_msa(source: FileSource, master: int = 1) -> tuple[Record, Msa]:
    """Read an alignment, and return its master and its rows in the master's columns. `master` counts from 1."""
    name = display_name(source)
    try:
        rows = parse_rows(_content(source))
        if not any(row.text for row in rows):
            raise Unusable("it has no aligned letters; give an alignment of proteins")
        if not 1 <= master <= len(rows):
            raise Unusable(f"it has no row {master}; give -msa_master_idx from 1 to {len(rows)}")
        query = rows[master - 1]
        added = Counter(row.name for row in rows if _CONSENSUS.fullmatch(row.name))
        rows = [row for row in rows if row is query or added[row.name] != 1]
        _check_symbols(rows)
        msa = _laid_out(_with_dots_read(rows), next(index for index, row in enumerate(rows) if row is query))
    except Unusable as failure:
        raise InputError(f"{name}: {failure}") from None
    molecules.check(molecules.count_letters(_sample(rows)), PROTEIN, Origin(name, InputError), "align the proteins")
    return Record(title_of_row(query.name), msa[0].copy()), msa


def _content(source: FileSource) -> str:
    runs, size, lines = [], 0, 0
    for run in read_text(source, InputError, Progress()):
        runs.append(run if size else run.lstrip())
        size, lines = size + len(runs[-1]), lines + run.count(b"\n")
        if size > MOST_BYTES or lines > MOST_LINES:
            raise Unusable(f"it has over {MOST_BYTES:,} bytes or {MOST_LINES:,} lines; leave out the most alike rows")
    if not size:
        raise Unusable("it is empty; give an alignment of proteins")
    return b"".join(runs).decode()


def _sample(rows: list[AlignedRow]) -> bytes:
    letters = bytearray()
    for row in rows:
        if len(letters) < molecules.JUDGED_LETTERS:
            letters += row.text.translate(None, b"-.~")
    return bytes(letters)


def _check_symbols(rows: list[AlignedRow]) -> None:
    for index, row in enumerate(rows):
        if (column := row.text.translate(_CELLS).find(INVALID)) >= 0:
            cause = f"{place(row.name, index)} has {row.text[column:].decode()[0]!a} in column {column + 1}"
            raise Unusable(f"{cause}; use only amino acids, and - for gaps")


def _is_a3m(rows: list[AlignedRow]) -> bool:
    """Tell whether the rows are of one length only without their insertions."""
    lengths = [len(row.text) for row in rows]
    if len(set(lengths)) == 1:
        return False
    matches = [len(row.text.translate(None, _INSERTED)) for row in rows]
    if matches[0] and len(set(matches)) == 1:
        return True
    if matches[0] == lengths[0] and matches != lengths and len(set(matches)) < len(set(lengths)):
        lengths = matches  # a damaged A3M
    check_widths([row.name for row in rows], lengths)
    return False


def _with_dots_read(rows: list[AlignedRow]) -> list[AlignedRow]:
    """Replace dots by the first row's letters, as in MEGA and PAML, if no other row ever spells those out."""
    first = np.frombuffer(rows[0].text.upper(), np.uint8)
    if _DOT in first or not any(_DOT in row.text for row in rows):
        return rows
    is_letter = first >= ord("A")
    for row in rows[1:]:
        if len(row.text) != len(first) or (np.frombuffer(row.text.upper(), np.uint8) == first)[is_letter].any():
            return rows
    return with_matches(rows, _DOT)


def _laid_out(rows: list[AlignedRow], master: int) -> Msa:
    """Encode the rows, with the master first, keeping only the columns in which the master has a letter."""
    text = rows[master].text
    length = len(text) - text.translate(_CELLS).count(GAP)
    _check_size(rows, master, length)
    inserted = _INSERTED if _is_a3m(rows) else b""
    query = np.frombuffer(text.translate(_CELLS, b"-.~"), np.uint8)
    # In A3M, no other row has a cell where the master has an insertion.
    is_matched = ~np.isin(np.frombuffer(text.translate(None, b"-.~"), np.uint8), list(inserted))
    columns = np.flatnonzero(np.frombuffer(text.translate(_CELLS, inserted), np.uint8) != GAP)
    msa = np.full((len(rows), length), GAP, np.uint8)
    msa[0] = query
    for cells, row in zip(msa[1:], rows[:master] + rows[master + 1 :], strict=True):
        cells[is_matched] = np.frombuffer(row.text.translate(_CELLS, inserted), np.uint8)[columns]
        _uncover(cells)
    return msa


def _check_size(rows: list[AlignedRow], master: int, length: int) -> None:
    if not length:
        raise Unusable(
            f"the master, {place(rows[master].name, master)}, has no letters; choose another with -msa_master_idx"
        )
    if length > MOST_COLUMNS:
        raise Unusable(f"the master has {length:,} letters; give one of at most {MOST_COLUMNS:,}")
    if length * len(rows) > MOST_CELLS:
        cause = f"its {len(rows):,} rows of {length:,} make over {MOST_CELLS:,} cells"
        raise Unusable(f"{cause}; leave out the most alike rows")


def _uncover(cells: Msa) -> None:
    """Mark the gaps at a row's ends, and its long gaps, as not covered."""
    row = cells.tobytes()
    cells[: len(row) - len(row.lstrip(_GAP))] = UNCOVERED
    cells[len(row.rstrip(_GAP)) :] = UNCOVERED
    for gap in _LONG_GAPS.finditer(row):
        cells[gap.start() : gap.end()] = UNCOVERED
