"""A block's families: trees of related proteins, in which a member's hits follow from its parent's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen

# A piece of the alignment of a member with its parent, without gaps. A member's pieces ascend in both sequences.
TIE = np.dtype([("parent", "<u2"), ("member", "<u2"), ("length", "<u2")])
LONGEST_TIED = (1 << 16) - 1  # letters
DEEPEST = 16  # generations below a representative, at most

Bits = NDArray[np.uint8]  # bit `p & 7` of byte `p >> 3` is position p's, and 8 spare bytes follow
EVERY_POSITION: Bits = frozen(np.empty(0, np.uint8))


class Families(NamedTuple):
    """Each protein's parent, and the ties to it. A representative is its own parent, and a copy has no ties.

    A member comes after its parent. Unless it is a copy, only descendants of that parent lie between them.
    """

    parents: NDArray[np.int32]
    tie_starts: NDArray[np.int32]  # protein i has `ties[tie_starts[i] : tie_starts[i + 1]]`
    ties: NDArray[np.void]

    def representatives(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.parents == np.arange(len(self.parents), dtype=np.int32))

    def copies(self) -> NDArray[np.int64]:
        """List the members that equal their parents, by parent and then by number."""
        numbers = np.flatnonzero(self.tie_starts[1:] == self.tie_starts[:-1])
        numbers = numbers[self.parents[numbers] != numbers]
        return numbers[np.argsort(self.parents[numbers], kind="stable")]

    def among(self, numbers: range) -> "Families":
        """Keep a range of proteins, which must be whole families."""
        parents, starts = self.parents[numbers.start : numbers.stop], self.tie_starts[numbers.start : numbers.stop + 1]
        ties = frozen(self.ties[starts[0] : starts[-1]])
        return Families(frozen(parents - np.int32(numbers.start)), frozen(starts - starts[0]), ties)

    def are_consistent(self, size: int) -> bool:
        parents, starts, ties = self
        return bool(
            len(parents) == len(starts) - 1 == size
            and (parents.view(np.uint32) <= np.arange(size, dtype=np.uint32)).all()
            and (starts[0], starts[-1]) == (0, len(ties))
            and (starts[:-1] <= starts[1:]).all()
        )


def families_of_copies(values: NDArray[np.int32], starts: NDArray[np.int64]) -> Families | None:
    """Read the section `copies` as families, or return None if proteins with these `starts` could not have it."""
    if len(values) % 2 or not len(values) or values.min() < 0 or values.max() >= len(starts) - 1:
        return None
    originals, numbers = values.reshape(2, -1)
    parents, ends = np.arange(len(starts) - 1, dtype=np.int32), starts[1:]
    parents[numbers] = originals
    is_sound = (
        (originals < numbers).all()
        and (np.diff(originals.astype(np.int64) << 32 | numbers) > 0).all()
        and np.array_equal(parents.take(numbers), originals)
        and np.array_equal(parents.take(originals), originals)
        and np.array_equal(starts.take(numbers) - starts.take(originals), ends.take(numbers) - ends.take(originals))
    )
    no_ties = frozen(np.zeros(len(starts), np.int32)), frozen(np.empty(0, TIE))
    return Families(frozen(parents), *no_ties) if is_sound else None
