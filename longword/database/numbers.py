"""Which of a source's sequences a block has. Holding them never costs much more than a bit for each of the source's."""

import numpy as np
from numpy.typing import NDArray

_GROUP = 4096  # bits
_FEW = 64  # so few cost less as an array, whatever their spread


class Bitmap:
    """Ascending numbers, as a bit for each from the first to the last."""

    def __init__(self, ascending: NDArray[np.int64]) -> None:
        self._origin, self._size = int(ascending[0]), len(ascending)
        flags = np.zeros(int(ascending[-1]) - self._origin + 1, bool)
        flags[ascending - self._origin] = True
        self._bits = np.packbits(flags)
        self._before = ascending.searchsorted(self._origin + np.arange(0, len(flags), _GROUP))  # each group

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> int:
        group = int(self._before.searchsorted(index, "right")) - 1
        flags = np.unpackbits(self._bits[group * _GROUP // 8 :][: _GROUP // 8]).view(bool)
        return self._origin + group * _GROUP + int(flags.nonzero()[0][index - self._before[group]])

    def array(self) -> NDArray[np.int64]:
        return self._origin + np.flatnonzero(np.unpackbits(self._bits).view(bool))


Numbers = range | NDArray[np.int64] | Bitmap  # ascending


def compact(ascending: NDArray[np.int64]) -> Numbers:
    """The smallest form of at least one number."""
    spread = range(int(ascending[0]), int(ascending[-1]) + 1)
    if len(spread) == len(ascending):
        return spread
    return Bitmap(ascending) if len(ascending) > max(len(spread) // 64, _FEW) else ascending.copy()


def as_array(numbers: Numbers) -> NDArray[np.int64]:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop)
    return numbers.array() if isinstance(numbers, Bitmap) else numbers


def take(numbers: Numbers, indexes: NDArray[np.int64]) -> NDArray[np.int64]:
    if isinstance(numbers, range):
        return indexes + numbers.start
    if isinstance(numbers, Bitmap) and len(indexes) < len(numbers) // _GROUP:
        return np.array([numbers[index] for index in indexes.tolist()], np.int64)
    return as_array(numbers)[indexes]
