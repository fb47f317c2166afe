"""-query_loc: the range is searched as if it were the whole query, and its HSPs are then moved to their place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from longword.options import Settings
from longword.search.ranking import HspBatch
from longword.sequences.packed import Record


def cut_to_range(queries: Sequence[Record], settings: Settings) -> Sequence[Record]:
    if settings.query_loc is None:
        return queries
    return [cut_record(query, *settings.query_loc) for query in queries]


def cut_record(record: Record, start: int, end: int) -> Record:
    runs = record.lower_case
    if runs is not None:
        runs = runs.clip(start, end) - start
        runs = runs[runs[:, 0] < runs[:, 1]]
    if pssm := record.pssm:
        pssm = replace(pssm, scores=pssm.scores[start:end], targets=pssm.targets[start:end])
    if pssm and pssm.known_segments is not None:
        pssm = replace(pssm, known_segments=(known := pssm.known_segments.copy()))
        known["query_start"] -= start
    return Record(record.title, record.letters[start:end], runs, record.is_rna, pssm=pssm)


def move_into_whole(found: HspBatch, queries: Sequence[Record], settings: Settings) -> HspBatch:
    """Move HSPs from the range of -query_loc to their place in the uncut `queries`."""
    if settings.query_loc is None:
        return found
    hsps, lengths = found.hsps.copy(), np.array([len(query.letters) for query in queries], np.int64)[found.queries]
    move_side(hsps, "query", settings.query_loc, lengths, settings.program.translates_query)
    return found._replace(hsps=hsps)


def move_side(
    hsps: NDArray[np.void], side: str, span: tuple[int, int], lengths: NDArray[np.integer], is_translated: bool
) -> None:
    """Move the "query" or "subject" side of each HSP, in place, from `span` into a whole sequence of its length."""
    frames = hsps[f"{side}_frame"]
    shifts = np.where(frames < 0, np.maximum(lengths - span[1], 0), span[0])
    if is_translated:
        bases_before = shifts + np.abs(frames) - 1
        shifts, hsps[f"{side}_frame"] = bases_before // 3, np.sign(frames) * (bases_before % 3 + 1)
    hsps[f"{side}_start"] += shifts
    hsps[f"{side}_end"] += shifts
