"""Runs Longword's own searches for an evaluation, of real proteins or of decoys."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numba.core import event

from longword.database.database import SequenceDatabase
from longword.database.reader import database_from_records, open_database
from longword.errors import InputError
from longword.evaluation.back_translation import back_translate
from longword.evaluation.tables import PairEvalues
from longword.options import Settings
from longword.pipeline.driver import search
from longword.pipeline.results import QueryResult
from longword.report.numbers import format_evalue
from longword.sequences.bases import reverse_complement
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, Program, wrong_query_remedy
from longword.sequences.reader import read_records

_WARM_UP_QUERIES = 20
DECOY_CUTOFFS = (0.001, 0.01, 1.0)


class Workload(NamedTuple):
    queries: Sequence[Record]
    database: SequenceDatabase


def read_workload(query_path: str, database_name: str, program: Program) -> Workload:
    queries = list(read_records(query_path, molecule=program.query_molecule, remedy=wrong_query_remedy(program)))
    if not any(query.letters.size for query in queries):
        raise InputError(f"there are no residues in {query_path}; give a FASTA file of queries")
    return Workload(queries, open_database(database_name, program))


def among_proteins(
    queries: Sequence[Record], subjects: Sequence[Record], settings: Settings, codon_seed: int = 0
) -> Workload:
    """Make a workload of proteins. The side that the program reads as DNA is back-translated, on a searched strand."""
    program, sides = settings.program, [queries, subjects]
    for side, molecule in enumerate((program.query_molecule, program.subject_molecule)):
        if molecule == DNA:
            sides[side] = [back_translate(protein, settings.genetic_code, codon_seed) for protein in sides[side]]
            if 1 not in settings.strands:
                sides[side] = [Record(gene.title, reverse_complement(gene.letters)) for gene in sides[side]]
    return Workload(sides[0], database_from_records(sides[1], "evaluation", molecule=program.subject_molecule))


def profiles_from(workload: Workload, settings: Settings) -> list[Record]:
    """Build each query's profile from the hits of its last round."""
    results = _last_rounds(workload, settings)
    return [one.query._replace(pssm=one.round.inclusion.pssm()) for one in results if one.round]


def _last_rounds(workload: Workload, settings: Settings) -> Iterator[QueryResult]:
    results = search(workload.queries, workload.database, settings)
    return (result for result in results if result.round is None or result.round.is_last)


def search_evalues(workload: Workload, settings: Settings) -> PairEvalues:
    """Find each pair's best E-value, rounded as format 6 prints it, so that a search and its table tie alike."""
    best: PairEvalues = {}
    for result in _last_rounds(workload, settings):
        hsps = result.hits.hsps
        text, offsets = workload.database.ids(np.ascontiguousarray(hsps["subject"]))
        ids, ends, query = text.tobytes(), offsets.tolist(), result.query.id
        for start, end, evalue in zip(ends, ends[1:], hsps["evalue"].tolist(), strict=False):
            pair, printed = (query, ids[start:end].decode()), float(format_evalue(evalue, mantissa_decimals=2))
            best[pair] = min(printed, best.get(pair, printed))
    return best


def timed_search(workload: Workload, settings: Settings) -> tuple[PairEvalues, float]:
    """Search, and return the E-values with the seconds by the wall clock, which leave out compilation."""
    few = workload.queries[:_WARM_UP_QUERIES]
    if settings.program.translates_query:  # the proteins are on the other side
        few = [workload.database.record(number) for number in range(min(_WARM_UP_QUERIES, workload.database.size))]
    search_evalues(among_proteins(few, few, settings), settings)

    def run() -> tuple[PairEvalues, float]:
        start = time.perf_counter()
        return search_evalues(workload, settings), time.perf_counter() - start

    with event.install_recorder("numba:compile") as compilations:
        outcome = run()
    # Some kernels are reached only by a large search.
    return run() if compilations.buffer else outcome


def reverse(records: Iterable[Record]) -> Iterator[Record]:
    """Make decoys: a reversed protein keeps its length and composition but has no relatives, so every hit is false."""
    return (Record(f"decoy{number}", record.letters[::-1].copy()) for number, record in enumerate(records))


def count_pairs(evalues: PairEvalues) -> dict[str, int]:
    """Count the pairs within each of the decoys' cutoffs."""
    return {f"{cutoff:g}": sum(evalue <= cutoff for evalue in evalues.values()) for cutoff in DECOY_CUTOFFS}
