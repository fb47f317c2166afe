"""The stages that find the segments worth a gapped extension. Each counts and times itself for -verbose."""

import threading
from collections.abc import Iterator

import numpy as np

from longword.extension.protein.banded import extend_in_bands
from longword.extension.protein.filter import SeedFilter, window_filter
from longword.extension.protein.keys import key_layout
from longword.extension.protein.ungapped import Segments, UngappedRule, extend_ungapped
from longword.search.protein.cutoffs import reportable_scores, trigger_scores
from longword.search.protein.passes import Pass, passes
from longword.search.protein.seeders import ProteinSeeder
from longword.search.protein.survivors import Group, Keys, Survivors
from longword.search.protein.views import Comparison
from longword.seeding.protein.seeds import SeedBlocks, SeedingJob

_RUN_KEYS = 1 << 16  # survivors are stored in runs that fit the cache


class CandidateFinder:
    def __init__(self, comparison: Comparison) -> None:
        parameters, queries, subjects = comparison.parameters, comparison.queries.sequences, comparison.subjects
        self._comparison, self._parameters, self._queries = comparison, parameters, queries
        budget, self._runner, self._counts = comparison.resources
        self._seeder = ProteinSeeder(parameters, comparison.queries.seeded_letters, subjects, budget, self._counts)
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

    def passes(self) -> Iterator[Pass]:
        return passes(self._comparison, self._layout)

    def seed(self, current: Pass) -> Iterator[list[SeedingJob]]:
        """Rounds of jobs. A job makes its seeds as the filter asks for them, so they are never all held."""
        return current.reporting(self._seeder.rounds(current.span), self._counts.advance)

    def filter(self, current: Pass, job: SeedingJob) -> None:
        """Adds the job's seeds that pass to the survivors."""
        waiting: list[Keys] = []
        survivors, count = current.survivors, 0
        for seeds in map(current.wanted, self._counts.timed("seeds", job)):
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

    def ungapped(self, group: Group) -> Segments:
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
        return segments

    def banded(self, segments: Segments) -> Segments:
        parameters, counts = self._parameters, self._counts
        with counts.timing("banded segments"):
            segments = extend_in_bands(
                parameters.bands, self._queries, self._subjects, segments, self._reportable, parameters.pairs.linkable
            )
        counts.add("banded segments", len(segments))
        return segments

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
