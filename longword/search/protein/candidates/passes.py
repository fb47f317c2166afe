"""Divides the queries among passes over the subjects, so that the filter's survivors fit in memory."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from longword.extension.protein.keys import KeyLayout, spans_of
from longword.extension.protein.segments import SEGMENT, Segments
from longword.options.presets import NO_NEIGHBOURS
from longword.search.protein.candidates.survivors import Survivors
from longword.search.protein.setup.views import Comparison, View
from longword.seeding.protein.seeds import SeedBlocks

Item = TypeVar("Item")

PASS_LETTERS = 700_000  # of queries: more would fill the lanes better, but their windows would leave the cache
PROFILE_PASS_LETTERS = 150_000  # a position has a row of scores where a sequence has a letter
_CELLS_A_KEY = 1_000_000  # pairs of a query letter and a subject letter for each survivor, as a rule
# Frames and exact words give so many times fewer seeds at least, and need longer passes to fill the lanes.
_FRAME_SPARSENESS, _EXACT_SPARSENESS = 4, 12
# A pass holds so many times its likely survivors, and these besides. Repeats that give more take more passes.
_HELD_SHARE, _HELD_KEYS = 8, 1 << 23
_SHORTEST_PASS = 10_000
_SEEDING_SHARE = 0.6  # of the time
_ALL_KEYS = 1 << 63
_NO_SEGMENTS = np.empty(0, SEGMENT)


class Pass:
    """One walk over the subjects, for the queries with keys in `survivors.wanted`, which shrinks if they are many."""

    def __init__(self, queries: View, layout: KeyLayout, survivors: Survivors, unfinished: list[Segments]) -> None:
        self._queries, self._layout, self.survivors = queries, layout, survivors
        self._unfinished = unfinished  # shared by the passes: the segments so far of queries that take several
        wanted, shift = survivors.wanted, layout.query_shift
        self.span, _ = spans_of(layout, wanted)  # of query positions
        self._seeded = range(wanted.start >> shift << shift, ((wanted[-1] >> shift) + 1) << shift)
        self.share = 0.0  # of the search's progress, in query letters

    def wanted(self, seeds: SeedBlocks) -> SeedBlocks:
        """Keep the seeds that may have wanted keys, or each pass that a dense block takes would filter all of it."""
        if self.survivors.wanted == self._seeded:
            return seeds
        spans = spans_of(self._layout, self.survivors.wanted)
        return SeedBlocks(seeds.queries.within(spans[0]), seeds.subjects.within(spans[1]))

    def reporting(
        self, rounds: Iterator[list[Iterator[Item]]], advance: Callable[[float], None]
    ) -> Iterator[list[Iterator[Item]]]:
        """Yield the same rounds of jobs. Each job of the first round tells `advance` its share when it ends."""

        def reported(job: Iterator[Item], letters: float) -> Iterator[Item]:
            yield from job
            advance(letters)

        for count, jobs in enumerate(rounds):
            yield jobs if count else [reported(job, self.share * _SEEDING_SHARE / len(jobs)) for job in jobs]

    def finish(self, groups: list[Segments]) -> list[Segments]:
        """Take the segments of the survivors' groups, and return those of the finished queries, sorted by query.

        Each part has whole queries. A translated query's frames are judged together, so they wait for the last pass.
        """
        finished = self.survivors.wanted.stop >> self._layout.query_shift
        if self._queries.frames is not None:
            self._unfinished += groups
            if finished < self._queries.sequences.size:
                return []
            groups[:], self._unfinished[:] = [np.concatenate([_NO_SEGMENTS, *self._unfinished])], []
            return groups
        groups[:1] = [np.concatenate([_NO_SEGMENTS, *self._unfinished, *groups[:1]])]
        end = groups[-1]["query"].searchsorted(finished)
        groups[-1], self._unfinished[:] = groups[-1][:end], [groups[-1][end:]]
        return groups


def passes(comparison: Comparison, layout: KeyLayout) -> Iterator[Pass]:
    """Yield the passes. Each is sized by what the one before it found, so that one must be finished first."""
    queries, subject_letters = comparison.queries.sequences, len(comparison.subjects.sequences.letters)
    (budget, _, counts), shift, starts = comparison.resources, layout.query_shift, queries.starts
    settings, letters = comparison.parameters.settings, int(starts[-1] - starts[0])
    sparseness = 1 if comparison.queries.frames is None else _FRAME_SPARSENESS
    sparseness = _EXACT_SPARSENESS if settings.threshold >= NO_NEIGHBOURS else sparseness
    fitting = max(budget.keys * _CELLS_A_KEY * sparseness // subject_letters, _SHORTEST_PASS)
    longest = PROFILE_PASS_LETTERS if settings.has_profiles else PASS_LETTERS * sparseness
    pass_letters = math.ceil(letters / math.ceil(letters / min(longest, fitting)))
    most_keys = min(budget.keys, _HELD_KEYS + _HELD_SHARE * letters * subject_letters // _CELLS_A_KEY)
    first_key, width = 0, _ALL_KEYS
    unfinished: list[Segments] = []
    while (first := first_key >> shift) < queries.size:
        last = min(int(starts.searchsorted(starts[first] + pass_letters)), queries.size)
        survivors = Survivors(layout, range(first_key, min(last << shift, first_key + width)), most_keys)
        current, is_whole = Pass(comparison.queries, layout, survivors, unfinished), width == _ALL_KEYS
        if is_whole:  # a pass that only finishes the last adds nothing
            current.share = len(current.span) * _share_of_search(comparison)
        yield current
        counts.advance(current.share * (1 - _SEEDING_SHARE))
        first_key = survivors.wanted.stop
        width = survivors.advisable_width() if first_key < last << shift else _ALL_KEYS
        if is_whole and width == _ALL_KEYS:  # a high threshold leaves far fewer survivors than were feared
            pass_letters = max(pass_letters, min(int(len(current.span) * survivors.advisable_growth()), longest))


def _share_of_search(comparison: Comparison) -> float:
    """Return the progress that a letter of these queries counts for, once it has met these subjects."""
    settings, database = comparison.parameters.settings, comparison.database
    strands = len(settings.strands) if settings.program.is_translated else 1
    return (
        len(comparison.subjects.sequences.letters)
        / (database.residues + database.size)
        / strands
        / settings.likely_rounds
    )
