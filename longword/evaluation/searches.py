"""Runs Longword's own search for an evaluation."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.core import event

from longword.database.reader import Database, database_from_records
from longword.evaluation.tables import PairEvalues
from longword.options import Settings
from longword.report.numbers import format_evalue
from longword.search.pipeline import search
from longword.sequences.packed import Record

_WARM_UP_QUERIES = 20


class Workload(NamedTuple):
    queries: Sequence[Record]
    database: Database


def among_records(queries: Sequence[Record], subjects: Sequence[Record]) -> Workload:
    return Workload(queries, database_from_records(subjects, "evaluation"))


def search_evalues(workload: Workload, settings: Settings) -> PairEvalues:
    """Each pair's best E-value, rounded as format 6 prints it, so that a search and its table tie alike."""
    best: PairEvalues = {}
    for result in search(workload.queries, workload.database, settings):
        hsps = result.hits.hsps
        text, offsets = workload.database.ids(np.ascontiguousarray(hsps["subject"]))
        ids, ends, query = text.tobytes(), offsets.tolist(), result.query.id
        for start, end, evalue in zip(ends, ends[1:], hsps["evalue"].tolist(), strict=False):
            pair, printed = (query, ids[start:end].decode()), float(format_evalue(evalue, mantissa_decimals=2))
            best[pair] = min(printed, best.get(pair, printed))
    return best


def timed_search(workload: Workload, settings: Settings) -> tuple[PairEvalues, float]:
    """With its seconds by the wall clock, which leave out compilation."""
    few = workload.queries[:_WARM_UP_QUERIES]
    search_evalues(among_records(few, few), settings)

    def run() -> tuple[PairEvalues, float]:
        start = time.perf_counter()
        return search_evalues(workload, settings), time.perf_counter() - start

    with event.install_recorder("numba:compile") as compilations:
        outcome = run()
    # Some kernels are reached only by a large search.
    return run() if compilations.buffer else outcome
