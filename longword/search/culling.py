"""The filters that compare a query's subjects with each other, and so must wait for the last block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from longword.options import Settings
from longword.search.ranking import HspBatch, rank
from longword.sequences.packed import Record

MOST_COMPARED_SUBJECTS = (
    10_000  # subjects that compete for a query, unless -max_target_seqs is higher; it bounds the memory
)


def before_culling(settings: Settings) -> Settings:
    """What the searcher must do: as in BLAST+, the other filters and limits see only what culling leaves."""
    if not (settings.culling_limit or settings.best_hit):
        return settings
    most_subjects = max(settings.max_target_seqs, MOST_COMPARED_SUBJECTS)
    return replace(settings, max_target_seqs=most_subjects, max_hsps=None, qcov_hsp_perc=0.0, subject_besthit=False)


def cull(found: HspBatch, queries: Sequence[Record], settings: Settings) -> HspBatch:
    """`found` is from the whole database, ranked under `before_culling`."""
    if not (settings.culling_limit or settings.best_hit):
        return found
    from longword.search.hsp_filters import BEST_HIT, CULLING, HspFilter, kept_by

    hsp_filter = (
        HspFilter(BEST_HIT, 1, *settings.best_hit) if settings.best_hit else HspFilter(CULLING, settings.culling_limit)
    )
    kept = kept_by(hsp_filter, found.hsps, np.diff(found.queries, prepend=-1) != 0)
    return rank(found.take(np.flatnonzero(kept)), settings, [len(query.letters) for query in queries])
