"""Comparing a converted copy with a FASTA file or a BLAST database, sequence by sequence."""

import contextlib
import logging
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from functools import partial
from itertools import chain, repeat, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.opening import open_blast
from longword.database.database import LOWER_CASE, SequenceDatabase, lower_case_runs
from longword.database.deflines import (
    Defline,
    parse_defline,
    parsed_deflines,
    plain_defline,
    read_plainly,
    uniprot_taxid,
)
from longword.errors import DatabaseChangedError, DatabaseError
from longword.sequences.packed import NEXT_TITLE, Record
from longword.sequences.programs import PROTEIN
from longword.sequences.reader import read_records

log = logging.getLogger("longword")

_AT_ONCE = 1 << 22  # letters
_NOT_ALPHANUMERIC = re.compile("[^0-9A-Za-z]")


class Difference(IntEnum):
    """How far a copy is from a FASTA file or BLAST database, the mildest first."""

    NONE = 0
    BY_FLAGS = 1  # the copy has parsed ids, taxids or a title that makedb's flags can have given it
    LABELS = 2  # the copy lacks the other's parsed ids, taxids or masks, or spells a title otherwise
    UNRELATED = 3  # the other holds no sequence of its molecule
    SEQUENCES = 4  # the letters differ, or the words of the titles


class _Entry(NamedTuple):
    deflines: tuple[Defline, ...]
    length: int
    letters: Callable[[int, int], NDArray[np.uint8]]  # from a start to an end
    lower_case: NDArray[np.int64] | None


def compare_with_blast(copy: SequenceDatabase, stem: str, *, is_partial: bool) -> Difference:
    """Compare a copy with a BLAST database. A partial one, from 0.1.0, lacks leaf taxids, totals and protein masks."""
    try:
        other = open_blast([stem], copy.molecule)
    except DatabaseError:
        return Difference.SEQUENCES
    if (copy.size, copy.residues) != (other.size, other.residues):
        return Difference.SEQUENCES
    with copy.watch, other.watch:
        masks = () if is_partial and copy.molecule == PROTEIN else other.masks
        are_totals_kept = is_partial or copy.alias_totals == other.alias_totals
        is_kept = are_totals_kept and all(copy.mask_fingerprint(name) == other.mask_fingerprint(name) for name in masks)
        return max(
            Difference.NONE if copy.title == other.title else Difference.BY_FLAGS,
            Difference.NONE if is_kept else Difference.LABELS,
            _compare(_entries(copy), _entries(other), has_leaves=not is_partial),
        )


def compare_with_fasta(copy: SequenceDatabase, path: str) -> Difference:
    has_case = LOWER_CASE in copy.masks
    records = read_records(path, molecule=copy.molecule, error=DatabaseError, keep_case=has_case)
    others: Iterator[_Entry] = map(_entry_of, records)
    with _without_warnings(), copy.watch:
        try:
            others = chain([next(others)], others)
        except (StopIteration, DatabaseError):
            return Difference.UNRELATED
        return _compare(_entries(copy, has_case), _until_damaged(others))


def _compare(own: Iterator[_Entry], others: Iterator[_Entry | None], has_leaves: bool = True) -> Difference:
    worst = Difference.NONE
    for one, other in zip_longest(own, others):
        if one is None or other is None or not _have_same_letters(one, other):
            return Difference.SEQUENCES
        if (
            one.lower_case is not None
            and other.lower_case is not None
            and not np.array_equal(one.lower_case, other.lower_case)
        ):
            worst = Difference.LABELS
        if one.deflines != other.deflines:
            worst = max(worst, _compare_deflines(one.deflines, other.deflines, has_leaves))
            if worst == Difference.SEQUENCES:
                break
    return worst


def _have_same_letters(one: _Entry, other: _Entry) -> bool:
    return one.length == other.length and all(
        one.letters(start, start + _AT_ONCE).tobytes() == other.letters(start, start + _AT_ONCE).tobytes()
        for start in range(0, one.length, _AT_ONCE)
    )


def _compare_deflines(own: tuple[Defline, ...], others: tuple[Defline, ...], has_leaves: bool) -> Difference:
    kept = None if has_leaves else 0
    if own[0].is_parsed and NEXT_TITLE in own[0].title and not others[0].is_parsed:  # 0.2.0 parsed only the first
        others = (parse_defline(others[0].title, others[0].taxid), *others[1:])
    others = tuple(
        one._replace(taxid=one.taxid or uniprot_taxid(one.title), leaf_taxids=one.leaf_taxids[:kept]) for one in others
    )
    if own == others:
        return Difference.NONE
    own_parsed, others_parsed = ([one for line in side for one in parsed_deflines(line)] for side in (own, others))
    if _words(own_parsed) != _words(others_parsed) and _words(own) != _words(others):
        return Difference.SEQUENCES
    pairs = list(zip_longest(own, others_parsed if own[0].is_parsed else others, fillvalue=plain_defline("")))
    return Difference.BY_FLAGS if all(_may_be_relabelled(*pair) for pair in pairs) else Difference.LABELS


def _words(deflines: Iterable[Defline]) -> str:
    """Join the letters and digits of titles, which are the same whichever program stored them."""
    return _NOT_ALPHANUMERIC.sub("", "".join(one.accession_version + one.description for one in deflines))


def _may_be_relabelled(own: Defline, other: Defline) -> bool:
    names = [(one.is_parsed, one.title, one.gi, one.other_ids) for one in (own, other)]
    has_taxids = other.taxids != (uniprot_taxid(other.title),)
    return names[0] == names[1] and (own.taxids == other.taxids or not has_taxids)


def _entries(database: SequenceDatabase, has_case: bool = False) -> Iterator[_Entry]:
    for block in database.blocks:
        cases, unreleased = lower_case_runs(block) if has_case else repeat(None), 0
        for number, (length, case) in enumerate(zip(map(int, block.lengths), cases, strict=False)):
            yield _Entry(block.deflines(number), length, partial(block.bases_of, number), case)
            if (unreleased := unreleased + length) > _AT_ONCE:
                block.source.release()
                unreleased = 0
        block.release()


def _entry_of(record: Record) -> _Entry:
    deflines = read_plainly(record.title)
    return _Entry(deflines, len(record.letters), lambda start, end: record.letters[start:end], record.lower_case)


def _until_damaged(entries: Iterator[_Entry]) -> Iterator[_Entry | None]:
    try:
        yield from entries
    except DatabaseChangedError:
        raise
    except DatabaseError:
        yield None


@contextlib.contextmanager
def _without_warnings() -> Iterator[None]:
    """Silence this thread's remarks on a file that is only compared."""
    own = threading.get_ident()

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != own

    log.addFilter(is_of_another_thread)
    try:
        yield
    finally:
        log.removeFilter(is_of_another_thread)
