"""A seed as one integer, so that sorting orders seeds by query, then diagonal, then place on the diagonal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, put
from longword.sequences.packed import Packed

QUERY_AND_OFFSET_BITS = 32  # a batch must keep within this; diagonals take the other 31
OWNER_GRAIN = 4


class KeyLayout(NamedTuple):
    """The bits of a key: query << query_shift | diagonal << diagonal_shift | offset in the query,
    where diagonal = subject position - offset + 2**diagonal_shift.
    """

    diagonal_shift: int
    query_shift: int
    starts: NDArray[np.int64]  # the queries'
    owners: NDArray[np.int32]  # the query at every 2**OWNER_GRAIN-th position; all would not stay in the cache


def key_layout(queries: Packed, subject_letters: int) -> KeyLayout:
    diagonal_shift = int(queries.lengths.max()).bit_length()
    query_shift = diagonal_shift + (subject_letters + (1 << diagonal_shift)).bit_length()
    owners = queries.starts[1:].searchsorted(np.arange(0, len(queries.letters), 1 << OWNER_GRAIN), "right")
    return KeyLayout(diagonal_shift, query_shift, queries.starts, owners.astype(np.int32))


def spans_of(layout: KeyLayout, keys: range) -> tuple[range, range]:
    """Find ranges of query positions and of subject positions that hold every seed in `keys`."""
    first, last = keys.start >> layout.query_shift, keys[-1] >> layout.query_shift
    query_span = range(layout.starts[first], layout.starts[last + 1])
    if first < last:
        return query_span, range(1 << 31)
    lowest, highest = (
        unpack_key(layout, key >> layout.diagonal_shift << layout.diagonal_shift)[2] for key in (keys.start, keys[-1])
    )
    return query_span, range(lowest, highest + len(query_span))


def into_keys(layout: KeyLayout, seeds: NDArray[np.int64], wanted: range) -> NDArray[np.int64]:
    """Encode seeds, `query position << 32 | subject position`, as keys in place, keeping the keys in `wanted`."""
    return seeds[: _into_keys(layout, seeds, (wanted.start, wanted.stop))]


@kernel
def _into_keys(layout: KeyLayout, seeds: NDArray[np.int64], wanted: tuple[int, int]) -> int:
    count = 0
    for index in range(len(seeds)):
        position, subject = get(seeds, index) >> 32, get(seeds, index) & 0xFFFFFFFF
        query = get(layout.owners, position >> OWNER_GRAIN)
        while get(layout.starts, query + 1) <= position:
            query += 1
        offset = position - get(layout.starts, query)
        diagonal = subject - offset + (1 << layout.diagonal_shift)
        key = query << layout.query_shift | diagonal << layout.diagonal_shift | offset
        put(seeds, count, key)
        count += (wanted[0] <= key) & (key < wanted[1])
    return count


@inline
def unpack_key(layout: KeyLayout, key: int) -> tuple[int, int, int]:
    """Decode a key into the query, the offset in that query, and the subject position."""
    offset = key & ((1 << layout.diagonal_shift) - 1)
    diagonal = (key & ((1 << layout.query_shift) - 1)) >> layout.diagonal_shift
    return key >> layout.query_shift, offset, diagonal + offset - (1 << layout.diagonal_shift)
