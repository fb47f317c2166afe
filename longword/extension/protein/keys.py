"""A seed as one integer, so that sorting orders seeds by query, then diagonal, then place on the diagonal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.jit import inline
from longword.sequences.packed import Packed

QUERY_AND_OFFSET_BITS = 32  # a batch must keep within this; diagonals take the other 31


class KeyLayout(NamedTuple):
    """key = query << query_shift | diagonal << diagonal_shift | offset in the query,
    where diagonal = subject position - offset + 2**diagonal_shift.
    """

    diagonal_shift: int
    query_shift: int
    query_parts: NDArray[np.int64]  # [query letters]: the key of a seed at this query position and subject position 0


def key_layout(queries: Packed, subject_letters: int) -> KeyLayout:
    diagonal_shift = int(queries.lengths.max()).bit_length()
    query_shift = diagonal_shift + (subject_letters + (1 << diagonal_shift)).bit_length()
    # A step along the query adds one to the offset and takes one from the diagonal.
    step, firsts = 1 - (1 << diagonal_shift), (np.arange(queries.size) << query_shift) + (1 << 2 * diagonal_shift)
    parts = np.full(len(queries.letters), step, np.int64)
    parts[: queries.starts[0]] = 0
    parts[queries.starts[:-1]] = firsts - np.append(0, (firsts + step * queries.lengths)[:-1])
    np.cumsum(parts, out=parts)
    return KeyLayout(diagonal_shift, query_shift, parts)


def spans_of(layout: KeyLayout, queries: Packed, keys: range) -> tuple[range, range]:
    """Query and subject positions, which hold every seed in `keys`."""
    first, last = keys.start >> layout.query_shift, keys[-1] >> layout.query_shift
    query_span = range(queries.starts[first], queries.starts[last + 1])
    if first < last:
        return query_span, range(1 << 31)
    lowest, highest = (
        unpack_key(layout, key >> layout.diagonal_shift << layout.diagonal_shift)[2] for key in (keys.start, keys[-1])
    )
    return query_span, range(lowest, highest + len(query_span))


@inline
def unpack_key(layout: KeyLayout, key: int) -> tuple[int, int, int]:
    """The query, the offset in it, and the subject position."""
    offset = key & ((1 << layout.diagonal_shift) - 1)
    diagonal = (key & ((1 << layout.query_shift) - 1)) >> layout.diagonal_shift
    return key >> layout.query_shift, offset, diagonal + offset - (1 << layout.diagonal_shift)
