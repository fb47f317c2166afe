"""Builds and searches an index of any kind, and estimates its cost. A kind's module is imported only when used."""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from longword.database.database import SequenceDatabase
from longword.database.two_bit import with_margins
from longword.errors import DatabaseError
from longword.files.atomic import open_output
from longword.options import Settings
from longword.seeding.dna.indexes.files import Index, IndexVolume, index_path, write_index
from longword.seeding.dna.matches import DnaSeeder, Job
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import PAD, DnaText, text_of

VOLUME_BASES = 1 << 26  # indexed at a time, so that memory does not grow with the database
AddCount = Callable[[str, int], None]  # adds to a count of -verbose


class SeedRequest(NamedTuple):
    """What an index's `jobs(request, subjects, volume)` is to find."""

    queries: Strands
    strands: tuple[int, ...]
    word_size: int
    jobs: int
    add_count: AddCount


class Kind(NamedTuple):
    """A kind of index. The module of its name has its `build` and `jobs`."""

    name: str
    shortest_word: int
    # The time of a search, from the word size, the bases of all strands, those of the database, and its volumes.
    nanoseconds: Callable[[int, int, int, int], float]

    def seeder(self, index: Index, queries: Strands, settings: Settings, add_count: AddCount) -> DnaSeeder:
        request = SeedRequest(queries, settings.strands, settings.word_size, settings.num_threads, add_count)
        return _IndexSeeder(index, partial(self.module().jobs, request))

    def module(self) -> Any:
        return importlib.import_module(f"longword.seeding.dna.indexes.{self.name}")


class _IndexSeeder(NamedTuple):
    source: Index
    jobs: Callable[[DnaText, IndexVolume], list[Job]]

    @property
    def checks_all(self) -> bool:
        return self.source.is_verified

    def rounds(self, subjects: DnaText, block_number: int) -> Iterator[list[Job]]:
        for volume in self.source.volumes_of(block_number):
            yield self.jobs(subjects, volume)
            self.source.release()


def _kmer_time(word_size: int, queries: int, subjects: int, volumes: int) -> float:
    stride = max((word_size - 11) // 5, 1)
    return queries / stride * (30 * volumes + 22 * subjects * 0.25 ** min(word_size - 5 * stride + 1, 14))


def _qgram_time(word_size: int, queries: int, subjects: int, volumes: int) -> float:
    windows = queries / max(word_size - 16, 1)
    return windows * (120 * volumes + 130 * subjects * 0.25 ** min(word_size, 17))


def _fmd_time(word_size: int, queries: int, subjects: int, volumes: int) -> float:
    stride = max(word_size - 14, (word_size - 8) // 2, 1)
    return queries * (100 * volumes / stride + 320 * subjects * 0.25**word_size)


KINDS = {
    kind.name: kind for kind in (Kind("kmer", 16, _kmer_time), Kind("qgram", 4, _qgram_time), Kind("fmd", 4, _fmd_time))
}


def build_index(
    database: SequenceDatabase,
    kind: str,
    mask: str | None = None,
    progress: Callable[[int], None] | None = None,
    volume_bases: int = VOLUME_BASES,
) -> Path:
    """Write the index beside the database, and return its path. `progress` is told the bases done so far."""
    mask = mask and database.mask_named(mask)
    if (path := index_path(database, kind, mask)) is None:
        raise DatabaseError("only one whole, stored database can have an index; build it first with longword makedb")

    def volumes() -> Iterator[IndexVolume]:
        done = 0
        for number, block in enumerate(database.blocks):
            masked = block.mask(mask) if mask else None
            text = text_of(with_margins(block.two_bit, PAD), block.base_starts, masked, KINDS[kind].shortest_word)
            block.release()
            for start in range(0, text.length, volume_bases):
                span = range(start, min(start + volume_bases, text.length))
                yield IndexVolume(number, span, KINDS[kind].module().build(text, span))
                done += len(span)
                if progress:
                    progress(done)

    with open_output(path, is_mapped=True) as file, database.watch:
        write_index(file, database, kind, mask, volumes())
    return path
