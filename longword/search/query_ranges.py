"""-query_loc: the range is searched as if it were the whole query, and its HSPs are then moved to their place."""

from collections.abc import Sequence

import numpy as np

from longword.options import Settings
from longword.search.ranking import HspBatch
from longword.sequences.packed import Record


def cut_to_range(queries: Sequence[Record], settings: Settings) -> Sequence[Record]:
    if settings.query_loc is None:
        return queries
    start, end = settings.query_loc

    def cut(query: Record) -> Record:
        runs = query.lower_case
        if runs is not None:
            runs = runs.clip(start, end) - start
            runs = runs[runs[:, 0] < runs[:, 1]]
        return Record(query.title, query.letters[start:end], runs, query.is_rna)

    return [cut(query) for query in queries]


def move_into_whole(found: HspBatch, queries: Sequence[Record], settings: Settings) -> HspBatch:
    """`queries` are the uncut ones."""
    if settings.query_loc is None:
        return found
    (start, end), hsps = settings.query_loc, found.hsps.copy()
    shifts = np.full(len(hsps), start)
    if settings.program.translates_query:
        frames, lengths = hsps["query_frame"], np.array([len(query.letters) for query in queries])[found.queries]
        bases_before = np.where(frames > 0, start, np.maximum(lengths - end, 0)) + np.abs(frames) - 1
        shifts, hsps["query_frame"] = bases_before // 3, np.sign(frames) * (bases_before % 3 + 1)
    hsps["query_start"] += shifts
    hsps["query_end"] += shifts
    return found._replace(hsps=hsps)
