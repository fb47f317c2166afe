"""blastn's settings in the kernels' form: scores in halves, and cutoffs for each strand."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.spans import BaseScoring
from longword.extension.dna.ungapped import DnaUngappedRule
from longword.kernels.jit import kernel
from longword.options import Settings
from longword.scoring.base_matrix import PLAIN
from longword.scoring.nucleotide import Karlin, NucleotideScoring, composition_of, nucleotide_scoring, query_scoring
from longword.scoring.statistics import length_adjustment
from longword.search.dna.pairs import STATISTICS, DnaPairRule
from longword.seeding.dna.strands import Strands
from longword.sequences.alphabet import CODES
from longword.sequences.bases import ANY_BASE, BASE_CODES

_TRIGGER_BITS = 27.0  # BLAST+'s; a segment that could be reported as it is also triggers
_SEGMENT_EVALUE = 0.025  # in a subject of mean length: BLAST+'s trigger in an ungapped search
_APPROXIMATE_WORD = 11  # as in BLAST+
_LARGEST_XDROP = 4000
_FORBIDDEN = -4100  # a sentinel's score: below any X-drop, and within what the 16-bit lanes leave for it


def rules(settings: Settings, strands: Strands, database: tuple[int, int]) -> tuple[DnaUngappedRule, DnaPairRule]:
    """Make the ungapped and gapped stages' rules, against a database of so many bases and sequences.

    BLAST+ takes its gapped X-drops from the batch's smallest lambda; ours are those of a query without ambiguity codes.
    """
    system = nucleotide_scoring(settings.base_scores, settings.gap_costs)
    gapped = system.gapped
    scores = np.full((CODES, CODES), _FORBIDDEN, np.int16)
    scores[1:BASE_CODES, 1:BASE_CODES] = 2 * system.scores[1:, 1:].astype(np.int16)
    is_linear = not settings.ungapped and settings.gapextend == 0
    gap_extend = settings.reward - 2 * settings.penalty if is_linear else 2 * settings.gapextend
    highest = int(scores[PLAIN, PLAIN].max())
    scoring = BaseScoring(scores.ravel(), 2 * settings.gapopen, gap_extend, highest, 2 * settings.penalty, is_linear)

    statistics, ungapped = _strand_statistics(settings, strands, (settings.dbsize or database[0], database[1]))
    trigger = ((_TRIGGER_BITS * math.log(2) + np.log(ungapped["k"])) / ungapped["lambda_"]).astype(np.int64)
    nats = np.log(statistics["k"] * statistics["space"]) - math.log(settings.evalue)
    reportable = np.maximum(np.ceil(nats / statistics["lambda_"]).astype(np.int64), 1)
    triggers = reportable if settings.ungapped else np.minimum(reportable, trigger)
    if settings.xdrop_ungap:
        xdrops = np.ceil(settings.xdrop_ungap * math.log(2) / ungapped["lambda_"])
    elif settings.ungapped:
        subject_length = max((settings.dbsize or database[0]) // max(database[1], 1), 1)
        space = np.clip(2.0 * np.diff(strands.sequences.bounds[:-1]).ravel(), 1, subject_length) * subject_length
        xdrops = np.ceil(np.log(ungapped["k"] * space / _SEGMENT_EVALUE) / ungapped["lambda_"]).clip(1, triggers)
    else:
        xdrops = triggers

    preliminary, final = (
        min(2 * int(bits * math.log(2) / gapped.lambda_), _LARGEST_XDROP)
        for bits in (settings.xdrop_gap, settings.xdrop_gap_final)
    )
    return (
        DnaUngappedRule(
            scoring=scoring,
            xdrops=np.minimum(2 * xdrops, _LARGEST_XDROP).astype(np.int64),
            triggers=2 * triggers,
            is_approximate_first=settings.word_size >= _APPROXIMATE_WORD and settings.penalty < 0,
        ),
        DnaPairRule(
            scoring=scoring,
            xdrops=(preliminary, final),
            is_gapped=not settings.ungapped,
            separation=settings.preset.diagonal_separation,
            least_identity=float(settings.perc_identity),
            statistics=statistics,
            score_step=gapped.score_step,
            cutoffs=2 * (reportable + -reportable % gapped.score_step),
        ),
    )


def _strand_statistics(
    settings: Settings, strands: Strands, database: tuple[int, int]
) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """Compute each strand's STATISTICS, with gaps and without. Both have the gapped search space."""
    bounds = strands.sequences.bounds[: strands.queries].astype(np.int64)
    costs = settings.base_scores, settings.gap_costs
    plain = nucleotide_scoring(*costs)
    table = np.empty((2, len(bounds), 3))

    def fill(queries: slice, system: NucleotideScoring) -> None:
        lengths = bounds[queries, 1] - bounds[queries, 0]
        spaces = np.full(len(lengths), float(settings.searchsp or 0))
        if not settings.searchsp:
            _search_spaces(system.gapped, lengths, database, spaces)
        table[0, queries, :2], table[1, queries, :2] = system.gapped[:2], system.ungapped[:2]
        table[:, queries, 2] = spaces

    fill(slice(None), plain)
    plus = strands.letters[: strands.text.length // 2]
    is_degenerate = (plus & plus - 1 != 0) & (plus < ANY_BASE)
    for query in np.flatnonzero(np.logical_or.reduceat(is_degenerate, bounds[:, 0])).tolist():
        # A query without statistics has no seed either, unless a custom matrix favours its codes.
        fill(slice(query, query + 1), query_scoring(*costs, composition_of(plus[slice(*bounds[query])])) or plain)
    both = np.concatenate([table, table[:, ::-1]], axis=1).view(STATISTICS)
    return both[0].ravel(), both[1].ravel()


@kernel
def _search_spaces(
    statistics: Karlin, lengths: NDArray[np.int64], database: tuple[int, int], out: NDArray[np.float64]
) -> None:
    bases, sequences = database
    for query in range(len(lengths)):
        adjustment = float(length_adjustment(statistics, lengths[query], bases, sequences))
        out[query] = max(lengths[query] - adjustment, 1.0) * max(bases - adjustment * sequences, 1.0)
