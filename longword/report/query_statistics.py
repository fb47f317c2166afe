"""The statistical parameters that reports give for each query."""

import bisect
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longword.options import Settings
from longword.pipeline.results import QueryResult
from longword.report.aligned_sequences import QueryFrames, searched_range
from longword.report.context import Context
from longword.scoring.matrices import load_matrix
from longword.scoring.statistics import (
    background_parameters,
    effective_search_space,
    gapped_statistics,
    ungapped_parameters,
)
from longword.sequences.bases import ANY_BASE
from longword.sequences.packed import Record


class QueryStatistics(NamedTuple):
    ungapped: Sequence[float]  # lambda, K and H; for proteins also a and alpha
    gapped: Sequence[float] | None  # the same, and for proteins sigma
    search_space: int
    length_adjustment: int


def query_statistics(result: QueryResult, frames: QueryFrames, context: Context) -> QueryStatistics | None:
    """Compute a query's Karlin-Altschul parameters and search space, or return None if it has nothing to search."""
    if context.aligns_bases:
        return _of_bases(result.query, frames, context)
    found, pssm = _of_amino_acids(frames, context), result.query.pssm
    karlin = result.round.ungapped if result.round else pssm.ungapped if pssm else None
    if found is None or karlin is None:
        return found
    from longword.profiles.scores import k_factor

    assert found.gapped is not None
    k = found.gapped[1] * k_factor(karlin, load_matrix(context.settings.matrix))
    return found._replace(ungapped=(*karlin, *found.ungapped[3:]), gapped=(found.gapped[0], k, *found.gapped[2:]))


def _of_bases(query: Record, frames: QueryFrames, context: Context) -> QueryStatistics | None:
    from longword.scoring.nucleotide import composition_of

    settings, database = context.settings, context.database
    letters = query.letters if settings.soft_masking else np.where(frames.masked(1), ANY_BASE, query.letters)
    letters = letters[slice(*searched_range(query, settings))]
    return _of_composition(composition_of(letters), len(letters), settings, *database.statistical)


@functools.lru_cache(maxsize=256)  # reads come in few lengths
def _of_composition(
    composition: tuple[int, int, int], length: int, settings: Settings, bases: int, sequences: int
) -> QueryStatistics | None:
    from longword.scoring.nucleotide import query_scoring

    scoring = query_scoring(settings.base_scores, settings.gap_costs, composition)
    sizes = length, settings.dbsize or bases, sequences
    if scoring is None:
        return None
    gapped, space = None if settings.ungapped else scoring.gapped[:3], scoring.search_space(*sizes)
    return QueryStatistics(scoring.ungapped[:3], gapped, settings.searchsp or space, _length_adjustment(space, *sizes))


def _of_amino_acids(query: QueryFrames, context: Context) -> QueryStatistics | None:
    """Compute the statistics of a protein, or as in BLAST+, of a translated query's first frame that has any."""
    settings, database = context.settings, context.database.statistical
    matrix, is_dna = load_matrix(settings.matrix), settings.program.translates_query
    for frame in [strand * shift for strand in settings.strands for shift in (1, 2, 3)] if is_dna else [0]:
        letters = query.searched(frame)
        if ungapped := ungapped_parameters(matrix, letters):
            break
    else:
        return None
    if is_dna and ungapped.lambda_ >= matrix.ideal_lambda:  # stop codons inflate lambda, so BLAST+ caps it
        ungapped = background_parameters(matrix) or ungapped
    gapped = gapped_statistics(matrix, settings.gapopen, settings.gapextend)
    database_length = (settings.dbsize or database.residues) // (3 if settings.program.translates_subject else 1)
    sizes = len(letters), database_length, database.size
    space = effective_search_space(gapped, *sizes)
    parameters = gapped.lambda_, gapped.k, gapped.h, gapped.a, gapped.alpha, gapped.sigma
    shown = 3 if settings.searchsp else None  # the others are for a correction that a fixed search space rules out
    return QueryStatistics(
        ungapped[:shown], parameters[:shown], settings.searchsp or space, _length_adjustment(space, *sizes)
    )


def _length_adjustment(space: int, query_length: int, database_length: int, sequences: int) -> int:
    """Recover the length that was taken off each sequence to leave this search space."""

    def fits(length: int) -> bool:
        return (query_length - length) * max(database_length - length * sequences, 1) <= space

    return bisect.bisect_left(range(query_length), True, key=fits)
