"""From a batch of queries and a block of subjects to the segments that are worth a gapped extension."""

import math
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.banded import extend_in_bands
from longword.extension.protein.filter import SeedFilter, window_filter
from longword.extension.protein.keys import key_layout, spans_of
from longword.extension.protein.ungapped import SEGMENT, UngappedRule, extend_ungapped
from longword.search.budget import Budget
from longword.search.protein.cutoffs import reportable_scores, trigger_scores
from longword.search.protein.parameters import Parameters
from longword.search.protein.seeders import ProteinSeeder
from longword.search.protein.survivors import Group, Keys, Survivors
from longword.search.protein.views import View
from longword.search.runner import Runner
from longword.search.stage_counts import StageCounts
from longword.seeding.protein.seeds import SeedBlocks, SeedingJob

Segments = NDArray[np.void]

PASS_LETTERS = 330_000  # of queries: their windows stay in the cache, and their survivors usually fit in memory
_CELLS_A_KEY = 740_000  # pairs of a query letter and a subject letter for each survivor, at the least
_SHORTEST_PASS = 10_000
_SEEDING_SHARE = 0.6  # of the time
_RUN_KEYS = 1 << 16  # survivors are stored in runs that fit the cache


class Resources(NamedTuple):
    budget: Budget
    runner: Runner
    counts: StageCounts


class CandidateFinder:
    def __init__(self, parameters: Parameters, view: View, subjects: View, means: Resources) -> None:
        queries = view.sequences
        self._parameters, self._queries = parameters, queries
        self._budget, self._runner, self._counts = means
        self._seeder = ProteinSeeder(parameters, view.seeded_letters, subjects, means.budget, means.counts)
        self._subjects = subjects.sequences.letters
        self._layout = key_layout(queries, len(self._subjects))
        preset, word_size, lengths = parameters.settings.preset, parameters.words.size, queries.lengths
        cutoffs = trigger_scores(parameters, lengths, preset.filter_slack_bits)
        window = window_filter(parameters.matrix.scores, word_size, preset.filter_columns, queries, cutoffs)
        self._ungapped = UngappedRule(
            window, word_size // 2, parameters.ungapped_xdrop, trigger_scores(parameters, lengths)
        )
        self._reportable = reportable_scores(parameters, lengths)
        self._local = threading.local()

    def passes(self, advance: Callable[[float], None]) -> Iterator[Segments]:
        """The candidates, sorted by query. All of a query's come together. `advance` is told the letters done."""
        shift, starts = self._layout.query_shift, self._queries.starts
        letters = int(starts[-1] - starts[0])
        fitting = max(self._budget.keys * _CELLS_A_KEY // len(self._subjects), _SHORTEST_PASS)
        pass_letters = math.ceil(letters / math.ceil(letters / min(PASS_LETTERS, fitting)))
        first_key, width, unfinished = 0, 1 << 63, np.empty(0, SEGMENT)
        while (first := first_key >> shift) < self._queries.size:
            last = min(int(starts.searchsorted(starts[first] + pass_letters)), self._queries.size)
            survivors = Survivors(
                self._layout, range(first_key, min(last << shift, first_key + width)), self._budget.keys
            )
            span, _ = spans_of(self._layout, self._queries, survivors.wanted)
            whole = range(first << shift, (survivors.wanted[-1] >> shift) + 1 << shift)
            is_whole = width == 1 << 63
            shown = len(span) * _SEEDING_SHARE * is_whole  # a pass that only finishes the last adds nothing
            for count, jobs in enumerate(self._seeder.rounds(span)):
                step = partial(advance, 0 if count else shown / len(jobs))
                self._runner.map(partial(self._filter, survivors, whole, step), jobs)
            first_key = survivors.wanted.stop
            width = survivors.advisable_width() if first_key < last << shift else 1 << 63
            if is_whole and width == 1 << 63:  # a high threshold leaves far fewer survivors than were feared
                pass_letters = max(pass_letters, min(int(len(span) * survivors.advisable_growth()), PASS_LETTERS))
            segments = np.concatenate([unfinished, *self._runner.map(self._extend, survivors.groups(), Group.size)])
            del survivors
            finished = segments["query"].searchsorted(first_key >> shift)
            unfinished = segments[finished:]
            yield segments[:finished]
            advance(shown * (1 / _SEEDING_SHARE - 1))

    def _filter(self, survivors: Survivors, seeded: range, done: Callable[[], None], job: SeedingJob) -> None:
        """`job` makes the seeds of all the keys in `seeded`."""
        waiting: list[Keys] = []
        count = 0
        for seeds in self._counts.timed("seeds", job):
            if survivors.wanted != seeded:
                # Or each of the passes that a dense block takes would filter all of it.
                spans = spans_of(self._layout, self._queries, survivors.wanted)
                seeds = SeedBlocks(seeds.queries.within(spans[0]), seeds.subjects.within(spans[1]))
            query_counts, subject_counts = np.diff(seeds.queries.starts), np.diff(seeds.subjects.starts)
            self._counts.add("seeds", int(query_counts @ subject_counts))
            for keys in self._counts.timed("filtered seeds", self._passing(seeds, survivors)):
                if self._runner.stopping.is_set():
                    return
                waiting.append(keys)
                count += len(keys)
                if count >= _RUN_KEYS:
                    self._store(waiting, survivors)
                    waiting, count = [], 0
        if waiting:
            self._store(waiting, survivors)
        done()

    def _passing(self, seeds: SeedBlocks, survivors: Survivors) -> Iterator[Keys]:
        if not hasattr(self._local, "filter"):
            self._local.filter = SeedFilter(self._ungapped.window, self._queries.letters, self._subjects, self._layout)
        place = (0, 0)
        while place[0] < len(seeds.queries.starts) - 1:
            keys, place = self._local.filter.step(seeds, place, survivors.wanted)
            yield keys

    def _store(self, waiting: list[Keys], survivors: Survivors) -> None:
        with self._counts.timing("sorted seeds"):
            keys = np.concatenate(waiting)
            self._counts.add("filtered seeds", len(keys))
            survivors.add(keys)

    def _extend(self, group: Group) -> Segments:
        parameters, queries, counts = self._parameters, self._queries, self._counts
        with counts.timing("sorted seeds"):
            keys = group.sorted_keys()
            if parameters.settings.window_size:
                from longword.search.protein.second_hits import second_hits

                keys = second_hits(parameters, queries, self._subjects, self._layout, keys)
        counts.add("sorted seeds", len(keys))
        with counts.timing("ungapped segments"):
            segments = extend_ungapped(self._ungapped, queries, self._subjects, self._layout, keys)
        counts.add("ungapped segments", len(segments))
        with counts.timing("banded segments"):
            segments = extend_in_bands(
                parameters.bands, queries, self._subjects, segments, self._reportable, parameters.pairs.linkable
            )
        counts.add("banded segments", len(segments))
        return segments
