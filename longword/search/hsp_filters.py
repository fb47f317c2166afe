"""-subject_besthit, -culling_limit and -best_hit_*, which drop HSPs for better ones on the same part of the query."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, int64, kernel

SUBJECT_BEST_HIT, CULLING, BEST_HIT = range(3)
_SLACK = 3  # letters by which -subject_besthit lets an HSP reach beyond a better one


class HspFilter(NamedTuple):
    kind: int
    limit: int = 1  # an HSP goes when so many have beaten it
    overhang: float = 0.0  # these two are for BEST_HIT
    score_edge: float = 0.0


def kept_by(hsp_filter: HspFilter, hsps: NDArray[np.void], is_first: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the HSPs that pass a filter. They are in report order, and `is_first` starts each group that is compared."""
    losses = np.zeros(len(hsps), np.int64)
    _count_losses(hsp_filter, hsps, is_first, np.empty(len(hsps), np.int64), losses)
    return losses < hsp_filter.limit


@inline
def _beats(hsp_filter: HspFilter, one: np.void, other: np.void, is_earlier: bool) -> bool:
    if one["query_frame"] != other["query_frame"]:
        return False
    start, end, score = int64(one["query_start"]), int64(one["query_end"]), float(one["score"])
    other_start, other_end, other_score = int64(other["query_start"]), int64(other["query_end"]), float(other["score"])
    length, other_length = end - start, other_end - other_start
    if hsp_filter.kind == CULLING:
        if 2 * (min(end, other_end) - max(start, other_start)) < other_length:
            return False
        # Positive if thrice the relative lead in score and the relative lead in length add up to more than nothing.
        lead = 3 * (score - other_score) * (length + other_length) + (length - other_length) * (score + other_score)
        if lead == 0 and score != other_score:
            return score > other_score
        if lead == 0:
            return bool(one["subject"] < other["subject"] if one["subject"] != other["subject"] else is_earlier)
        return bool(lead > 0)
    reach = _SLACK if hsp_filter.kind == SUBJECT_BEST_HIT else int64(hsp_filter.overhang * length)
    if other_start < start - reach or other_end > end + reach:
        return False
    if hsp_filter.kind == SUBJECT_BEST_HIT:
        return is_earlier
    return bool(
        one["evalue"] <= other["evalue"] and other_score / other_length < (1 - hsp_filter.score_edge) * score / length
    )


@kernel
def _count_losses(
    hsp_filter: HspFilter,
    hsps: NDArray[np.void],
    is_first: NDArray[np.bool_],
    standing: NDArray[np.int64],
    losses: NDArray[np.int64],
) -> None:
    """Count the HSPs that beat each HSP, up to the filter's limit. All arrays are [HSPs].

    Each HSP in turn is tested against the earlier ones that still stand; if it survives, they are tested against it.
    """
    count = 0
    for row in range(len(hsps)):
        count = 0 if is_first[row] else count
        for place in range(count):
            losses[row] += _beats(hsp_filter, hsps[standing[place]], hsps[row], True)
            if losses[row] == hsp_filter.limit:
                break
        if losses[row] < hsp_filter.limit:
            before, count = count, 0
            for place in range(before):
                earlier = standing[place]
                losses[earlier] += _beats(hsp_filter, hsps[row], hsps[earlier], False)
                standing[count] = earlier
                count += losses[earlier] < hsp_filter.limit
            standing[count] = row
            count += 1
