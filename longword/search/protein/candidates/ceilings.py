"""What a family's members can hardly score, judged by the segments that seeds found in any of them.

A family whose ceiling is behind the last of a full list is passed over. As with bounds, its members count for no more
than that in any case, so the result does not depend on which families met in one block.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import starts_of
from longword.extension.protein.members import Descent
from longword.extension.protein.segments import Segments
from longword.kernels.jit import kernel
from longword.kernels.radix import sorted_order
from longword.scoring.statistics import Statistics, evalue
from longword.search.protein.setup.cutoffs import expected_demerits
from longword.search.protein.setup.views import Comparison

Numbers = NDArray[np.int64]

# Times the root of a pair's squared segment scores, or for a long alignment their sum; and a raw score on top.
_ROOT_GAIN, _SUM_GAIN, _ALLOWANCE = 3.0, 1.75, 100


class Ceilings(NamedTuple):
    """The families in which some queries have segments, by query and representative."""

    keys: Numbers
    sizes: Numbers  # how many of the segments each has
    demerits: NDArray[np.float64]
    is_leading: NDArray[np.bool_]  # likely to be listed, so that it had better go first


def family_keys(descent: Descent, queries: NDArray[np.integer], subjects: Numbers) -> Numbers:
    return queries.astype(np.int64) << 32 | descent.roots[subjects]


def ceilings_of(comparison: Comparison, descent: Descent, segments: Segments, subjects: Numbers) -> Ceilings:
    """Judge the families of `segments`, which are by query and subject."""
    pairs = np.flatnonzero(np.diff(segments["query"].astype(np.int64) << 32 | subjects, prepend=-1))
    own = segments["score"].astype(np.float64)
    norms, sums = np.sqrt(np.add.reduceat(own * own, pairs)), np.add.reduceat(own, pairs)
    keys = family_keys(descent, segments["query"][pairs], subjects[pairs])
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    scores = np.maximum.reduceat(np.maximum(_ROOT_GAIN * norms, _SUM_GAIN * sums), firsts).astype(np.int64) + _ALLOWANCE
    keys, rule = keys[firsts], comparison.parameters.pairs
    queries, strengths = keys >> 32, np.maximum.reduceat(norms, firsts).astype(np.int64)
    evalues = np.empty(len(keys))
    _fill_evalues(rule.statistics, rule.database_length, comparison.queries.owner_lengths[queries], scores, evalues)
    listed = comparison.parameters.settings.likely_listed
    is_leading = _leading(queries, strengths, descent.sizes[keys & 0xFFFFFFFF], listed)
    return Ceilings(
        keys, np.diff(pairs[firsts], append=len(segments)), expected_demerits(rule, evalues, scores), is_leading
    )


def _leading(queries: Numbers, strengths: Numbers, sizes: NDArray[np.int32], listed: int) -> NDArray[np.bool_]:
    """Flag the families that are as strong as the one whose members would fill their query's list."""
    order = sorted_order(queries.astype(np.int32), [-strengths])
    edges = np.flatnonzero(np.diff(queries, prepend=-1, append=-1))
    members = starts_of(sizes[order])
    filling = np.minimum(members.searchsorted(members[edges[:-1]] + min(listed, int(members[-1]))), edges[1:]) - 1
    return strengths >= strengths[order[filling]].repeat(np.diff(edges))


@kernel
def _fill_evalues(
    statistics: Statistics, database_length: int, lengths: Numbers, scores: Numbers, evalues: NDArray[np.float64]
) -> None:
    for index in range(len(scores)):
        evalues[index] = evalue(statistics, float(scores[index]), lengths[index], lengths[index], database_length)
