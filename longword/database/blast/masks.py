"""The masks of `makeblastdb -mask_data`: an index (.paa, .naa) and data (.pab, .nab).

A sequence's data is a count of algorithms and then, for each, its number, a count of runs, and their starts and ends.
"""

import os
import re

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import WORD, Cursor, damaged, words_at
from longword.database.blast.pool import FilePool, PooledFile
from longword.database.database import MASK_NAMES
from longword.database.runs import Runs, as_runs, expand

_TITLE = "BlastDb/MaskData"
_MOST_ALGORITHMS = 256


class MaskColumn:
    def __init__(self, algorithms: list[int], offsets: slice, index: PooledFile, data: PooledFile) -> None:
        self.algorithms = {MASK_NAMES.get(str(number), str(number)): number for number in algorithms}
        self.files, self._offsets, self._index, self._data = (index, data), offsets, index, data

    def runs(
        self, name: str, numbers: NDArray[np.int64], lengths: NDArray[np.int64], places: NDArray[np.int64]
    ) -> Runs:
        """Read one mask's runs in these sequences, of `lengths`, as positions once the sequences start at `places`."""
        data, fault = self._data.data, damaged(self._data.name, "a mask is inconsistent")
        offsets = self._index.data[self._offsets].view(WORD)
        cursors, limits = offsets[numbers].astype(np.int64), offsets[numbers + 1].astype(np.int64)
        if (cursors > limits).any() or limits.max(initial=0) > len(data) or (cursors[1:] < limits[:-1]).any():
            raise fault
        active = np.flatnonzero(limits - cursors >= 4)
        remaining = np.zeros(len(numbers), np.int64)
        remaining[active] = words_at(data, cursors[active])
        if remaining.max(initial=0) > _MOST_ALGORITHMS:
            raise fault
        cursors += 4
        tables, counts = np.zeros_like(cursors), np.zeros_like(cursors)
        while len(active := active[remaining[active] > 0]):  # a round for each sequence's next algorithm
            here = cursors[active]
            if (here + 8 > limits[active]).any():
                raise fault
            is_ours, sizes = words_at(data, here) == self.algorithms[name], words_at(data, here + 4)
            tables[active[is_ours]], counts[active[is_ours]] = here[is_ours] + 8, sizes[is_ours]
            cursors[active] = here + 8 + 8 * sizes
            remaining[active] -= 1
            if (cursors[active] > limits[active]).any():
                raise fault

        owners = np.repeat(np.arange(len(numbers)), counts)
        entries, places = tables[owners] + 8 * expand(np.zeros_like(counts), counts), places[owners]
        starts, ends = words_at(data, entries), np.minimum(words_at(data, entries + 4), lengths[owners])
        return _united((starts + places)[starts < ends], (ends + places)[starts < ends])


def open_mask_column(prefix: str, size: int, pool: FilePool) -> MaskColumn | None:
    """Open the masks of a volume of `size` sequences, or return None if it has none.

    `prefix` is the volume's path up to the suffix's first letter.
    """
    if not os.path.exists(f"{prefix}aa"):
        return None
    index = PooledFile(f"{prefix}aa", pool)
    cursor = Cursor(index.storage)
    version, _, offset_bytes, count, _, _, _, offsets_start = cursor.words(8).tolist()
    if (version, offset_bytes, count) != (1, 4, size):
        raise damaged(index.name, "it does not match its volume")
    title, _date = cursor.text(_small_number(cursor)), cursor.text(_small_number(cursor))
    if title != _TITLE:
        return None
    algorithms = []
    for _ in range(min(_small_number(cursor), _MOST_ALGORITHMS)):
        number, _settings = cursor.text(_small_number(cursor)), cursor.text(_small_number(cursor))
        if not re.fullmatch("[0-9]{1,3}", number):
            raise damaged(index.name, "its list of masks is malformed")
        algorithms.append(int(number))
    offsets = Cursor(index.storage, offsets_start).skip(4 * (size + 1))
    return MaskColumn(algorithms, offsets, index, PooledFile(f"{prefix}ab", pool))


def _small_number(cursor: Cursor) -> int:
    """Read a number with seven bits from each byte whose top bit is set, and six from the byte that ends them."""
    value = 0
    while (byte := cursor.number("B")) & 0x80 and value < 1 << 32:
        value = value << 7 | byte & 0x7F
    return value << 6 | byte & 0x3F


def _united(starts: NDArray[np.int64], ends: NDArray[np.int64]) -> Runs:
    """Merge runs that overlap. Runs that only touch stay apart, since they may belong to two sequences."""
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    is_border = np.ones(len(starts) + 1, bool)
    is_border[1:-1] = starts[1:] >= reach[:-1]
    return as_runs(starts[is_border[:-1]], reach[is_border[1:]])
