"""-screen: quick searches that go first, and settle the queries whose best subjects are too strong to be missed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.presets import LEVELS, PRESETS, Level
from longword.results import Hits
from longword.search.ranking import HspBatch
from longword.sequences.packed import Record

_LEAST_STEP_BITS = 1.0  # a level that is closer to the search's own threshold costs too much of what it could save


class Goal(NamedTuple):
    """What the caller wants of each query's list."""

    subjects: int  # that a level lists
    # Given a query and that list: the bit score that a missed subject would need to matter, or 0 if any might.
    least_rival: Callable[[Record, Hits], float]


def whole_list(settings: Settings) -> Goal:
    return Goal(settings.max_target_seqs, partial(_weakest_listed, settings.max_target_seqs))


def _weakest_listed(wanted: int, _: Record, hits: Hits) -> float:
    firsts = np.flatnonzero(np.diff(hits.hsps["subject"], prepend=-1))
    return float(hits.hsps["bits"][firsts].min()) if len(firsts) == wanted else 0.0


def levels_for(settings: Settings, database: SequenceDatabase, goal: Goal) -> list[Level]:
    """Those that go before the search itself. They were measured with the tasks' own words."""
    if not settings.screen or database.size < goal.subjects:
        return []
    from longword.search.protein.effort import asks_for_seeds, is_small

    if asks_for_seeds(settings.options) or is_small(settings.preset, database.residues):
        return []
    lowest = settings.preset.threshold_shift + _LEAST_STEP_BITS
    return [level for level in LEVELS if level.threshold_shift >= lowest and goal.subjects <= level.most_subjects]


def at_level(settings: Settings, level: Level, goal: Goal) -> Settings:
    from longword.scoring.matrices import load_matrix

    bits, fast = level.threshold_shift - settings.preset.threshold_shift, PRESETS["blastp-fast"]
    return replace(
        settings,
        preset=replace(settings.preset, trigger_bits=fast.trigger_bits, bands=fast.bands),
        threshold=round(settings.threshold + bits * math.log(2) / load_matrix(settings.matrix).ungapped_lambda, 1),
        max_target_seqs=goal.subjects,
    )


def settled_among(
    numbers: NDArray[np.int32], queries: Sequence[Record], found: HspBatch, level: Level, goal: Goal, settings: Settings
) -> NDArray[np.int32]:
    """`numbers` are of some `queries`, and `found` has their HSPs from the whole database."""
    starts = found.queries.searchsorted(np.arange(len(queries) + 1)).tolist()
    searched, codon = slice(*settings.query_loc or [None]), 3 if settings.program.translates_query else 1

    def is_settled(number: int) -> bool:
        query, hits = queries[number], Hits(found.hsps[starts[number] : starts[number + 1]], found.scripts)
        sure_bits = max(level.sure_bits, level.sure_bits_a_letter * len(query.letters[searched]) / codon)
        return goal.least_rival(query, hits) >= sure_bits

    return np.array(list(filter(is_settled, numbers.tolist())), np.int32)
