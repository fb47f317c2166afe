"""The stages that find the segments worth a gapped extension. Each counts and times itself for -verbose."""

import math
import threading
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.database.families import EVERY_POSITION
from longword.extension.protein.banded import extend_in_bands
from longword.extension.protein.covered import new_reaches, without_covered
from longword.extension.protein.diagonals import DiagonalRule, triggering_cells
from longword.extension.protein.filter import SeedFilter, window_filter
from longword.extension.protein.keys import into_keys, key_layout
from longword.extension.protein.segments import Segments
from longword.extension.protein.ungapped import UngappedRule, extend_ungapped
from longword.search.protein.candidates.carrier import Carrier, Lot
from longword.search.protein.candidates.passes import Pass, passes
from longword.search.protein.candidates.seeders import ProteinSeeder
from longword.search.protein.candidates.stretches import without_short_stretches
from longword.search.protein.candidates.survivors import Group, Survivors
from longword.search.protein.candidates.two_hits import Sides, second_hits, with_two_hits
from longword.search.protein.setup.cutoffs import band_cutoffs, parent_cutoffs, task_triggers, trigger_scores
from longword.search.protein.setup.views import Comparison
from longword.seeding.protein.seeds import SeedingJob

Seeds = NDArray[np.int64]  # as `into_keys` takes them
Job = Iterator[Any]  # of `SeedBlocks`, or on a small database of `Seeds`

_RUN_KEYS = 1 << 18  # of survivors that are stored together; every group takes a piece of every run
_DIAGONAL_LETTERS = 1 << 13  # of subjects in one job without seeds, so that their scores stay in the cache
_JOBS_A_THREAD = 4
_DENSE = 1 << 16  # seeds that pass in one step of the filter, which only repeats give


class CandidateFinder:
    def __init__(self, comparison: Comparison) -> None:
        parameters, queries, subjects = comparison.parameters, comparison.queries.sequences, comparison.subjects
        self._comparison, self._parameters, self._queries = comparison, parameters, queries
        self._budget, self._runner, self._counts = comparison.resources
        self._has_seeds = parameters.effort.has_seeds
        self._subjects = subjects.sequences.letters
        self._letters = Sides(queries.letters, self._subjects)
        self._seeded = Sides(comparison.queries.seeded_letters, subjects.seeded_letters)
        self._layout = key_layout(queries, len(self._subjects))
        words, lengths = parameters.words, queries.lengths
        triggers = trigger_scores(parameters, lengths)
        # Without seeds there is no filter, so every window passes.
        cutoffs = triggers * self._has_seeds
        size = len(words.places) if self._has_seeds else 1  # a cell stands for a seed of one letter
        window = window_filter(parameters.scoring.scores, min(words.span // 2, size - 1), queries, cutoffs, size)
        window = window._replace(has_every_seed=comparison.queries.seeded is None and subjects.seeded is None)
        window = window._replace(seeded=subjects.seeded_positions if self._has_seeds else EVERY_POSITION)
        self._ungapped = UngappedRule(window, parameters.ungapped_xdrop, triggers)
        self._sufficient = np.where(parameters.effort.needs_two_hits, 1 << 40, task_triggers(parameters, lengths))
        self._cutoffs, self._carrier = band_cutoffs(parameters, lengths), None
        if self._has_seeds and (families := subjects.families) is not None:
            self._carrier = Carrier(comparison, families, self._ungapped, self._cutoffs)
            if subjects.has_ties:
                self._cutoffs = parent_cutoffs(parameters, self._cutoffs, triggers)
        self._seeded_queries = without_short_stretches(comparison) if self._has_seeds else queries
        self._local = threading.local()

    def passes(self) -> Iterator[Pass]:
        return passes(self._comparison, self._layout)

    def seed(self, current: Pass) -> Iterator[list[Job]]:
        """Yield rounds of jobs. A job makes its seeds as the filter asks for them, so they are never all held.

        On a small database, the cells where a diagonal reaches the trigger stand in for seeds.
        """
        rounds: Iterator[list[Job]]
        if self._has_seeds:
            rounds = ProteinSeeder(self._comparison, self._seeded_queries, current.survivors).rounds(current.span)
        else:
            rounds = iter([self._diagonal_jobs(current.span)])
        return current.reporting(rounds, self._counts.advance)

    def filter(self, current: Pass, job: Job) -> None:
        """Add the job's seeds whose windows score enough to the survivors. Cells all pass."""
        if self._has_seeds:
            self._collect(self._passing(current, job), current.survivors, "filtered seeds")
        else:
            self._collect(self._counts.timed("triggering cells", job), current.survivors, "triggering cells")

    def ungapped(self, group: Group) -> Segments:
        """Sort the group's seeds by diagonal, and extend them to the segments that reach the trigger."""
        parameters, queries, counts = self._parameters, self._queries, self._counts
        with counts.timing("sorted seeds"):
            keys = group.sorted_keys()
            if parameters.settings.window_size and self._has_seeds:
                keys = second_hits(parameters, queries, self._subjects, self._seeded, self._layout, keys)
        counts.add("sorted seeds", len(keys))
        with counts.timing("ungapped segments"):
            segments = extend_ungapped(self._ungapped, queries, self._subjects, self._layout, keys)
            if not self._has_seeds:
                segments = with_two_hits(parameters, self._letters, self._seeded, segments, self._sufficient)
        counts.add("ungapped segments", len(segments))
        return segments

    def bands(self, segments: Segments) -> Segments:
        """Keep the segments whose banded alignments promise a reportable score, there or in a descendant."""
        parameters, counts = self._parameters, self._counts
        with counts.timing("banded segments"):
            if parameters.settings.frameshift:
                from longword.search.protein.candidates.frameshift_trials import passing_trials

                subjects, cutoffs = self._comparison.subjects.sequences, self._cutoffs.scores[:, 0]
                segments = passing_trials(parameters, self._queries, subjects, segments, cutoffs)
            else:
                segments = extend_in_bands(parameters.bands, self._queries, self._subjects, segments, self._cutoffs)
        counts.add("banded segments", len(segments))
        return segments

    def lots(self, parts: list[Segments], cutoffs: NDArray[np.float64]) -> Iterator[Lot]:
        """Carry the segments down their families, if there are any, as `Carrier.lots` does."""
        return iter([Lot(parts)]) if self._carrier is None else self._carrier.lots(parts, cutoffs)

    def _diagonal_jobs(self, span: range) -> list[Iterator[Seeds]]:
        """Make jobs that each sum the diagonals of some of the queries in `span` and some subjects."""
        queries, starts = self._queries, self._comparison.subjects.sequences.starts
        rule = DiagonalRule(self._parameters.scoring.scores, self._ungapped.triggers)
        edges = starts[_cuts(starts, range(starts[0], starts[-1]), _DIAGONAL_LETTERS)].tolist()
        parts = math.ceil(self._budget.threads * _JOBS_A_THREAD / (len(edges) - 1))
        return [
            triggering_cells(rule, queries, range(*numbers), self._subjects, range(*positions))
            for numbers in pairwise(_cuts(queries.starts, span, len(span) // parts + 1))
            for positions in pairwise(edges)
        ]

    def _passing(self, current: Pass, job: SeedingJob) -> Iterator[Seeds]:
        if not hasattr(self._local, "filter"):
            self._local.filter = SeedFilter(self._ungapped.window, self._queries.letters, self._subjects)
        for seeds in map(current.wanted, self._counts.timed("seeds", job)):
            query_counts, subject_counts = np.diff(seeds.queries.starts), np.diff(seeds.subjects.starts)
            self._counts.add("seeds", int(query_counts @ subject_counts))
            place = (0, 0)
            while place[0] < len(query_counts):
                with self._counts.timing("filtered seeds"):
                    passed, place = self._local.filter.step(seeds, place)
                    if len(passed) >= _DENSE and not self._parameters.settings.window_size:
                        passed = self._thinned(passed)
                yield passed

    def _thinned(self, seeds: Seeds) -> Seeds:
        if not hasattr(self._local, "reaches"):
            self._local.reaches = new_reaches()
        letters = self._queries.letters, self._subjects
        return without_covered(self._ungapped, letters, self._layout, seeds, self._local.reaches)

    def _collect(self, found: Iterator[Seeds], survivors: Survivors, stage: str) -> None:
        waiting: list[Seeds] = []
        count = 0
        for seeds in found:
            if self._runner.stopping.is_set():
                return
            waiting.append(seeds)
            count += len(seeds)
            if count >= _RUN_KEYS:
                self._store(waiting, survivors, stage)
                waiting, count = [], 0
        if waiting:
            self._store(waiting, survivors, stage)

    def _store(self, waiting: list[Seeds], survivors: Survivors, stage: str) -> None:
        with self._counts.timing("sorted seeds"):
            keys = into_keys(self._layout, np.concatenate(waiting), survivors.wanted)
            self._counts.add(stage, len(keys))
            survivors.add(keys)


def _cuts(starts: NDArray[np.int64], span: range, letters: int) -> list[int]:
    """Return the numbers of the sequences that divide those in `span` into runs of about so many letters."""
    return list(np.unique(starts.searchsorted([*span[::letters], span.stop])).tolist())
