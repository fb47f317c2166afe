"""Combines each final E-value with the P-value of its pair's compositions, for -comp_based_stats with a `u`."""

import numpy as np
from numpy.typing import NDArray

from longword.scoring.statistics import length_adjustment
from longword.scoring.unified import composition_pvalues, unified_evalues
from longword.search.protein.gapped.preliminary import DEFERRED, Preliminaries
from longword.search.protein.setup.views import Comparison
from longword.search.ranking import HspBatch
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, Letters


def unify_evalues(found: HspBatch, preliminaries: Preliminaries, comparison: Comparison) -> None:
    """Replace the E-values of `found`, which is as `align_final` gave it, by the unified ones."""
    rows = np.flatnonzero(np.isfinite(found.hsps["evalue"]))  # the others are redundant
    if not len(rows):
        return
    pairs, sequences = preliminaries.pairs, preliminaries.pairs.sequences
    firsts = pairs.bounds[:-1]
    queries = pairs.segments["query"][firsts].astype(np.int64)
    keys = (found.queries[rows].astype(np.int64) << 32) + found.hsps["subject"][rows]
    numbers, places = np.unique(((queries << 32) + pairs.subjects).searchsorted(keys), return_inverse=True)
    queries, subjects = queries[numbers], pairs.subjects[numbers]
    masked = (preliminaries.counts[numbers] == DEFERRED) | (preliminaries.alignments["masked"][firsts[numbers]] != 0)

    def subject_letters(subject: int, is_masked: bool) -> Letters:
        letters, start = sequences.subjects.sequence(subject), int(sequences.subjects.starts[subject])
        if not is_masked:
            return letters
        bits = np.unpackbits(sequences.low_complexity[start // 8 : (start + len(letters) + 7) // 8], bitorder="little")
        return letters[bits[start % 8 :][: len(letters)] == 0]

    distinct, owners = np.unique(queries, return_inverse=True)
    pvalues = composition_pvalues(
        _counts(list(map(sequences.queries.sequence, distinct.tolist())))[owners],
        _counts(list(map(subject_letters, subjects.tolist(), masked.tolist()))),
    )
    shares = _shares(sequences.query_sizes[queries], sequences.subject_sizes[subjects], comparison)
    found.hsps["evalue"][rows] = unified_evalues(found.hsps["evalue"][rows], pvalues[places], shares[places])


def _counts(sequences: list[Letters]) -> NDArray[np.int64]:
    counts = np.array([np.bincount(letters, minlength=CODES) for letters in sequences])
    counts[:, LETTERS.index("C")] += counts[:, LETTERS.index("U")]
    return counts[:, :STANDARD]


def _shares(queries: NDArray[np.int64], subjects: NDArray[np.int64], comparison: Comparison) -> NDArray[np.float64]:
    """Return each pair's share of its query's effective search space, given their lengths."""
    rule, sequences = comparison.parameters.pairs, comparison.database.statistical.size
    lengths, owners = np.unique(queries, return_inverse=True)
    sizes = int(rule.database_length), int(sequences)
    edges = np.array([length_adjustment(rule.statistics, length, *sizes) for length in lengths.tolist()])[owners]
    query_parts = np.maximum(queries - edges, 1).astype(np.float64)
    spaces = comparison.parameters.settings.searchsp or query_parts * np.maximum(sizes[0] - edges * sequences, 1)
    return np.asarray(query_parts * np.maximum(subjects - edges, 1) / spaces)
