"""psiblast's rounds: every query of a batch that has not converged shares each pass over the database."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from longword.alignments.hsps import Hits
from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.options.fields import ALL_SUBJECTS
from longword.pipeline.batches import Batch
from longword.pipeline.results import BatchResult, QueryResult, Round
from longword.profiles.building import Inclusion, longest_segments
from longword.search.budget import TooManyHsps
from longword.search.ranking import HspBatch, combine
from longword.search.runner import Resources
from longword.sequences.packed import Record

History = list[QueryResult]  # one query's rounds
Search = Callable[[list[Record], int], HspBatch]  # of some queries; the number counts the batch's searches from 1

_EXTRA_SUBJECTS = 50
_SUBJECTS_A_CANDIDATE = 500  # a refinement starts from no more chance hits than one in so many subjects


def for_modelling(settings: Settings, database: SequenceDatabase) -> Settings:
    """Widen the hit list, since as in BLAST+ a round builds its profile from more subjects than it reports."""
    preset, evalue = settings.preset, settings.evalue
    twice = min(2 * settings.max_target_seqs + _EXTRA_SUBJECTS, ALL_SUBJECTS)
    if preset.refinements:
        weakest = min(preset.candidate_evalue, database.size / _SUBJECTS_A_CANDIDATE)
        evalue = max(evalue, settings.inclusion_ethresh, weakest)
    return replace(settings, evalue=evalue, max_target_seqs=max(preset.modelled, twice))


class Rounds:
    """Runs psiblast's rounds for one batch."""

    def __init__(self, search: Search, database: SequenceDatabase, settings: Settings, resources: Resources) -> None:
        self._search, self._database, self._settings = search, database, settings
        self._budget, self._runner, self._counts = resources
        self._searches = itertools.count(1)

    def histories(self, queries: list[Record]) -> list[History]:
        """Search until each query has had its last round, and return every round's result for each query."""
        histories: list[History] = [[] for _ in queries]
        going, held = histories, 0
        while going and not self._runner.stopping.is_set():
            found = self._hits(queries)
            for history, query, hits, modelled in zip(
                going, queries, found, self._refined(queries, found), strict=True
            ):
                history.append(result := self._concluded(history, query, hits, self._inclusion(query, modelled)))
                held += len(result.hits.hsps) + len(_round_of(result).inclusion.hits.hsps)
            going = [history for history in going if not _round_of(history[-1]).is_last]
            if going and held > 2 * self._budget.hsps and len(histories) > 1:
                raise TooManyHsps
            queries = self._profiles([(one[0].query, _round_of(one[-1]).inclusion) for one in going])
        return histories

    def _hits(self, queries: list[Record]) -> list[Hits]:
        found = self._search(queries, next(self._searches))
        bounds = pairwise(found.queries.searchsorted(np.arange(len(queries) + 1)).tolist())
        return [Hits(found.hsps[first:end], found.scripts) for first, end in bounds]

    def _refined(self, queries: list[Record], found: list[Hits]) -> list[Hits]:
        """Align the hits again with a profile built from them, so that it judges the weak ones before the next pass."""
        for _ in range(self._settings.preset.refinements):
            inclusions = map(self._inclusion, queries, found)
            found = self._hits(self._profiles(list(zip(queries, inclusions, strict=True)), found))
        return found

    def _profiles(self, sources: list[tuple[Record, Inclusion]], realigned: list[Hits] | None = None) -> list[Record]:
        def profile(number: int) -> Record:
            with self._counts.timing("built profiles"):
                query, inclusion = sources[number]
                known = longest_segments(realigned[number]) if realigned else None
                return query._replace(pssm=replace(inclusion.pssm(), observed=None, known_segments=known))

        self._counts.add("built profiles", len(sources))
        return self._runner.map(profile, range(len(sources)))

    def _inclusion(self, query: Record, hits: Hits) -> Inclusion:
        included = hits.take(np.flatnonzero(hits.hsps["evalue"] < self._settings.inclusion_ethresh))
        return Inclusion(query.letters, included, self._database, self._settings, self._budget.is_tight)

    def _concluded(self, history: History, query: Record, hits: Hits, inclusion: Inclusion) -> QueryResult:
        """Make a round's result: cut its hits to those reported, and decide whether the query goes on."""
        settings, number = self._settings, len(history) + 1
        rows = np.flatnonzero(hits.hsps["evalue"] <= settings.evalue)
        ranks = np.cumsum(np.diff(hits.hsps["subject"][rows], prepend=-1) != 0)
        hits = hits.take(rows[ranks <= settings.max_target_seqs])
        subjects, earlier = inclusion.subjects(), [_round_of(one).inclusion for one in history]
        is_empty = not len(hits.hsps) and not len(subjects)
        converged = bool(earlier and not is_empty and np.isin(subjects, earlier[-1].subjects()).all())
        # Without a limit, lists that take turns would never converge.
        repeats = not settings.num_iterations and any(np.array_equal(subjects, one.subjects()) for one in earlier)
        is_last = converged or repeats or is_empty or number == settings.num_iterations
        ungapped, previous = query.pssm.ungapped if query.pssm else None, earlier[-1] if earlier else None
        this = Round(number, ungapped, previous, inclusion, converged, is_last)
        return QueryResult(history[0].query if history else query, hits, this)


def results_of(batch: Batch, histories: list[History]) -> Iterator[BatchResult]:
    """Yield a `BatchResult` for each query, with a row for each round. `histories` are the distinct queries'."""
    for record, number in zip(batch.records, batch.numbers, strict=True):
        history = histories[number]
        whole = combine([HspBatch(np.zeros(len(one.hits.hsps), np.int32), *one.hits) for one in history])
        bounds = np.cumsum([0, *(len(one.hits.hsps) for one in history)])
        yield BatchResult([record] * len(history), whole.hsps, bounds, whole.scripts, list(map(_round_of, history)))


def _round_of(result: QueryResult) -> Round:
    assert result.round is not None
    return result.round
