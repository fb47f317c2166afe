"""Scores, percentages and positions as BLAST+ prints them. `number_kernels` formats the scores of tables."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longword.sequences.programs import Program
from longword.sequences.translation import base_span

SMALLEST_EVALUE = 1e-180  # anything less prints as 0.0
SMALLEST_FIXED_EVALUE = 0.0009
LARGEST_FIXED_EVALUE = 1e15  # BLAST+ prints every digit of larger ones; no real search has them
LARGEST_FIXED_BITS = 99999.0
LARGEST_FRACTIONAL_BITS = 99.9


def format_evalue(evalue: float, mantissa_decimals: int = 0) -> str:
    if evalue < SMALLEST_EVALUE:
        return "0.0"
    if not SMALLEST_FIXED_EVALUE <= evalue <= LARGEST_FIXED_EVALUE:
        return f"{evalue:.{mantissa_decimals}e}"
    decimals = 3 if evalue < 0.1 else 2 if evalue < 1 else 1 if evalue < 10 else 0
    return f"{evalue:.{decimals}f}"


def format_bits(bits: float) -> str:
    if bits > LARGEST_FIXED_BITS:
        return f"{bits:.3e}"
    return f"{int(bits):3d}" if bits > LARGEST_FRACTIONAL_BITS else f"{bits:4.1f}"


def whole_percent(count: int, total: int) -> int:
    """Round a share to a percentage, which is 100 only when nothing is missing."""
    return 100 if count == total else min(99, int(0.5 + 100 * count / total))


def printed_span(
    hsps: NDArray[np.void] | np.void, side: str, length: ArrayLike, program: Program
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Give the first and last position of the "query" or "subject", from 1. On a minus strand they descend."""
    frames, starts, ends = (hsps[f"{side}_{field}"] for field in ("frame", "start", "end"))
    if program.translates_query if side == "query" else program.translates_subject:
        return base_span(frames, starts, ends, length, hsps["end_shift"])
    first, last = np.add(starts, 1, dtype=np.int64), np.asarray(ends, np.int64)
    if program.aligns_bases and side == "subject":
        beyond = np.add(length, 1, dtype=np.int64)
        return np.where(frames < 0, beyond - first, first), np.where(frames < 0, beyond - last, last)
    return first, last
