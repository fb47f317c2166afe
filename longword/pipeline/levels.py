"""-screen: quick searches that go first, and settle the queries whose best subjects are too strong to be missed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import Hits
from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.options.fields import asks_for_seeds
from longword.options.presets import LEVELS, PRESETS, Level
from longword.pipeline.batches import Batch
from longword.pipeline.results import QueryResult
from longword.search.ranking import HspBatch
from longword.search.searchers import has_seeds

_LEAST_STEP_BITS = 1.0  # a level that is closer to the search's own threshold costs too much of what it could save
_USUAL_RESIDUES = 150_000_000


class Goal(NamedTuple):
    """What the caller wants of each query's list."""

    listed: int  # the subjects that a level lists
    strong: int  # the fewest listed subjects that a settled query has
    # Given a query's number in the input, and its list: the bit score that a missed subject would need to matter,
    # or 0 if any might. Of identical queries in a batch, only one is asked about.
    least_rival: Callable[[int, QueryResult], float]


def whole_list(settings: Settings) -> Goal:
    return Goal(wanted := settings.max_target_seqs, wanted, partial(_weakest_listed, wanted))


def _weakest_listed(wanted: int, _: int, result: QueryResult) -> float:
    """Find the bit score of the weakest subject in a full list, or return 0 if the list is not full."""
    hsps = result.hits.hsps
    firsts = np.flatnonzero(np.diff(hsps["subject"], prepend=-1))
    return float(hsps["bits"][firsts].min()) if len(firsts) == wanted else 0.0


def levels_for(settings: Settings, database: SequenceDatabase, goal: Goal) -> list[Level]:
    """Choose the quick searches to run before the full one. They were measured only with the tasks' own words."""
    if not settings.screen or asks_for_seeds(settings.options) or database.size < goal.strong:
        return []
    if settings.preset.exact_words:  # no search is quicker
        return []
    if settings.program.translates_subject:  # a level would lose the weaker genes of a chromosome that it lists
        return []

    def pays(level: Level) -> bool:
        """Tell whether a level is likely to save more time than it costs.

        A longer list is settled more seldom, a larger database more often, and a cheaper level need settle less.
        """
        spare = level.threshold_shift - settings.preset.threshold_shift - _LEAST_STEP_BITS
        return spare >= 0 and goal.strong <= 2**spare * max(database.residues / _USUAL_RESIDUES, 1)

    return list(filter(pays, LEVELS)) if has_seeds(database, settings) else []


def at_level(settings: Settings, level: Level, goal: Goal) -> Settings:
    """Derive the settings of a level's quick search from those of the full search."""
    from longword.scoring.matrices import load_matrix

    bits, fast = level.threshold_shift - settings.preset.threshold_shift, PRESETS["blastp-fast"]
    return replace(
        settings,
        preset=replace(settings.preset, trigger_bits=fast.trigger_bits, bands=fast.bands),
        threshold=round(settings.threshold + bits * math.log(2) / load_matrix(settings.matrix).ungapped_lambda, 1),
        max_target_seqs=goal.listed,
    )


def settled_among(
    numbers: NDArray[np.int32], batch: Batch, found: HspBatch, level: Level, goal: Goal, settings: Settings
) -> NDArray[np.int32]:
    """Select the distinct queries among `numbers` that a level settles, given their HSPs from the whole database."""
    queries, in_input = batch.distinct, {number: place for place, number in enumerate(batch.numbers, batch.first)}
    starts = found.queries.searchsorted(np.arange(len(queries) + 1)).tolist()
    searched, codon = slice(*settings.query_loc or [None]), 3 if settings.program.translates_query else 1

    def is_settled(number: int) -> bool:
        query, hits = queries[number], Hits(found.hsps[starts[number] : starts[number + 1]], found.scripts)
        sure_bits = max(level.sure_bits, level.sure_bits_a_letter * len(query.letters[searched]) / codon)
        return goal.least_rival(in_input[number], QueryResult(query, hits)) >= sure_bits

    return np.array(list(filter(is_settled, numbers.tolist())), np.int32)
