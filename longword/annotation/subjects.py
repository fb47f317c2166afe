"""Reads single sequences and titles from all over a database, without keeping its pages in memory."""

import bisect
from functools import lru_cache

from longword.annotation.informative import is_informative
from longword.annotation.titles import Name, names_of
from longword.database.database import SequenceDatabase
from longword.database.source import Source
from longword.sequences.packed import Record

_READS_BETWEEN_RELEASES = 16  # one read can map megabytes
_REMEMBERED_NAMES = 1 << 13


class SubjectReader:
    def __init__(self, database: SequenceDatabase) -> None:
        self._database = database
        self._touched: list[Source] = []
        self.name = lru_cache(_REMEMBERED_NAMES)(self._name)

    def record(self, ordinal: int) -> Record:
        self._touch(ordinal)
        record = self._database.record(ordinal)
        return Record(str(ordinal), record.letters.copy())

    def _name(self, ordinal: int) -> tuple[Name, bool]:
        """Of a sequence's titles the first that is informative, or else the first; and whether it is."""
        self._touch(ordinal)
        deflines = self._database.deflines(ordinal)
        informative = next((name for name in names_of(deflines) if is_informative(name.description)), None)
        return (informative, True) if informative else (next(names_of(deflines)), False)

    def _touch(self, ordinal: int) -> None:
        if len(self._touched) == _READS_BETWEEN_RELEASES:
            for source in set(self._touched):
                source.release()
            self._touched.clear()
        blocks = self._database.blocks
        self._touched.append(blocks[bisect.bisect_right(blocks, ordinal, key=lambda block: block.first) - 1].source)
