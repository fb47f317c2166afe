"""Holds proteins in a temporary file until their families are known, and then lays them out as family blocks."""

import tempfile
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.families import Bits, Families
from longword.database.gather import gather_letter_bits, gather_proteins
from longword.database.lwdb import layout
from longword.database.lwdb.labels import NamedArrays
from longword.database.runs import spans, starts_of
from longword.database.source import Storage, map_file
from longword.database.word_sort import sort_by_word
from longword.files.watching import Watch
from longword.kernels.buffers import frozen
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.packed import Packed
from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits

# Families are sought among so many letters and proteins at a time, which bounds the memory.
POOL_LETTERS, POOL_PROTEINS = 1 << 32, 1 << 24
_POSITION_BYTES = 4  # in a word order
_LARGER = 4  # a family block may have so many times a block's letters, if it takes no more room with its order
_PADDING = bytes([SENTINEL]) * PADDING


class FoundFamilies(NamedTuple):
    """Proteins in the order of their families. All the arrays but `seeded` are in that order."""

    numbers: NDArray[np.int32]  # in the input
    families: Families
    seeded: Bits
    seeded_origins: NDArray[np.int64]  # where each protein's bits start
    seeded_counts: NDArray[np.int32]


class FamilyBlock(NamedTuple):
    size: int
    residues: int
    longest: int
    sections: NamedArrays


class Pool:
    """The proteins of consecutive blocks. It has a temporary file in `folder` from the first `add` until `close`."""

    def __init__(self, find: Callable[[Packed], FoundFamilies], folder: str | None, *, takes_all: bool) -> None:
        self._find, self._folder = find, folder
        self.takes_all = takes_all  # even blocks that are too small to gain
        self._file: IO[bytes] | None = None
        self._lengths: list[NDArray[np.int64]] = []

    def has_room(self, proteins: Packed) -> bool:
        letters, size = self._file.tell() if self._file else 0, sum(map(len, self._lengths))
        return letters + len(proteins.letters) <= POOL_LETTERS and size + proteins.size <= POOL_PROTEINS

    def add(self, proteins: Packed) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self._folder)
            self._file.write(_PADDING)
        self._file.write(proteins.letters[PADDING:-PADDING].data)
        self._lengths.append(proteins.lengths)
        self.takes_all = True

    def drain(self, block_size: int) -> tuple[NDArray[np.int32], list[FamilyBlock]]:
        """Find the families, and empty the pool. Return how far each protein moves, and the blocks that it moves to."""
        assert self._file is not None
        self._file.write(_PADDING)
        self._file.flush()
        storage, lengths = map_file(self._file, "the temporary file", Watch()), np.concatenate(self._lengths)
        self.close()
        starts = frozen(starts_of(lengths + 1, PADDING))
        found = self._find(Packed(storage.data, starts))
        shifts = np.empty(len(lengths), np.int32)
        shifts[found.numbers] = np.arange(len(lengths)) - found.numbers
        origins, lengths = starts[found.numbers], lengths[found.numbers]

        def block(numbers: range) -> FamilyBlock:
            own = slice(numbers.start, numbers.stop)
            sections = _sections(storage, origins[own], lengths[own], found, numbers)
            return FamilyBlock(len(numbers), int(lengths[own].sum()), int(lengths[own].max()), sections)

        return shifts, list(map(block, _cut(found, lengths, block_size)))

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file, self._lengths = None, []


def _cut(found: FoundFamilies, lengths: NDArray[np.int64], block_size: int) -> Iterator[range]:
    """Cut between families. Each block costs a search a walk of its table, so they are as large as memory allows."""
    edges, most = found.families.representatives(), min(_LARGER * block_size, layout.LARGEST_BLOCK - 2 * PADDING)
    letters = np.add.reduceat(lengths + 1, edges)
    sizes = letters + _POSITION_BYTES * np.add.reduceat(found.seeded_counts, edges, dtype=np.int64)
    shares = np.maximum(letters, -(-sizes * _LARGER // (1 + _POSITION_BYTES)))
    edges = np.append(edges, len(lengths))
    return (range(edges[span.start], edges[span.stop]) for span in spans(starts_of(shares), most))


def _sections(
    storage: Storage, origins: NDArray[np.int64], lengths: NDArray[np.int64], found: FoundFamilies, numbers: range
) -> NamedArrays:
    own, proteins = slice(numbers.start, numbers.stop), gather_proteins(storage.data, origins, lengths)
    storage.release()
    yield "letters", proteins.letters
    yield "starts", proteins.starts
    yield "low_complexity", low_complexity_bits(proteins, SUBJECT_SEG)
    yield "ordinal_shifts", found.numbers[own] - np.arange(own.start, own.stop)
    families = found.families.among(numbers)
    yield from zip(layout.FAMILY_TYPES, families._replace(ties=families.ties.view("<u2")), strict=True)
    yield "seeded", (seeded := gather_letter_bits(found.seeded, found.seeded_origins[own], lengths))
    order = sort_by_word(proteins.letters, layout.WORD_ORDERS[layout.FAMILY_ORDER], seeded=seeded)
    yield from zip(layout.FAMILY_ORDER, order, strict=True)
