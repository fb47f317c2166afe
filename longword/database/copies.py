"""The sequences of a block whose letters equal an earlier one's, so that a search need align only that one."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from longword.database.word_order import Spans
from longword.kernels.buffers import frozen
from longword.sequences.packed import Packed

Pairs = NDArray[np.int32]  # [2, copies]: originals and their copies, sorted by the first row and then by the second


class Copies(NamedTuple):
    """A block's repeated proteins: `numbers[i]` repeats `originals[i]`, the first with those letters."""

    originals: NDArray[np.int32]
    numbers: NDArray[np.int32]
    original_of: NDArray[np.int32]  # [sequences]; a sequence that is not a copy is its own original


def find_copies(sequences: Packed) -> Pairs:
    letters, starts = sequences.letters.data, sequences.starts.data
    hashes = (xxhash.xxh3_64_intdigest(letters[start:end]) for start, end in pairwise(starts))
    _, firsts, places = np.unique(np.fromiter(hashes, np.uint64), return_index=True, return_inverse=True)
    alike = firsts[places]

    def text(number: int | np.integer) -> bytes:
        return letters[starts[number] : starts[number + 1]].tobytes()

    numbers = np.flatnonzero(alike != np.arange(len(alike)))
    numbers = numbers[np.fromiter((text(number) == text(alike[number]) for number in numbers), np.bool_)]
    numbers = numbers[np.argsort(alike[numbers], kind="stable")]
    return np.array([alike[numbers], numbers], np.int32)


def spans_without(pairs: Pairs, starts: NDArray[np.int64]) -> Spans:
    """List the spans of positions that hold the sequences that are not copies."""
    is_kept = np.ones(len(starts) - 1, np.bool_)
    is_kept[pairs[1]] = False
    return starts[np.flatnonzero(np.diff(is_kept, prepend=False, append=False))].reshape(-1, 2)


def checked_copies(values: NDArray[np.int32], starts: NDArray[np.int64]) -> Copies | None:
    """Make `Copies` from stored `Pairs`, or return None if sequences with these `starts` could not have them."""
    if len(values) % 2 or not len(values) or values.min() < 0 or values.max() >= len(starts) - 1:
        return None
    originals, numbers = values.reshape(2, -1)
    original_of, ends = np.arange(len(starts) - 1, dtype=np.int32), starts[1:]
    original_of[numbers] = originals
    is_sound = (
        (originals < numbers).all()
        and (np.diff(originals.astype(np.int64) << 32 | numbers) > 0).all()
        and np.array_equal(original_of.take(numbers), originals)
        and np.array_equal(original_of.take(originals), originals)
        and np.array_equal(starts.take(numbers) - starts.take(originals), ends.take(numbers) - ends.take(originals))
    )
    return Copies(originals, numbers, frozen(original_of)) if is_sound else None
