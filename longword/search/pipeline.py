"""A protein search, in algorithm order."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from longword.database.block import Block
from longword.database.reader import Database
from longword.extension.gapped import Trellis, new_trellis
from longword.options import Settings
from longword.results import QueryResult
from longword.search.batches import Batch, batches
from longword.search.candidates import CandidateFinder
from longword.search.drafts import DraftRule, draft_alignments
from longword.search.finals import FinalRule, Sequences, final_alignments
from longword.search.parameters import Parameters, derive
from longword.search.ranking import NOTHING, Found, combine, rank
from longword.search.runner import Runner
from longword.search.tally import Tally
from longword.sequences.packed import Record

_JOB_SEGMENTS = 10_000


def search(
    queries: Iterable[Record], database: Database, settings: Settings, tally: Tally | None = None
) -> Iterator[QueryResult]:
    """One result for each query, in input order."""
    parameters, runner, tally = derive(settings, database.residues), Runner(settings.num_threads), tally or Tally()
    for batch in batches(queries, settings.seg):
        tally.add("distinct queries", batch.queries.size)
        best = NOTHING
        for block in database.blocks:
            parts = [best]
            for segments in CandidateFinder(parameters, batch.queries, block, runner, tally).passes():
                parts += runner.map(partial(_align, parameters, batch, block, tally), _jobs(segments))
            block.release()
            with tally.timing("reported alignments"):
                best = rank(combine(parts), settings)
        tally.add("reported alignments", len(best.hsps))
        hits = best.by_query(batch.queries.size)
        for record, number in zip(batch.records, batch.numbers, strict=True):
            yield QueryResult(record, hits[number])


def _jobs(segments: NDArray[np.void]) -> list[NDArray[np.void]]:
    """Runs of whole queries."""
    queries = np.ascontiguousarray(segments["query"])
    cuts = np.unique(queries.searchsorted(queries[::_JOB_SEGMENTS])).tolist()
    return [segments[first:last] for first, last in pairwise([*cuts, len(segments)])]


def _align(parameters: Parameters, batch: Batch, block: Block, tally: Tally, segments: NDArray[np.void]) -> Found:
    settings = parameters.settings

    def with_room(stage):
        longest_query = int(batch.queries.lengths.max())
        cells = 256 * longest_query
        while (result := stage(new_trellis(longest_query, block.longest, cells))) is None:
            cells = 4 * cells + 1024
        return result

    with tally.timing("gapped alignments"):
        rule = DraftRule(parameters.draft, parameters.statistics, parameters.database_length, parameters.draft_evalue)
        drafts = with_room(partial(draft_alignments, rule, batch.queries, block.sequences, segments))
    tally.add("gapped alignments", len(drafts))
    with tally.timing("final alignments"):
        final_rule = FinalRule(
            parameters.draft,
            parameters.final,
            parameters.final_scale,
            settings.comp_based_stats,
            parameters.adjustment,
            parameters.statistics,
            parameters.database_length,
            float(settings.evalue),
        )
        sequences = Sequences(batch.queries, batch.unmasked, block.sequences, block.low_complexity)
        found = with_room(partial(final_alignments, final_rule, sequences, drafts))
        found.hsps["subject"] += block.first
    tally.add("final alignments", len(found.hsps))
    with tally.timing("reported alignments"):
        return rank(found, settings)
