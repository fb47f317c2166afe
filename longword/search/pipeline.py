"""A search, in algorithm order."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from longword.database.reader import Database
from longword.options import Settings
from longword.results import QueryResult
from longword.search.batches import Batch, batches
from longword.search.candidates import CandidateFinder, Segments
from longword.search.finals import NO_FITS, Sequences
from longword.search.pairs import align_pairs, pair_jobs
from longword.search.parameters import derive
from longword.search.ranking import NOTHING, Found, combine, rank
from longword.search.runner import Runner
from longword.search.tally import Tally
from longword.search.views import View, query_views, subject_views
from longword.sequences.packed import Record


def search(
    queries: Iterable[Record], database: Database, settings: Settings, tally: Tally | None = None
) -> Iterator[QueryResult]:
    """One result for each query, in input order."""
    pipeline = _Pipeline(database, settings, tally or Tally())
    for batch in batches(queries):
        hits = pipeline.search_batch(batch).by_query(len(batch.distinct))
        for record, number in zip(batch.records, batch.numbers, strict=True):
            yield QueryResult(record, hits[number])


class _Pipeline:
    def __init__(self, database: Database, settings: Settings, tally: Tally) -> None:
        self._database, self._settings, self._tally = database, settings, tally
        self._parameters, self._runner = derive(settings, database.residues), Runner(settings.num_threads)
        self._fitter = None
        if settings.fitted_stats:
            from longword.search.chance import ChanceFitter

            self._fitter = ChanceFitter(self._parameters, database)

    def search_batch(self, batch: Batch) -> Found:
        settings, tally = self._settings, self._tally
        tally.add("distinct queries", len(batch.distinct))
        views = query_views(batch.distinct, settings)
        fits = [self._fit(view) for view in views]
        best = NOTHING
        for block in self._database.blocks:
            parts = [best]
            for subjects in tally.timed("translated letters", subject_views(block, settings)):
                if subjects.frames is not None:
                    tally.add("translated letters", len(subjects.sequences.letters))
                for queries, chance in zip(views, fits, strict=True):
                    if settings.program == "blastp":
                        parts += self._search_proteins(queries, subjects, chance)
                    else:
                        parts.append(self._search_frames(queries, subjects, batch))
            block.release()
            with tally.timing("reported alignments"):
                best = rank(combine(parts), settings)
        tally.add("reported alignments", len(best.hsps))
        return best

    def _fit(self, queries: View) -> NDArray[np.float64]:
        if self._fitter is None:
            return NO_FITS
        letters = map(queries.sequences.sequence, range(queries.sequences.size))
        return np.array(self._runner.map(partial(self._fitter.fit, tally=self._tally), letters))

    def _candidates(self, queries: View, subjects: View) -> Iterator[Segments]:
        if self._settings.preset.exhaustive:
            from longword.search.exhaustive import exhaustive_candidates

            return exhaustive_candidates(
                self._parameters, queries.sequences, subjects.sequences, self._runner, self._tally
            )
        return CandidateFinder(self._parameters, queries.sequences, subjects, self._runner, self._tally).passes()

    def _search_proteins(self, queries: View, subjects: View, chance: NDArray[np.float64]) -> Iterator[Found]:
        assert subjects.block is not None
        unmasked = queries.sequences.letters if queries.unmasked is None else queries.unmasked
        masks, sizes = subjects.block.low_complexity, (queries.owner_lengths, subjects.owner_lengths)
        sequences = Sequences(queries.sequences, unmasked, subjects.sequences, masks, *sizes, chance)

        def align_and_cut(segments: Segments) -> Found:
            found = self._align(partial(align_pairs, self._parameters.pairs, sequences), queries, subjects, segments)
            with self._tally.timing("reported alignments"):
                return rank(found, self._settings)

        for segments in self._candidates(queries, subjects):
            yield from self._runner.map(align_and_cut, pair_jobs(segments, segments["query"]), len)

    def _search_frames(self, queries: View, subjects: View, batch: Batch) -> Found:
        """Nothing is cut here, because a subject's rank may come from its other strand."""
        from longword.search.translated import TranslatedAligner

        aligner = TranslatedAligner(self._parameters, queries, subjects, self._database)
        jobs = aligner.jobs(self._candidates(queries, subjects))
        parts = self._runner.map(partial(self._align, aligner.align, queries, subjects), jobs, len)
        with self._tally.timing("reported alignments"):
            found = aligner.link(parts, list(map(len, batch.distinct)))
            return found.take(np.flatnonzero(found.hsps["evalue"] <= self._settings.evalue))

    def _align(self, align: Callable[[Segments], Found], queries: View, subjects: View, segments: Segments) -> Found:
        """The HSPs, numbered by the views' owners."""
        with self._tally.timing("gapped alignments"):
            found = align(segments)
        self._tally.add("gapped alignments", len(found.hsps))
        numbers = found.hsps["subject"].copy()
        found.hsps["subject"], found.hsps["subject_length"] = subjects.owners[numbers], subjects.owner_lengths[numbers]
        found.queries[:] = queries.owners[found.queries]
        return found
