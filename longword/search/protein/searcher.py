"""blastp, tblastn and blastx, in algorithm order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.search.batches import TooManyHsps
from longword.search.budget import Budget
from longword.search.protein.candidates import CandidateFinder, Resources, Segments
from longword.search.protein.final import NO_FITS, Sequences
from longword.search.protein.pairs import align_pairs, pair_jobs
from longword.search.protein.parameters import derive
from longword.search.protein.views import View, query_views, subject_views
from longword.search.ranking import HspBatch, combine, rank
from longword.search.runner import Runner
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record


class ProteinSearcher:
    def __init__(
        self, database: SequenceDatabase, settings: Settings, budget: Budget, runner: Runner, counts: StageCounts
    ) -> None:
        self.database = database if budget.block_letters is None else database.split(budget.block_letters)
        self._settings, self._counts = settings, counts
        self._parameters, self._runner = derive(settings, database.residues), runner
        self._means = Resources(budget, runner, counts)
        self._kept: dict[int, list[View]] = {}
        self._fitter = None
        if settings.fitted_stats:
            from longword.search.protein.fitted_evalues import EvalueFitter

            self._fitter = EvalueFitter(self._parameters, self.database)

    def overlap(self) -> int:
        return 1

    def search(self, queries: Sequence[Record], blocks: range) -> Iterator[HspBatch]:
        settings, counts = self._settings, self._counts
        views = query_views(queries, settings)
        lengths = [len(query.letters) for query in queries]
        fits = [self._fit(view) for view in views]
        for number in blocks:
            parts: list[HspBatch] = []
            for subjects in counts.timed("translated letters", self._subject_views(number)):
                for view, chance in zip(views, fits, strict=True):
                    if settings.program.aligns_proteins:
                        found = self._search_proteins(view, subjects, chance, lengths)
                    else:
                        found = self._search_frames(view, subjects, lengths)
                    parts += self._counted(found, parts, len(queries))
            if not self._means.budget.keeps_subjects:
                self.database.blocks[number].release()
            subjects = found = None  # type: ignore[assignment]  # before the next block is made
            with counts.timing("reported alignments"):
                parts = [rank(combine(parts), settings, lengths)]
            yield parts.pop()

    def _subject_views(self, number: int) -> Iterator[View]:
        if number in self._kept:
            yield from self._kept[number]
            return
        made = []
        for view in subject_views(self.database.blocks[number], self._settings):
            if view.frames is not None:
                self._counts.add("translated letters", len(view.sequences.letters))
            made += [view] * self._means.budget.keeps_subjects
            yield view
        if made:
            self._kept[number] = made

    def _counted(self, parts: Iterable[HspBatch], earlier: list[HspBatch], queries: int) -> Iterator[HspBatch]:
        count = sum(len(part.hsps) for part in earlier)
        for part in parts:
            count += len(part.hsps)
            if count > self._means.budget.hsps and queries > 1:
                raise TooManyHsps
            yield part

    def _advance(self, subjects: View) -> Callable[[float], None]:
        """Reports so many of the view's query letters as searched."""
        frames = len(self._settings.strands) if self._settings.program.is_translated else 1
        share = len(subjects.sequences.letters) / (self.database.residues + self.database.size) / frames
        return lambda letters: self._counts.advance(letters * share)

    def _fit(self, queries: View) -> NDArray[np.float64]:
        if self._fitter is None:
            return NO_FITS
        letters = map(queries.sequences.sequence, range(queries.sequences.size))
        return np.array(self._runner.map(partial(self._fitter.fit, counts=self._counts), letters))

    def _candidates(self, queries: View, subjects: View) -> Iterator[Segments]:
        if self._settings.preset.exhaustive:
            from longword.search.protein.exhaustive import exhaustive_candidates

            return exhaustive_candidates(
                self._parameters, queries.sequences, subjects.sequences, self._runner, self._counts
            )
        return CandidateFinder(self._parameters, queries, subjects, self._means).passes(self._advance(subjects))

    def _search_proteins(
        self, queries: View, subjects: View, chance: NDArray[np.float64], lengths: list[int]
    ) -> Iterator[HspBatch]:
        assert subjects.block is not None
        masks, sizes = subjects.block.low_complexity, (queries.owner_lengths, subjects.owner_lengths)
        sequences = Sequences(queries.sequences, queries.unmasked_letters, subjects.sequences, masks, *sizes, chance)

        def align_and_cut(segments: Segments) -> HspBatch:
            found = self._align(partial(align_pairs, self._parameters, sequences), queries, subjects, segments)
            with self._counts.timing("reported alignments"):
                return rank(found, self._settings, lengths)

        for segments in self._candidates(queries, subjects):
            yield from self._runner.map(align_and_cut, pair_jobs(segments, segments["query"]), len)

    def _search_frames(self, queries: View, subjects: View, lengths: list[int]) -> Iterator[HspBatch]:
        """Nothing is cut here, because a subject's rank may come from its other strand."""
        from longword.search.protein.translated import TranslatedAligner

        aligner = TranslatedAligner(self._parameters, queries, subjects, self.database)
        jobs = aligner.jobs(self._candidates(queries, subjects))
        parts = self._runner.map(partial(self._align, aligner.align, queries, subjects), jobs, len)
        with self._counts.timing("reported alignments"):
            found = aligner.link(parts, lengths)
            found = found.take(np.flatnonzero(found.hsps["evalue"] <= self._settings.evalue))
        yield found

    def _align(
        self, align: Callable[[Segments], HspBatch], queries: View, subjects: View, segments: Segments
    ) -> HspBatch:
        """The HSPs, numbered by the views' owners."""
        with self._counts.timing("gapped alignments"):
            found = align(segments)
        self._counts.add("gapped alignments", len(found.hsps))
        numbers = found.hsps["subject"].copy()
        found.hsps["subject"], found.hsps["subject_length"] = subjects.owners[numbers], subjects.owner_lengths[numbers]
        found.queries[:] = queries.owners[found.queries]
        return found
