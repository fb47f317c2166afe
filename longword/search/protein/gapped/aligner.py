"""The gapped stages as the algorithm calls them, counted and timed for -verbose."""

from typing import Protocol, TypeVar

from longword.extension.protein.segments import Segments
from longword.search.protein.gapped.final import align_final
from longword.search.protein.gapped.pairs import Sequences, pair_jobs
from longword.search.protein.gapped.preliminary import Preliminaries, align_preliminary
from longword.search.protein.gapped.score_bounds import Bounds, bounds_of, by_diagonal, known_scores, scored_bands
from longword.search.protein.setup.views import Comparison
from longword.search.ranking import HspBatch

Preliminary = TypeVar("Preliminary")


class Aligner(Protocol[Preliminary]):
    """The gapped stages, with what comes before and after them."""

    def jobs(self, candidates: list[Segments]) -> list[Segments]:
        """Split candidates into jobs. They are sorted by query, and a part has all the segments of its pairs."""

    def bound(self, job: Segments) -> Bounds:
        """Bound each pair's rank, and leave out the pairs that could not be reported."""

    def preliminary(self, job: Segments) -> Preliminary: ...

    def final(self, preliminary: Preliminary) -> HspBatch:
        """Make the final alignments, with queries numbered as in the batch and subjects as in the database."""

    def reportable(self, parts: list[HspBatch]) -> list[HspBatch]:
        """Turn what `final` gave for all the jobs into HSPs with their last E-values."""


class ProteinAligner:
    """The aligner where neither side is translated."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._counts = comparison, comparison.resources.counts
        queries, subjects = comparison.queries, comparison.subjects
        assert subjects.block is not None
        masks, self._mask_subjects = subjects.block.lazy_low_complexity()
        sizes = queries.owner_lengths, subjects.owner_lengths
        self._sequences = Sequences(
            queries.sequences,
            queries.unmasked_letters,
            subjects.sequences,
            subjects.unmasked_letters,
            masks,
            *sizes,
            comparison.fits,
        )

    def jobs(self, candidates: list[Segments]) -> list[Segments]:
        threads = self._comparison.resources.runner.free_threads if len(candidates) == 1 else 1
        return [job for part in candidates for job in pair_jobs(part, part["query"], threads)]

    def bound(self, job: Segments) -> Bounds:
        rule, bounding = self._comparison.parameters.pairs, self._comparison.parameters.bounding
        with self._counts.timing("bounded pairs"):
            pairs = by_diagonal(self._sequences, job)
            if rule.mode:
                self._mask_subjects(pairs.subjects)
            if bounding is None:
                return bounds_of(rule, pairs)
            self._counts.add("bounded pairs", len(pairs.subjects))
            return bounds_of(rule, pairs, scored_bands(rule, bounding, pairs, known_scores(pairs)))

    def preliminary(self, job: Segments) -> Preliminaries:
        with self._counts.timing("gapped alignments"):
            return align_preliminary(self._comparison.parameters, self._sequences, job)

    def final(self, preliminary: Preliminaries) -> HspBatch:
        comparison = self._comparison
        with self._counts.timing("gapped alignments"):
            found = align_final(comparison.parameters.pairs, preliminary)
            if comparison.parameters.settings.unified_p:
                from longword.search.protein.gapped.unified_evalues import unify_evalues

                unify_evalues(found, preliminary, comparison)
        self._counts.add("gapped alignments", len(found.hsps))
        number_by_owners(found, comparison)
        return found

    def reportable(self, parts: list[HspBatch]) -> list[HspBatch]:
        return parts


def number_by_owners(found: HspBatch, comparison: Comparison) -> None:
    """Renumber the HSPs' queries and subjects, from their views to the batch and the database."""
    subjects, numbers = comparison.subjects, found.hsps["subject"].copy()
    found.hsps["subject"], found.hsps["subject_length"] = subjects.owners[numbers], subjects.owner_lengths[numbers]
    found.queries[:] = comparison.queries.owners[found.queries]
