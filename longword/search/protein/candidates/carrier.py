"""Turns the segments that seeds found into those of whole families, so many at a time that they fit in memory."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.families import Families
from longword.database.runs import spans, starts_of
from longword.extension.protein.banded import Cutoffs, pass_bands
from longword.extension.protein.members import Carried, carry, descent_of
from longword.extension.protein.segments import Segments, sort_by_pair
from longword.extension.protein.ungapped import UngappedRule
from longword.search.protein.candidates.ceilings import Ceilings, Numbers, ceilings_of, family_keys
from longword.search.protein.setup.views import Comparison

# These count a segment once for each protein that it may be carried to.
_JOB_SEGMENTS = 1 << 16
_LOT_SEGMENTS = 1 << 23  # that are aligned together
_KEYS_A_SEGMENT = 8  # in the same memory, with its bound


class Lot(NamedTuple):
    """Candidates that are aligned together. Each part has all those of its pairs."""

    parts: list[Segments]
    # Given queries and subjects: the least demerits that their families allow, if those have ceilings.
    ceilings: Callable[[Numbers, Numbers], NDArray[np.float64]] | None = None
    # Given subjects: the members that need no alignments but theirs, as starts and counts in a list, and that list.
    heirs: Callable[[Numbers], tuple[Numbers, Numbers, Numbers]] | None = None


class _Job(NamedTuple):
    """The seeded segments of some whole queries, by query, subject and diagonal."""

    segments: Segments
    subjects: Numbers
    reach: int  # their number, if each were carried to every descendant


class Carrier:
    def __init__(self, comparison: Comparison, families: Families, rule: UngappedRule, cutoffs: Cutoffs) -> None:
        self._comparison, self._rule, self._cutoffs = comparison, rule, cutoffs
        self._queries, self._subjects = comparison.queries.sequences, comparison.subjects.sequences
        self._budget, self._runner, self._counts = comparison.resources
        self._descent, self._copies = descent_of(families), families.copies()
        self._originals = families.parents[self._copies].astype(np.int64)
        self._is_carried = np.ones(len(families.parents), np.bool_)
        self._is_carried[self._copies] = False

    def lots(self, parts: list[Segments], cutoffs: NDArray[np.float64]) -> Iterator[Lot]:
        """Yield the candidates of some whole queries at a time. Each of `parts` has whole queries, and is used up.

        `cutoffs` are the `Standings`', which must be up to date whenever the next lot is asked for.
        """
        jobs = list(chain.from_iterable(self._runner.map(self._jobs, parts, len)))
        parts.clear()
        most = min(_LOT_SEGMENTS * self._budget.threads, self._budget.keys // _KEYS_A_SEGMENT)
        for span in spans(starts_of(np.array([job.reach for job in jobs], np.int64)), most):
            taken, jobs = jobs[: len(span)], jobs[len(span) :]
            if not self._comparison.subjects.has_ties:
                yield Lot([job.segments for job in taken], None, self._heirs)
            elif self._comparison.parameters.has_ceilings:
                yield from self._best_first(taken, cutoffs)
            else:
                yield Lot(self._runner.map(self._candidates, taken, _reach), None, self._heirs)

    def _jobs(self, segments: Segments) -> list[_Job]:
        with self._counts.timing("carried segments"):
            keys = sort_by_pair(self._subjects, segments)
            if not (is_carried := self._is_carried[keys & 0xFFFFFFFF]).all():  # a copy's seeds are also its parent's
                keys = keys[is_carried]
                segments[: len(keys)] = segments.take(np.flatnonzero(is_carried))
            queries, subjects = keys >> 32, keys & 0xFFFFFFFF
            edges = np.flatnonzero(np.diff(self._comparison.queries.owners[queries], prepend=-1, append=-1))
            reaches, jobs = starts_of(self._descent.sizes[subjects])[edges], []
            for span in spans(reaches, _JOB_SEGMENTS) if len(keys) else ():
                own = slice(edges[span.start], edges[span.stop])
                jobs.append(_Job(segments[own], subjects[own], int(reaches[span.stop] - reaches[span.start])))
            return jobs

    def _best_first(self, jobs: list[_Job], cutoffs: NDArray[np.float64]) -> Iterator[Lot]:
        """Yield the families that are likely to be listed, and then those of the others that still could be."""

        def judge(job: _Job) -> Ceilings:
            with self._counts.timing("carried segments"):
                return ceilings_of(self._comparison, self._descent, job.segments, job.subjects)

        def candidates(leading: bool, number: int) -> Segments:
            job, families = jobs[number], judged[number]
            is_open = families.demerits <= cutoffs[self._comparison.queries.owners[families.keys >> 32]]
            rows = np.flatnonzero((is_open & (families.is_leading == leading)).repeat(families.sizes))
            return self._candidates(_Job(job.segments.take(rows), job.subjects[rows], job.reach))

        def ceilings(queries: Numbers, subjects: Numbers) -> NDArray[np.float64]:
            return demerits[keys.searchsorted(family_keys(self._descent, queries, subjects))]

        judged = self._runner.map(judge, jobs, _reach)
        keys, demerits = np.concatenate([one.keys for one in judged]), np.concatenate([one.demerits for one in judged])
        for leading in (True, False):
            parts = self._runner.map(partial(candidates, leading), range(len(jobs)), lambda number: jobs[number].reach)
            yield Lot(parts, ceilings, self._heirs)

    def _candidates(self, job: _Job) -> Segments:
        with self._counts.timing("carried segments"):
            carried = carry(self._rule, self._queries, self._subjects, self._descent, job[:2], job.reach)
        self._counts.add("carried segments", len(carried.segments))
        with self._counts.timing("members' segments"):
            segments = self._promising(carried)
        self._counts.add("members' segments", len(segments))
        return segments

    def _heirs(self, subjects: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """List each subject's copies. Ties go to the later, so a list has room only for the last few."""
        firsts, ends = self._originals.searchsorted(subjects), self._originals.searchsorted(subjects, "right")
        settings = self._comparison.parameters.settings
        room = len(self._copies) if settings.no_self_hits else min(settings.max_target_seqs, len(self._copies))
        counts = np.minimum(ends - firsts, room)
        return ends - counts, counts, self._copies

    def _promising(self, carried: Carried) -> Segments:
        """Keep the segments that pass their bands, and all those of a pair whose best one does."""
        (segments, pairs), bands = carried, self._comparison.parameters.bands

        def passing(rows: NDArray[np.integer]) -> NDArray[np.bool_]:
            judged = segments.take(rows)
            is_kept = pass_bands(bands, self._queries, self._subjects.letters, judged, self._cutoffs)
            segments.put(rows, judged)
            return is_kept

        best = pairs["best"]
        is_best_kept = passing(best)
        is_kept = (is_best_kept & (segments["is_weak"][best] == 0)).repeat(pairs["size"])
        is_waiting = ~is_kept
        is_waiting[best], is_kept[best] = False, is_best_kept
        rows = np.flatnonzero(is_waiting)
        is_kept[rows] = passing(rows)
        return segments.take(np.flatnonzero(is_kept))


def _reach(job: _Job) -> int:
    return job.reach
