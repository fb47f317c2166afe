"""A protein search, in algorithm order."""

import logging
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from longword.database.block import Block
from longword.database.reader import Database
from longword.options import Settings
from longword.results import QueryResult
from longword.search.batches import batches
from longword.search.candidates import CandidateFinder, Segments
from longword.search.finals import Sequences
from longword.search.pairs import align_pairs
from longword.search.parameters import Parameters, derive
from longword.search.ranking import NOTHING, Found, combine, rank
from longword.search.runner import Runner
from longword.search.tally import Tally
from longword.sequences.packed import Packed, Record

log = logging.getLogger("longword")

JOB_SEGMENTS = 8_000
_PEPTIDE = 15


def search(
    queries: Iterable[Record], database: Database, settings: Settings, tally: Tally | None = None
) -> Iterator[QueryResult]:
    """One result for each query, in input order."""
    parameters, runner, tally = derive(settings, database.residues), Runner(settings.num_threads), tally or Tally()
    suggests_short_task, fitter = settings.task != "blastp-short" and not settings.preset.exhaustive, None
    if settings.fitted_stats:
        from longword.search.chance import ChanceFitter

        fitter = ChanceFitter(parameters, database)
    for batch in batches(queries, settings.seg):
        tally.add("distinct queries", batch.queries.size)
        if suggests_short_task and any(0 < length < _PEPTIDE for length in batch.queries.lengths):
            log.warning("queries of under %d letters are easily missed; search those with -task blastp-short", _PEPTIDE)
            suggests_short_task = False
        chance = np.full((batch.queries.size, 3), np.nan)
        if fitter is not None:
            chance[:] = runner.map(
                partial(fitter.fit, tally=tally), map(batch.queries.sequence, range(batch.queries.size))
            )
        best = NOTHING
        for block in database.blocks:
            parts = [best]
            sequences = Sequences(batch.queries, batch.unmasked, block.sequences, block.low_complexity, chance)
            for segments in _candidates(parameters, batch.queries, block, runner, tally):
                parts += runner.map(
                    partial(_align, parameters, sequences, block.first, tally), _whole_queries(segments)
                )
            block.release()
            with tally.timing("reported alignments"):
                best = rank(combine(parts), settings)
        tally.add("reported alignments", len(best.hsps))
        hits = best.by_query(batch.queries.size)
        for record, number in zip(batch.records, batch.numbers, strict=True):
            yield QueryResult(record, hits[number])


def _candidates(
    parameters: Parameters, queries: Packed, block: Block, runner: Runner, tally: Tally
) -> Iterator[Segments]:
    if parameters.settings.preset.exhaustive:
        from longword.search.exhaustive import exhaustive_candidates

        return exhaustive_candidates(parameters, queries, block, runner, tally)
    return CandidateFinder(parameters, queries, block, runner, tally).passes()


def _whole_queries(segments: Segments) -> list[Segments]:
    """Jobs, largest first so that threads finish together."""
    queries = np.ascontiguousarray(segments["query"])
    cuts = np.unique(queries.searchsorted(queries[::JOB_SEGMENTS])).tolist()
    return sorted((segments[first:last] for first, last in pairwise([*cuts, len(segments)])), key=len, reverse=True)


def _align(parameters: Parameters, sequences: Sequences, first_subject: int, tally: Tally, segments: Segments) -> Found:
    with tally.timing("gapped alignments"):
        found = align_pairs(parameters.pairs, sequences, segments)
        found.hsps["subject"] += first_subject
    tally.add("gapped alignments", len(found.hsps))
    with tally.timing("reported alignments"):
        return rank(found, parameters.settings)
