"""Runs the algorithm of blastp, psiblast, blastx and tblastn on each block, a comparison at a time."""

import logging
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.options.protein import for_profiles
from longword.search.budget import TooManyHsps
from longword.search.family_rules import has_families, searched_blocks
from longword.search.masks import subject_mask
from longword.search.protein.algorithm import align, find_hsps
from longword.search.protein.candidates.carrier import Lot
from longword.search.protein.candidates.known import known_candidates
from longword.search.protein.gapped.aligner import Aligner, ProteinAligner
from longword.search.protein.gapped.contest import Standings
from longword.search.protein.gapped.pairs import NO_FITS
from longword.search.protein.setup.parameters import Parameters, derive
from longword.search.protein.setup.views import Comparison, View, query_views, subject_views
from longword.search.ranking import HspBatch, combine, rank
from longword.search.runner import Resources
from longword.sequences.packed import Record

log = logging.getLogger("longword")


class ProteinSearcher:
    def __init__(self, database: SequenceDatabase, settings: Settings, resources: Resources) -> None:
        budget, self._runner, self._counts = resources
        self._database = database if budget.block_letters is None else database.split(budget.block_letters)
        self.blocks = searched_blocks(self._database, settings)
        self._settings, self._parameters = settings, self._derive(settings)
        self._budget = replace(budget, keys=budget.keys // budget.overlap, hsps=budget.hsps // budget.overlap)
        self._resources = resources._replace(budget=self._budget)
        self._mask = subject_mask(database, settings)
        if settings.seeder != "auto" and not self._parameters.effort.has_seeds:
            log.warning(
                "a database this small needs no seeds, so -seeder has none to find; give -word_size 6 to use them"
            )
        self._kept: dict[int, list[View]] = {}
        self._lock, self._fitter = threading.Lock(), None
        if settings.fitted_stats:
            from longword.search.protein.setup.fitted_evalues import EvalueFitter

            self._fitter = EvalueFitter(self._parameters, self._database)

    def overlap(self) -> int:
        return self._budget.overlap

    def search(self, queries: Sequence[Record], blocks: range, level: Settings | None = None) -> Iterator[HspBatch]:
        settings, resources, counts = level or self._settings, self._resources, self._counts
        if level is not None:
            resources = resources._replace(counts=counts.without_progress())
        if queries[0].pssm:
            settings = for_profiles(settings)
        views = query_views(queries, settings)
        lengths = [len(query.letters) for query in queries]
        rules = [self._parameters_for(view, queries, settings) for view in views]
        fits = list(map(self._fit, views, rules))
        standings = Standings(len(queries), settings)
        for number in blocks:
            parts: list[HspBatch] = []
            for subjects in counts.timed("translated letters", self._subject_views(number)):
                for view, parameters, fit in zip(views, rules, fits, strict=True):
                    comparison = Comparison(
                        parameters, self._database, view, subjects, queries, lengths, fit, resources
                    )
                    parts += self._counted(_hsps_of(comparison, standings), parts, len(queries))
            if not self._budget.keeps_subjects:
                self.blocks[number].release()
            subjects = comparison = None  # type: ignore[assignment]  # before the next block is made
            with counts.timing("reported alignments"):
                parts = [rank(combine(parts), settings, lengths)]
            yield parts.pop()

    def _derive(self, settings: Settings) -> Parameters:
        database = self._database
        return derive(settings, database.residues, database.statistical.residues, has_families(database, settings))

    def _parameters_for(self, view: View, queries: Sequence[Record], settings: Settings) -> Parameters:
        parameters = self._parameters
        if settings is not self._settings:
            parameters = self._derive(settings)
        if not queries[0].pssm:
            return parameters
        from longword.search.protein.setup.profiles import with_profiles

        with self._counts.timing("built profiles"):
            parameters = with_profiles(parameters, view, queries, self._runner)
        # Bounds would spare no known HSP its alignment.
        return parameters if view.known_segments is None else replace(parameters, bounding=None)

    def _subject_views(self, number: int) -> Iterator[View]:
        if not self._budget.keeps_subjects:
            yield from self._new_views(number)
            return
        with self._lock:
            if number not in self._kept:
                self._kept[number] = list(self._new_views(number))
        yield from self._kept[number]

    def _new_views(self, number: int) -> Iterator[View]:
        for view in subject_views(self.blocks[number], self._settings, self._mask):
            if view.frames is not None and view.block is None:
                self._counts.add("translated letters", len(view.sequences.letters))
            yield view

    def _counted(self, parts: Iterable[HspBatch], earlier: list[HspBatch], queries: int) -> Iterator[HspBatch]:
        count = sum(len(part.hsps) for part in earlier)
        for part in parts:
            count += len(part.hsps)
            if count > self._budget.hsps and queries > 1:
                raise TooManyHsps
            yield part

    def _fit(self, queries: View, parameters: Parameters) -> NDArray[np.float64]:
        if self._fitter is None or not parameters.settings.fitted_stats:
            return NO_FITS
        fit = partial(self._fitter.fit, parameters.scoring, queries.sequences, counts=self._counts)
        return np.array(self._runner.map(fit, range(queries.sequences.size)))


def _hsps_of(comparison: Comparison, standings: Standings) -> Iterator[HspBatch]:
    """Choose the aligner, and where candidates come from. Only what is chosen is imported."""
    settings = comparison.parameters.settings
    aligner: Aligner[Any]
    if settings.frameshift:
        from longword.search.protein.translated.frameshifts import FrameshiftAligner

        aligner = FrameshiftAligner(comparison)
    elif settings.program.is_translated:
        from longword.search.protein.translated.aligner import TranslatedAligner

        aligner = TranslatedAligner(comparison)
    else:
        aligner = ProteinAligner(comparison)
    if comparison.queries.known_segments is not None:
        passes = known_candidates(comparison)
    elif settings.preset.exhaustive:
        from longword.search.protein.candidates.exhaustive import exhaustive_candidates

        passes = exhaustive_candidates(comparison)
    else:
        return find_hsps(comparison, aligner, standings)
    return chain.from_iterable(align(comparison, aligner, standings, Lot([candidates])) for candidates in passes)
