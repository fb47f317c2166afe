"""Orders HSPs and cuts the list. The order is total, so cutting parts and then their union equals cutting the whole."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.options import Settings
from longword.results import HSP, Hits

_NEGLIGIBLE = 1e-180  # smaller E-values print as 0.0, and BLAST+ ranks them by score


class Found(NamedTuple):
    """The HSPs of several queries."""

    queries: NDArray[np.int32]
    hsps: NDArray[np.void]
    scripts: NDArray[np.int32]

    def take(self, chosen: NDArray[np.intp]) -> "Found":
        hsps = self.hsps.take(chosen)
        lengths = hsps["script_length"].astype(np.int64)
        starts = lengths.cumsum() - lengths
        scripts = self.scripts[np.repeat(hsps["script_start"] - starts, lengths) + np.arange(lengths.sum())]
        hsps["script_start"] = starts
        return Found(self.queries[chosen], hsps, scripts)

    def by_query(self, query_count: int) -> list[Hits]:
        bounds = self.queries.searchsorted(np.arange(query_count + 1)).tolist()
        return [Hits(self.hsps[first:last], self.scripts) for first, last in pairwise(bounds)]


NOTHING = Found(np.empty(0, np.int32), np.empty(0, HSP), np.empty(0, np.int32))


def combine(parts: Sequence[Found]) -> Found:
    whole = Found(*(np.concatenate(arrays, dtype=arrays[0].dtype) for arrays in zip(NOTHING, *parts, strict=True)))
    script_lengths = np.array([len(part.scripts) for part in parts], np.int64)
    whole.hsps["script_start"] += np.repeat(
        script_lengths.cumsum() - script_lengths, [len(part.hsps) for part in parts]
    )
    return whole


def rank(found: Found, settings: Settings) -> Found:
    """Subjects by their best E-value, then score, then later in the database; a subject's HSPs by E-value and score."""
    kept = np.flatnonzero(found.hsps["evalue"] <= settings.evalue)
    hsps, queries = found.hsps.take(kept), found.queries[kept]
    evalues = np.where(hsps["evalue"] < _NEGLIGIBLE, 0.0, hsps["evalue"])
    place = (hsps["subject_start"].astype(np.int64) << 32) + hsps["query_start"]
    order = np.lexsort(
        (hsps["query_frame"] + hsps["subject_frame"], place, -hsps["score"], evalues, hsps["subject"], queries)
    )
    subjects, queries = hsps["subject"][order], queries[order]

    firsts = np.flatnonzero(np.diff(subjects, prepend=-1) | np.diff(queries, prepend=-1))
    sizes = np.minimum(np.diff(firsts, append=len(order)), settings.max_hsps or len(order))
    best = order[firsts]
    pairs = np.lexsort((-subjects[firsts], -hsps["score"][best], evalues[best], queries[firsts]))
    pair_queries = queries[firsts]
    pairs = pairs[np.arange(len(pairs)) - pair_queries.searchsorted(pair_queries) < settings.max_target_seqs]

    firsts, sizes = firsts[pairs], sizes[pairs]
    rows = np.repeat(firsts - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())
    return found.take(kept[order[rows]])
