"""From a batch of queries and a block of subjects to the segments that are worth a gapped extension."""

import math
import threading
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from longword.extension.banded import extend_in_bands
from longword.extension.filter import SeedFilter, window_filter
from longword.extension.keys import key_layout, spans_of
from longword.extension.ungapped import SEGMENT, UngappedRule, extend_ungapped
from longword.search.cutoffs import reportable_scores, trigger_scores
from longword.search.parameters import Parameters
from longword.search.runner import Runner
from longword.search.seeders import Seeder
from longword.search.survivors import Group, Keys, Survivors
from longword.search.tally import Tally
from longword.search.views import View
from longword.seeding.seeds import SeedBlocks, SeedingJob
from longword.sequences.packed import Packed

Segments = NDArray[np.void]

PASS_LETTERS = 330_000  # of queries: their windows stay in the cache, and their survivors usually fit in memory
_RUN_KEYS = 1 << 16  # survivors are stored in runs that fit the cache


class CandidateFinder:
    def __init__(self, parameters: Parameters, queries: Packed, subjects: View, runner: Runner, tally: Tally) -> None:
        self._parameters, self._queries = parameters, queries
        self._seeder = Seeder(parameters, queries.letters, subjects, tally)
        self._runner, self._tally = runner, tally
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

    def passes(self) -> Iterator[Segments]:
        """The candidates, sorted by query. All of a query's come together."""
        shift, starts = self._layout.query_shift, self._queries.starts
        letters = int(starts[-1] - starts[0])
        pass_letters = math.ceil(letters / math.ceil(letters / PASS_LETTERS))
        first_key, width, unfinished = 0, 1 << 63, np.empty(0, SEGMENT)
        while (first := first_key >> shift) < self._queries.size:
            last = min(int(starts.searchsorted(starts[first] + pass_letters)), self._queries.size)
            survivors = Survivors(self._layout, range(first_key, min(last << shift, first_key + width)))
            span, _ = spans_of(self._layout, self._queries, survivors.wanted)
            whole = range(first << shift, (survivors.wanted[-1] >> shift) + 1 << shift)
            for jobs in self._seeder.rounds(span):
                self._runner.map(partial(self._filter, survivors, whole), jobs)
            first_key = survivors.wanted.stop
            width = survivors.advisable_width() if first_key < last << shift else 1 << 63
            segments = np.concatenate([unfinished, *self._runner.map(self._extend, survivors.groups(), Group.size)])
            del survivors
            finished = segments["query"].searchsorted(first_key >> shift)
            unfinished = segments[finished:]
            yield segments[:finished]

    def _filter(self, survivors: Survivors, seeded: range, job: SeedingJob) -> None:
        """`job` makes the seeds of all the keys in `seeded`."""
        waiting: list[Keys] = []
        count = 0
        for seeds in self._tally.timed("seeds", job):
            if survivors.wanted != seeded:
                # Or each of the passes that a dense block takes would filter all of it.
                spans = spans_of(self._layout, self._queries, survivors.wanted)
                seeds = SeedBlocks(seeds.queries.within(spans[0]), seeds.subjects.within(spans[1]))
            query_counts, subject_counts = np.diff(seeds.queries.starts), np.diff(seeds.subjects.starts)
            self._tally.add("seeds", int(query_counts @ subject_counts))
            for keys in self._tally.timed("filtered seeds", self._passing(seeds, survivors)):
                if self._runner.stopping.is_set():
                    return
                waiting.append(keys)
                count += len(keys)
                if count >= _RUN_KEYS:
                    self._store(waiting, survivors)
                    waiting, count = [], 0
        if waiting:
            self._store(waiting, survivors)

    def _passing(self, seeds: SeedBlocks, survivors: Survivors) -> Iterator[Keys]:
        if not hasattr(self._local, "filter"):
            self._local.filter = SeedFilter(self._ungapped.window, self._queries.letters, self._subjects, self._layout)
        place = (0, 0)
        while place[0] < len(seeds.queries.starts) - 1:
            keys, place = self._local.filter.step(seeds, place, survivors.wanted)
            yield keys

    def _store(self, waiting: list[Keys], survivors: Survivors) -> None:
        with self._tally.timing("sorted seeds"):
            keys = np.concatenate(waiting)
            self._tally.add("filtered seeds", len(keys))
            survivors.add(keys)

    def _extend(self, group: Group) -> Segments:
        parameters, queries, tally = self._parameters, self._queries, self._tally
        with tally.timing("sorted seeds"):
            keys = group.sorted_keys()
            if parameters.settings.window_size:
                from longword.search.second_hits import second_hits

                keys = second_hits(parameters, queries, self._subjects, self._layout, keys)
        tally.add("sorted seeds", len(keys))
        with tally.timing("ungapped segments"):
            segments = extend_ungapped(self._ungapped, queries, self._subjects, self._layout, keys)
        tally.add("ungapped segments", len(segments))
        with tally.timing("banded segments"):
            segments = extend_in_bands(
                parameters.bands, queries, self._subjects, segments, self._reportable, parameters.pairs.linkable
            )
        tally.add("banded segments", len(segments))
        return segments
