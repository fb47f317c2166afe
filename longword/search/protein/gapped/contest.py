"""Decides which candidates are aligned, and in what order.

A query's subjects are aligned from the best bound down, until none that is left could enter its list. `rank` goes by
a subject's own demerit or its bound, whichever is worse. So a pair whose bound is behind the last of a full list would
be cut anyway, and the result does not depend on which pairs met in one block.
"""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import expand, spans, starts_of
from longword.extension.protein.segments import Segments
from longword.kernels.radix import sorted_order
from longword.options import Settings
from longword.search.protein.candidates.carrier import Lot
from longword.search.protein.gapped.score_bounds import Bounds, Numbers
from longword.search.protein.setup.views import FRAMES, Comparison, View
from longword.search.ranking import HspBatch, combine, rank, starts_a_pair, subject_demerits
from longword.search.self_hits import without_self_hits

Demerits = NDArray[np.float64]

# A query's first round could fill its list. The next takes a share of that, and later ones grow: taking fewer would
# mean more rounds, and taking more would waste alignments.
_LATER_SHARE, _GROWTH = 4, 2
_ROUND_PAIRS = 1 << 15  # of all queries, beyond which rounds stop growing: their HSPs are held until the round ends
_PIECE_HSPS = 1 << 15  # with those of their heirs, of which a subject may have thousands
_SUBJECT_BITS, _FRAME_BITS = 40, 3


class Standings:
    """The demerits of each query's best subjects so far. They carry from block to block, and only ever save time."""

    def __init__(self, queries: int, settings: Settings) -> None:
        # The largest demerit with which a subject can still be listed.
        self.cutoffs = np.full(queries, np.inf if settings.ranks_by_bits else float(settings.evalue))
        self._settings, self._queries, self._demerits = settings, np.empty(0, np.int32), np.empty(0)

    def enter(self, ranked: HspBatch) -> HspBatch:
        """Add subjects that are new to their queries, and return the HSPs of those that may be listed."""
        settings = self._settings
        if settings.region_cover:  # a subject may be the best of any region
            return rank(ranked, settings)
        own, is_first = subject_demerits(ranked, settings), starts_a_pair(ranked.queries, ranked.hsps["subject"])
        queries, demerits = np.append(self._queries, ranked.queries[is_first]), np.append(self._demerits, own[is_first])
        order = _best_first(queries, demerits)
        queries, demerits = queries[order], demerits[order]
        places = np.arange(len(queries)) - queries.searchsorted(queries)
        if settings.top_share:
            self.cutoffs[queries[places == 0]] = demerits[places == 0] / settings.top_share
        is_listed = (places < settings.max_target_seqs) & (demerits <= self.cutoffs[queries])
        is_last = is_listed & (places == settings.max_target_seqs - 1)
        self.cutoffs[queries[is_last]] = demerits[is_last]
        self._queries, self._demerits = queries[is_listed], demerits[is_listed]
        is_kept = own <= self.cutoffs[ranked.queries]
        return ranked if is_kept.all() else ranked.take(np.flatnonzero(is_kept))


class Contest:
    """Has candidates aligned in rounds. The HSPs of each round must be entered before the next is asked for.

    A contestant is a query and a subject; where one is translated, it has a pair for each frame with segments.
    """

    def __init__(self, comparison: Comparison, standings: Standings, lot: Lot, parts: list[Bounds]) -> None:
        self._comparison, self._standings, self._winners = comparison, standings, list[HspBatch]()
        self._settings, (_, self._runner, self._counts) = comparison.parameters.settings, comparison.resources
        self._entered, self._heirs = list[HspBatch](), lot.heirs
        if not any(len(part.sizes) for part in parts):
            self._keys = np.empty(0, np.int64)
            return
        self._segments, *columns = zip(*parts, strict=True)
        self._part_starts = starts_of(np.array([len(part.sizes) for part in parts]))
        self._starts, self._sizes, queries, subjects, demerits = map(np.concatenate, columns)
        if lot.ceilings is not None:
            demerits = np.maximum(demerits, lot.ceilings(queries, subjects))
        frames = _frames(comparison.queries, queries) + _frames(comparison.subjects, subjects)
        keys = _keys(comparison.queries.owners[queries], comparison.subjects.owners[subjects], frames)
        self._order = order = np.argsort(keys, kind="stable")
        self._keys, self._demerits, self._subjects = keys[order], demerits[order], subjects[order]
        self._pairs = np.append(np.flatnonzero(np.diff(self._keys >> _FRAME_BITS, prepend=-1)), len(order))

    def rounds(self) -> Iterator[list[Segments]]:
        if not len(self._keys):
            return
        comparison, cutoffs, listed = self._comparison, self._standings.cutoffs, self._settings.likely_listed
        owners, subjects = np.divmod(self._keys[self._pairs[:-1]] >> _FRAME_BITS, 1 << _SUBJECT_BITS)
        bounds = np.minimum.reduceat(self._demerits, self._pairs[:-1])
        is_divided = self._is_divided(comparison.queries, owners) | self._is_divided(comparison.subjects, subjects)
        if is_divided.any():  # their rank may come from the other strand
            yield self._segments_of(np.flatnonzero(is_divided))
            self._winners += self._take_entered(lambda found: found)
        waiting = np.flatnonzero(~is_divided & (bounds <= cutoffs[owners]))
        waiting = waiting[_best_first(owners[waiting].astype(np.int32), bounds[waiting])]
        width, later = float(listed), listed / _LATER_SHARE
        while len(waiting):
            queries, places = owners[waiting], np.arange(len(waiting))
            firsts = np.flatnonzero(np.diff(queries, prepend=-1))
            places -= places[firsts].repeat(np.diff(firsts, append=len(places)))
            widest = max(listed, _ROUND_PAIRS / len(firsts))
            is_chosen = places < np.where(bounds[waiting] == -np.inf, widest, width)
            yield self._segments_of(waiting[is_chosen])
            self._winners.append(self._standings.enter(combine(self._take_entered(self._ranked))))
            waiting = waiting[~is_chosen & (bounds[waiting] <= cutoffs[queries])]
            width, later = min(later, widest), later * _GROWTH

    def enter(self, parts: list[HspBatch]) -> None:
        """Take a round's HSPs. Each part has all those of its contestants."""
        self._entered = parts

    def winners(self) -> list[HspBatch]:
        return self._winners

    def _is_divided(self, view: View, owners: Numbers) -> NDArray[np.bool_]:
        """Tell for each of a view's owners whether one of its strands is in another view."""
        if view.frames is None:
            return np.zeros(len(owners), np.bool_)
        present, frames = np.unique(view.owners, return_counts=True)
        return np.isin(owners, present[frames < FRAMES * len(self._settings.strands)])

    def _segments_of(self, contestants: Numbers) -> list[Segments]:
        self._counts.add("contending pairs", len(contestants))
        pairs = expand(self._pairs[contestants], self._pairs[contestants + 1] - self._pairs[contestants])
        pairs = np.sort(self._order[pairs])
        rows, sizes = expand(self._starts[pairs], self._sizes[pairs]), starts_of(self._sizes[pairs])
        pieces = zip(self._segments, pairwise(sizes[pairs.searchsorted(self._part_starts)].tolist()), strict=True)
        return [np.concatenate([part.take(rows[first:last]) for part, (first, last) in pieces if first < last])]

    def _take_entered(self, finish: Callable[[HspBatch], HspBatch]) -> list[HspBatch]:
        parts, self._entered = self._entered, []
        return list(chain.from_iterable(self._runner.map(lambda part: list(map(finish, self._whole(part))), parts)))

    def _whole(self, found: HspBatch) -> Iterator[HspBatch]:
        """Give HSPs their bounds, and add those of their subjects' heirs. Yields some whole queries at a time."""
        hsps = found.hsps
        # After a frameshift, an HSP's first frame may have no segments, so it goes by its contestant's first pair.
        frames = -FRAMES if self._settings.frameshift else hsps["query_frame"] + hsps["subject_frame"]
        pairs = self._keys.searchsorted(_keys(found.queries, hsps["subject"], frames))
        hsps["bound"] = self._demerits[pairs]
        if self._heirs is None or not len(pairs):
            yield found
            return
        firsts, counts, heirs = self._heirs(self._subjects[pairs])
        for span in spans(starts_of(np.bincount(found.queries, counts + 1).astype(np.int64)), _PIECE_HSPS):
            own = np.flatnonzero((found.queries >= span.start) & (found.queries < span.stop))
            piece = found.take(np.concatenate([own, own.repeat(counts[own])]))
            piece.hsps["subject"][len(own) :] = self._comparison.subjects.owners[
                heirs[expand(firsts[own], counts[own])]
            ]
            yield piece

    def _ranked(self, found: HspBatch) -> HspBatch:
        with self._counts.timing("reported alignments"):
            comparison = self._comparison
            if self._settings.no_self_hits:
                found = without_self_hits(found, comparison.records, comparison.database)
            return rank(found, self._settings, comparison.query_lengths)


def _keys(queries: NDArray[np.integer], subjects: Numbers, frames: NDArray[np.int8] | int) -> Numbers:
    return (queries.astype(np.int64) << _SUBJECT_BITS | subjects) << _FRAME_BITS | frames + FRAMES


def _frames(view: View, numbers: Numbers) -> NDArray[np.int8] | int:
    return 0 if view.frames is None else view.frames[numbers]


def _best_first(queries: NDArray[np.int32], demerits: Demerits) -> Numbers:
    return sorted_order(queries, (np.maximum(demerits, 0.0), np.maximum(demerits, -(2.0**62)).astype(np.int64)))
