"""Decides which candidates are aligned, and in what order.

Under -screen, a query's subjects are aligned from the highest bound down, until none that is left could enter its list.
`rank` chooses subjects by their significance or their bound, whichever is less. So a pair whose bound is below the
last of a full list would be cut anyway, and the result does not depend on which pairs met in one block.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.segments import Segments
from longword.search.protein.copies import copy_counts, originals_of
from longword.search.protein.gapped.pairs import pair_jobs
from longword.search.protein.gapped.score_bounds import Bounds, Numbers, bounds_of, owners_of, strand_keys
from longword.search.protein.setup.views import FRAMES, Comparison
from longword.search.ranking import NO_HSPS, HspBatch, combine, merge, rank, significance_to_enter

_GROWTH = 2  # of the pairs that a query takes in a round; fewer would mean more rounds, and more would waste alignments
_ROUND_PAIRS = 1 << 15  # of all queries, beyond which it stops growing: their HSPs are held until the round ends


class Contest:
    """Has every candidate aligned in one round. The HSPs of each round must be entered before the next is asked for."""

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        self._entered: Iterable[HspBatch] = ()

    def rounds(self) -> Iterator[Segments]:
        if len(self._segments):
            yield self._segments

    def enter(self, hsps: Iterable[HspBatch]) -> None:
        self._entered = hsps

    def winners(self) -> Iterable[HspBatch]:
        return self._entered


def contest_for(comparison: Comparison, candidates: Segments) -> Contest:
    is_bounded = comparison.parameters.settings.screen and len(candidates)
    return _BoundedContest(comparison, candidates) if is_bounded else Contest(candidates)


class _BoundedContest(Contest):
    """Has pairs aligned in rounds of growing width. They are numbered in the order of their keys."""

    def __init__(self, comparison: Comparison, segments: Segments) -> None:
        super().__init__(segments)
        self._comparison = comparison
        self._winners: list[HspBatch] = []
        self._settings, self._counts = comparison.parameters.settings, comparison.resources.counts
        self._bounds = bounds = self._find_bounds()
        is_first = np.diff(bounds.keys >> 1, prepend=-1) != 0
        self._queries, self._subjects = owners_of(bounds.keys[is_first])
        self._pair_of_segment = (is_first.cumsum() - 1)[bounds.places]
        self._highest = np.maximum.reduceat(bounds.significances, np.flatnonzero(is_first))
        self._counts.add("bounded pairs", len(self._queries))

    def rounds(self) -> Iterator[Segments]:
        is_divided = self._is_divided()
        if is_divided.any():  # their rank may come from the other strand
            yield self._segments_of(np.flatnonzero(is_divided))
            self._winners.append(self._take_entered())
        waiting = np.lexsort((-self._highest, self._queries))
        best, waiting, width = NO_HSPS, waiting[~is_divided[waiting]], self._settings.max_target_seqs
        entries = 1 + copy_counts(self._comparison, self._subjects)  # that a pair may make in its query's list
        while len(waiting):
            queries, places = self._queries[waiting], entries[waiting].cumsum() - entries[waiting]
            places -= places[queries.searchsorted(queries)]
            yield self._segments_of(waiting[places < width])
            best = self._with(best, self._take_entered())
            needed = significance_to_enter(best, self._settings, len(self._comparison.query_lengths))
            waiting = waiting[(places >= width) & (self._highest[waiting] >= needed[queries])]
            width = max(width, min(width * _GROWTH, _ROUND_PAIRS // int((places == 0).sum())))
        self._winners.append(best)

    def winners(self) -> list[HspBatch]:
        return self._winners

    def _find_bounds(self) -> Bounds:
        jobs = pair_jobs(self._segments, self._comparison.queries.owners[self._segments["query"]])
        keys, significances, places = zip(*self._comparison.resources.runner.map(self._bound, jobs, len), strict=True)
        offsets = np.cumsum([0, *map(len, keys[:-1])]).repeat([len(job) for job in jobs])
        return Bounds(np.concatenate(keys), np.concatenate(significances), np.concatenate(places) + offsets)

    def _bound(self, job: Segments) -> Bounds:
        with self._counts.timing("bounded pairs"):
            return bounds_of(self._comparison, job)

    def _is_divided(self) -> NDArray[np.bool_]:
        """Tell for each pair whether one of its strands is in another view."""
        sides = (self._comparison.queries, self._queries), (self._comparison.subjects, self._subjects)
        for view, owners in sides:
            if view.frames is not None:
                present, frames = np.unique(view.owners, return_counts=True)
                return np.isin(owners, present[frames < FRAMES * len(self._settings.strands)])
        return np.zeros(len(self._queries), np.bool_)

    def _segments_of(self, pairs: Numbers) -> Segments:
        is_chosen = np.zeros(len(self._queries), np.bool_)
        is_chosen[pairs] = True
        self._counts.add("contending pairs", len(pairs))
        return self._segments.take(np.flatnonzero(is_chosen[self._pair_of_segment]))

    def _take_entered(self) -> HspBatch:
        """Return the last round's HSPs, each with its pair's bound."""
        found, self._entered = combine(list(self._entered)), ()
        hsps, subjects = found.hsps, originals_of(self._comparison.subjects, found.hsps["subject"])
        keys = strand_keys(found.queries, subjects, hsps["query_frame"] + hsps["subject_frame"])
        hsps["bound"] = self._bounds.significances[self._bounds.keys.searchsorted(keys)]
        return found

    def _with(self, best: HspBatch, found: HspBatch) -> HspBatch:
        with self._counts.timing("reported alignments"):
            return merge(best, rank(found, self._settings, self._comparison.query_lengths), self._settings)
