"""Where an HSP starts and ends, as reports print it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longword.sequences.programs import Program
from longword.sequences.translation import base_span


def printed_span(
    hsps: NDArray[np.void] | np.void, side: str, length: ArrayLike, program: Program
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first and last position of the "query" or "subject", from 1. On a minus strand the first is the greater."""
    frames, starts, ends = (hsps[f"{side}_{field}"] for field in ("frame", "start", "end"))
    if program.translates_query if side == "query" else program.translates_subject:
        return base_span(frames, starts, ends, length)
    first, last = np.add(starts, 1, dtype=np.int64), np.asarray(ends, np.int64)
    if program.aligns_bases and side == "subject":
        beyond = np.add(length, 1, dtype=np.int64)
        return np.where(frames < 0, beyond - first, first), np.where(frames < 0, beyond - last, last)
    return first, last
