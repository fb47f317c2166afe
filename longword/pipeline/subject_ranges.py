"""-subject_loc: the ranges are searched as a database of their own, and the HSPs are then moved to their place."""

import dataclasses
import logging
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from longword.database.database import AliasTotals, SequenceDatabase, lower_case_runs
from longword.database.reader import database_of_subjects
from longword.errors import OptionError
from longword.pipeline.results import BatchResult
from longword.search.query_ranges import cut_record, move_side
from longword.sequences.packed import Record
from longword.sequences.programs import Program

log = logging.getLogger("longword")

Span = tuple[int, int]  # zero-based and half-open


class SubjectRanges:
    """The two databases of a search with -subject_loc.

    `searched` holds the ranges. `reported` holds the whole sequences, and states the size of the ranges.
    """

    def __init__(self, whole: SequenceDatabase, span: Span) -> None:
        self._span = span
        self._lengths = np.concatenate([block.source.lengths(block.numbers) for block in whole.blocks])
        shortest, start = int(self._lengths.min()), span[0]
        name = whole.deflines(int(self._lengths.argmin()))[0].seqid
        if shortest < start or whole.longest == start:  # BLAST+ lets a range start right after a sequence
            raise OptionError(
                f"-subject_loc starts at {start + 1}, but {name} has {shortest} letters; "
                "start earlier, or leave the short sequences out of -subject"
            )
        if shortest == start:
            log.warning("%s ends before -subject_loc starts, so it has no hits", name)
        self.searched = _cut(whole, span)
        self.searched.reopen = whole.reopen and partial(_reopen, whole.reopen, span)
        self.reported = dataclasses.replace(whole, alias_totals=AliasTotals(*[self.searched.reported] * 2))

    def move_into_whole(self, batch: BatchResult, program: Program) -> BatchResult:
        hsps = batch.hsps.copy()
        hsps["subject_length"] = self._lengths[hsps["subject"]]
        move_side(hsps, "subject", self._span, hsps["subject_length"], program.translates_subject)
        return dataclasses.replace(batch, hsps=hsps)


def _cut(whole: SequenceDatabase, span: Span) -> SequenceDatabase:
    records = (cut_record(record, *span) for record in _records(whole))
    return database_of_subjects(records, whole.title, whole.molecule, marks_case=True)


def _reopen(reopen_whole: Callable[[], SequenceDatabase], span: Span) -> SequenceDatabase:
    return _cut(reopen_whole(), span)


def _records(database: SequenceDatabase) -> Iterator[Record]:
    """Yield every sequence of a database, with its runs of lower case."""
    for block in database.blocks:
        for number, lower_case in enumerate(lower_case_runs(block)):
            yield database.record(block.first + number)._replace(lower_case=lower_case)
        block.release()
