"""-per_region, which cuts the list for each region of a query, so that a strong gene leaves room for its neighbours."""

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import kernel
from longword.kernels.radix import sorted_order
from longword.options import Settings
from longword.sequences.translation import base_span

_CLASSES = 4  # of lengths, for each doubling
_CLASS_BITS, _POSITION_BITS = 8, 33  # positions have a sign


def are_best_of_regions(
    queries: NDArray[np.int32], hsps: NDArray[np.void], settings: Settings, query_lengths: NDArray[np.int64] | None
) -> NDArray[np.bool_]:
    """Go down by bit score, and keep an HSP unless -region_cover percent of its part of the query is taken.

    A position is taken if `max_target_seqs` kept HSPs cover it, or one that scores over -top_perc percent more.

    That needs the HSPs of the whole database. For those of a part, leave out `query_lengths`. Then an HSP goes only if
    all its positions are taken by HSPs of its strand and of about its length, which any division of the database
    leaves the same. A longer HSP must not take them, as it may itself lose to a neighbour.
    """
    starts, ends = hsps["query_start"].astype(np.int64), hsps["query_end"].astype(np.int64)
    if settings.program.translates_query:  # a length of 0 gives the minus strand negative positions of its own
        lengths = 0 if query_lengths is None else query_lengths[queries]
        first, last = base_span(hsps["query_frame"], starts, ends, lengths, hsps["end_shift"])
        starts, ends = np.minimum(first, last) - 1, np.maximum(first, last)
    fractions, exponents = np.frexp((ends - starts) * (query_lengths is None))
    length_classes = _CLASSES * exponents + (2 * _CLASSES * fractions).astype(np.int64)
    origins = (queries.astype(np.int64) << _CLASS_BITS | length_classes) << _POSITION_BITS
    edges, places = np.unique(np.stack([origins + starts, origins + ends], axis=1).ravel(), return_inverse=True)
    ties = -hsps["subject"], starts, ends, hsps["subject_start"], hsps["query_frame"] + hsps["subject_frame"]
    order = sorted_order(queries, (1 / hsps["bits"], *ties))
    cover, is_kept = 100.0 if query_lengths is None else settings.region_cover, np.empty(len(hsps), np.bool_)
    rule = int(settings.max_target_seqs), float(settings.top_share), cover
    taken = np.zeros(len(edges), np.int64), np.zeros(len(edges))
    _take_in_turn(rule, edges, places, (order, hsps["bits"].copy()), taken, is_kept)
    return is_kept


@kernel
def _take_in_turn(
    rule: tuple[int, float, float],
    edges: NDArray[np.int64],
    places: NDArray[np.int64],
    ranking: tuple[NDArray[np.int64], NDArray[np.float64]],
    taken: tuple[NDArray[np.int64], NDArray[np.float64]],
    is_kept: NDArray[np.bool_],
) -> None:
    """Fill `is_kept`. HSP i lies from `edges[places[2i]]` to `edges[places[2i + 1]]`.

    `taken` has for each stretch between two edges the number of kept HSPs on it, and their best bit score.
    """
    (listed, share, cover), (order, bits), (depths, best) = rule, ranking, taken
    for row in order:
        first, end, lost = places[2 * row], places[2 * row + 1], 0
        for place in range(first, end):
            is_taken = (depths[place] >= listed) | (best[place] * share > bits[row])
            lost += is_taken * (edges[place + 1] - edges[place])
        is_kept[row] = 100.0 * lost < cover * (edges[end] - edges[first])
        for place in range(first, end if is_kept[row] else first):
            depths[place], best[place] = depths[place] + 1, max(best[place], bits[row])
