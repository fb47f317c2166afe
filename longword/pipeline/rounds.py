"""psiblast's rounds: every query of a batch that has not converged shares each pass over the database."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.profiles.building import Inclusion
from longword.results import BatchResult, Hits, QueryResult, Round
from longword.search.batches import Batch, TooManyHsps
from longword.search.ranking import HspBatch, combine
from longword.search.resources import Resources
from longword.sequences.packed import Record

History = list[QueryResult]  # one query's rounds


def for_modelling(settings: Settings) -> Settings:
    """As in BLAST+, a round lists more subjects than it reports, and builds its profile from them all."""
    return replace(
        settings, max_target_seqs=max(settings.preset.modelled, min(2 * settings.max_target_seqs + 50, 2**62))
    )


def search_in_rounds(
    batch: Batch,
    search: Callable[[list[Record], int], HspBatch],
    database: SequenceDatabase,
    settings: Settings,
    resources: Resources,
) -> list[History]:
    """For each distinct query. `search` takes the queries of a round and its number."""
    budget, runner, counts = resources
    histories: list[History] = [[] for _ in batch.distinct]
    going, queries, held = histories, batch.distinct, 0

    def next_query(history: History) -> Record:
        with counts.timing("built profiles"):
            return history[-1].query._replace(pssm=_round_of(history[-1]).inclusion.pssm())

    for number in itertools.count(1):
        found = search(queries, number)
        held += len(found.hsps)
        if held > budget.hsps and len(histories) > 1:
            raise TooManyHsps
        bounds = pairwise(found.queries.searchsorted(np.arange(len(queries) + 1)).tolist())
        for history, query, (first, end) in zip(going, queries, bounds, strict=True):
            history.append(_concluded(history, query, Hits(found.hsps[first:end], found.scripts), database, settings))
        going = [history for history in going if not _round_of(history[-1]).is_last]
        if not going or runner.stopping.is_set():
            break
        queries = runner.map(next_query, going)
        counts.add("built profiles", len(queries))
    return histories


def results_of(batch: Batch, histories: list[History]) -> Iterator[BatchResult]:
    """One for each query, with a row for each of its rounds."""
    for record, number in zip(batch.records, batch.numbers, strict=True):
        history = histories[number]
        parts = [HspBatch(np.zeros(len(one.hits.hsps), np.int32), *one.hits) for one in history]
        whole = combine([part.take(np.arange(len(part.hsps))) for part in parts])
        bounds = np.cumsum([0, *(len(part.hsps) for part in parts)])
        yield BatchResult([record] * len(history), whole.hsps, bounds, whole.scripts, list(map(_round_of, history)))


def _round_of(result: QueryResult) -> Round:
    assert result.round is not None
    return result.round


def _concluded(
    history: History, query: Record, hits: Hits, database: SequenceDatabase, settings: Settings
) -> QueryResult:
    included = hits._replace(hsps=hits.hsps[hits.hsps["evalue"] < settings.inclusion_ethresh])
    inclusion = Inclusion(query.letters, included, database, settings)
    subjects, earlier = inclusion.subjects(), [_round_of(one).inclusion.subjects() for one in history]
    converged = bool(earlier and len(hits.hsps) and np.isin(subjects, earlier[-1]).all())
    # Without a limit, lists that take turns would never converge.
    repeats = not settings.num_iterations and any(np.array_equal(subjects, one) for one in earlier)
    is_last = converged or repeats or not len(hits.hsps) or len(history) + 1 == settings.num_iterations
    previous = _round_of(history[-1]).inclusion if history else None
    ungapped = query.pssm.ungapped if query.pssm else None
    this = Round(len(history) + 1, ungapped, previous, inclusion, converged, is_last)
    reported = np.count_nonzero(np.cumsum(np.diff(hits.hsps["subject"], prepend=-1) != 0) <= settings.max_target_seqs)
    return QueryResult(history[0].query if history else query, hits._replace(hsps=hits.hsps[:reported]), this)
