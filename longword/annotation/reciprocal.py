"""Reciprocal best hits: each chosen subject is searched against all the queries."""

import dataclasses
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from longword.annotation.choice import Choice
from longword.annotation.spool import SpooledQueries
from longword.database.database import SequenceDatabase
from longword.database.lwdb.writer import write_database
from longword.database.reader import open_database
from longword.options import SearchOptions, Settings, resolve
from longword.pipeline.results import QueryResult
from longword.sequences.packed import Record
from longword.sequences.programs import program_for

RecordOf = Callable[[int], Record]  # by its ordinal
Search = Callable[[Iterable[Record]], Iterator[QueryResult]]

_BLOCK_LETTERS = 1 << 24
_EVALUE_SLACK = 100  # a pair's E-value differs with the direction, and it has passed the cutoff already
# Options that describe the queries, or choose among the hits along one: the search back has other queries.
_OF_THE_QUERIES = (
    *("query_gencode", "strand", "query_loc", "lcase_masking", "db_soft_mask", "db_hard_mask", "qcov_hsp_perc"),
    *("culling_limit", "subject_besthit", "best_hit_overhang", "best_hit_score_edge"),
    *("frameshift", "query_cover", "subject_cover", "per_region", "region_cover"),
)


def query_database(queries: SpooledQueries, path: Path) -> SequenceDatabase:
    """Write the queries as a database. It is a named file, so that a cluster's workers can open it."""
    path.unlink(missing_ok=True)
    with path.open("xb") as file:
        write_database(map(queries.record, queries), file, "queries", _BLOCK_LETTERS, queries.molecule)
    return open_database(path, None)


def reverse_settings(options: SearchOptions, forward: Settings, residues: int) -> Settings:
    """Derive the settings of the search back. `residues` is the size of the database that was searched forward."""
    program = forward.program
    reverse = program_for(program.subject_molecule, program.query_molecule)
    dropped: dict[str, Any] = dict.fromkeys(_OF_THE_QUERIES)
    return resolve(
        dataclasses.replace(
            options,
            task=forward.task.replace(program.name, reverse.name).replace("tblastn-faster", "tblastn-fast"),
            evalue=max(forward.evalue, min(forward.evalue * _EVALUE_SLACK, 10)),
            dbsize=forward.dbsize or residues,
            max_target_seqs=SearchOptions.max_target_seqs,
            word_pattern=options.word_pattern if options.threshold is None else forward.word_pattern,
            screen=None,  # every tie for the first place counts
            db_gencode=options.query_gencode,
            **dropped,
        )
    )


class Reciprocity:
    """Finds which of the top hits in the database of one `number` are reciprocal."""

    def __init__(self, number: int, choices: Iterable[Choice]) -> None:
        self._number = number
        self._chosen = np.fromiter(map(self._top_subject, choices), np.int64)
        ordinals = np.unique(self._chosen)
        self.ordinals = ordinals[ordinals >= 0]
        self._winners = np.empty(0, np.uint64)

    def search_back(self, subject_of: RecordOf, query_of: RecordOf, search: Search, strands: tuple[int, ...]) -> None:
        # Winners are known by their letters, because a query may have more copies than a search reports.
        winners = array("Q")
        results = search(subject_of(int(ordinal)) for ordinal in self.ordinals)
        for ordinal, result in zip(self.ordinals, results, strict=True):
            hsps = result.hits.hsps
            hsps = hsps[np.isin(np.sign(hsps["subject_frame"]), (0, *strands))]
            if len(hsps):
                best = hsps["bits"][hsps["subject"] == hsps["subject"][0]].max()
                tied = np.unique(hsps["subject"][hsps["bits"] >= best])
                winners.extend(_digest(query_of(one)) for one in tied[self._chosen[tied] == ordinal].tolist())
        self._winners = np.frombuffer(winners, np.uint64)
        self._winners.sort()

    def marked(self, queries: SpooledQueries, choices: Iterable[Choice]) -> Iterator[Choice]:
        for query, choice in zip(queries, choices, strict=True):
            if choice.hit is not None and self._top_subject(choice) >= 0 and self._has_won(queries.record(query)):
                choice = choice._replace(hit=choice.hit._replace(is_reciprocal=True))
            yield choice

    def _top_subject(self, choice: Choice) -> int:
        hit = choice.hit
        return hit.ordinal if hit is not None and hit.database == self._number and hit.is_top else -1

    def _has_won(self, query: Record) -> bool:
        digest = np.uint64(_digest(query))
        place = self._winners.searchsorted(digest)
        return bool(place < len(self._winners) and self._winners[place] == digest)


def _digest(record: Record) -> int:
    return xxhash.xxh3_64_intdigest(record.letters.data)
