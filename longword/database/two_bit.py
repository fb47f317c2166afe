"""Bases at two bits each, with the ambiguous ones kept beside them as runs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import Runs
from longword.sequences.bases import Bases, are_base_codes

_CHUNK = 1 << 18  # bases handled at a time, so that temporary arrays stay in the cache; a multiple of 4
_LONG_RUN = 64  # from this length, filling a slice beats listing the positions
_TWO_BITS = bytes({2: 1, 4: 2, 8: 3}.get(code, 0) for code in range(256))
_FOUR_PAIRS = np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3
REVERSED_BASES = (_FOUR_PAIRS << np.arange(6, -2, -2)).sum(1).astype(np.uint8)  # each byte, in the opposite order
_FOUR_CODES = (1 << _FOUR_PAIRS).astype(np.uint8).view(np.uint32).ravel()
_FOUR_REVERSED_CODES = _FOUR_CODES[REVERSED_BASES]
_GATHER = 0x01041040  # a product with it has the low two bits of each of four bytes in its top byte


class TwoBit(NamedTuple):
    """Packed bases: bits `2 * (p % 4)` and up of `bits[p // 4]` give base p as A, C, G or T, unless it is in a run.

    Run i is `run_starts[i] : run_ends[i]`, all of the code `run_codes[i]`. Runs ascend and do not overlap.
    """

    bits: NDArray[np.uint8]
    run_starts: NDArray[np.int32]
    run_ends: NDArray[np.int32]
    run_codes: Bases


def pack_bases(codes: Bases) -> TwoBit:
    bits = np.empty((len(codes) + 3) // 4, np.uint8)
    starts, ends = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    for origin in range(0, len(codes), _CHUNK):
        chunk = codes[origin : origin + _CHUNK]
        fours = np.frombuffer(chunk.tobytes().translate(_TWO_BITS) + bytes(-len(chunk) % 4), "<u4")
        bits[origin // 4 : origin // 4 + len(fours)] = fours * _GATHER >> 24
        ambiguous = (chunk & (chunk - 1)) != 0
        if ambiguous.any():
            changes = np.concatenate([[True], chunk[1:] != chunk[:-1], [True]])
            starts.append(np.flatnonzero(ambiguous & changes[:-1]).astype(np.int32) + origin)
            ends.append(np.flatnonzero(ambiguous & changes[1:]).astype(np.int32) + origin + 1)
    run_starts = np.concatenate(starts)
    return TwoBit(bits, run_starts, np.concatenate(ends), codes[run_starts])


def with_margins(packed: TwoBit, margin: int) -> TwoBit:
    """Copy the bits, with so many bytes of zeros at each end."""
    return packed._replace(bits=np.pad(packed.bits, margin))


def unpack_bases(packed: TwoBit, start: int, end: int, *, highest_first: bool = False) -> Bases:
    """Unpack only bases `start:end`, into read-only codes. A BLAST database packs each byte `highest_first`."""
    table = _FOUR_REVERSED_CODES if highest_first else _FOUR_CODES
    bits = packed.bits[start // 4 : (end + 3) // 4]
    fours = np.empty(len(bits), np.uint32)
    for origin in range(0, len(bits), _CHUNK // 4):
        part = slice(origin, origin + _CHUNK // 4)
        table.take(bits[part], out=fours[part], mode="clip")  # the default mode copies `out`
    codes = fours.view(np.uint8)[start % 4 :][: end - start]

    # A key of another type would make NumPy convert the whole array.
    first_run = int(packed.run_ends.searchsorted(np.int32(start), "right"))
    end_run = int(packed.run_starts.searchsorted(np.int32(end)))
    for first in range(first_run, end_run, _CHUNK // _LONG_RUN):
        runs = slice(first, min(first + _CHUNK // _LONG_RUN, end_run))
        starts, ends = np.maximum(packed.run_starts[runs], start), np.minimum(packed.run_ends[runs], end)
        _fill_runs(codes, starts - start, ends - starts, packed.run_codes[runs])
    codes.flags.writeable = False
    return codes


def _fill_runs(codes: Bases, starts: NDArray[np.int32], lengths: NDArray[np.int32], run_codes: Bases) -> None:
    for run in np.flatnonzero(lengths >= _LONG_RUN).tolist():
        codes[starts[run] : starts[run] + lengths[run]] = run_codes[run]
    counts = np.where(lengths < _LONG_RUN, lengths, 0)
    ends = np.cumsum(counts)
    codes[np.repeat(starts - (ends - counts), counts) + np.arange(ends[-1])] = np.repeat(run_codes, counts)


def is_consistent(packed: TwoBit, length: int) -> bool:
    bits, starts, ends, codes = packed
    return bool(
        len(bits) == (length + 3) // 4
        and len(starts) == len(codes)
        and Runs(starts, ends).are_within(length)
        and are_base_codes(codes)
    )
