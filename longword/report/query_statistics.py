"""The parameters and search space that end each query in format 0."""

import functools
from collections.abc import Iterable

import numpy as np

from longword.report.context import Context
from longword.report.sides import QueryFrames
from longword.scoring.matrices import BACKGROUND, Matrix, load_matrix
from longword.scoring.statistics import (
    UngappedParameters,
    effective_search_space,
    gapped_statistics,
    ungapped_parameters,
)


def query_statistics(query: QueryFrames, context: Context) -> str:
    """For DNA, those of the first frame that has any, as in BLAST+."""
    settings, database = context.settings, context.database
    matrix, is_dna = load_matrix(settings.matrix), settings.program == "blastx"
    for frame in [strand * shift for strand in settings.strands for shift in (1, 2, 3)] if is_dna else [0]:
        letters = query.searched(frame)
        if ungapped := ungapped_parameters(matrix, letters):
            break
    else:
        return "\n\n\nEffective search space used: 0\n"
    if is_dna and ungapped.lambda_ >= matrix.ideal_lambda:  # stop codons inflate lambda, so BLAST+ caps it
        ungapped = _background_parameters(matrix) or ungapped
    gapped = gapped_statistics(matrix, settings.gapopen, settings.gapextend)
    database_length = (settings.dbsize or database.residues) // (3 if settings.program == "tblastn" else 1)
    space = effective_search_space(gapped, len(letters), database_length, database.size)
    return (
        f"\nLambda      K        H        a         alpha\n{_parameters(ungapped)}\n\n"
        "Gapped\nLambda      K        H        a         alpha    sigma\n"
        f"{_parameters((gapped.lambda_, gapped.k, gapped.h, gapped.a, gapped.alpha, gapped.sigma))}\n\n"
        f"Effective search space used: {space}\n"
    )


@functools.cache
def _background_parameters(matrix: Matrix) -> UngappedParameters | None:
    """Computed, because the published K of some matrices differs in its last digit."""
    counts = np.rint(BACKGROUND * 100_000).astype(np.int64)
    return ungapped_parameters(matrix, np.repeat(np.arange(len(counts), dtype=np.uint8), counts))


def _parameters(values: Iterable[float]) -> str:
    return "".join(f"{value:#8.3g} " for value in values)
