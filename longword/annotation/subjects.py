"""Reads single sequences and titles from all over a database, without keeping its pages in memory."""

import bisect
from functools import lru_cache

from longword.annotation.titles import Name, best_name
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
        self._touch(ordinal)
        return best_name(self._database.deflines(ordinal))

    def _touch(self, ordinal: int) -> None:
        if len(self._touched) == _READS_BETWEEN_RELEASES:
            for source in set(self._touched):
                source.release()
            self._touched.clear()
        blocks = self._database.blocks
        self._touched.append(blocks[bisect.bisect_right(blocks, ordinal, key=lambda block: block.first) - 1].source)
