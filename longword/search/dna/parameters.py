"""blastn's settings in the kernels' form: scores in halves, and cutoffs for each strand."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.spans import BaseScoring
from longword.extension.dna.ungapped import DnaUngappedRule
from longword.jit import kernel
from longword.options import Settings
from longword.scoring.base_matrix import PLAIN
from longword.scoring.nucleotide import Karlin, NucleotideScoring, composition_of, nucleotide_scoring, query_scoring
from longword.scoring.statistics import length_adjustment
from longword.search.dna.pairs import STATISTICS, DnaPairRule
from longword.seeding.dna.strands import Strands
from longword.sequences.alphabet import CODES
from longword.sequences.bases import ANY_BASE, BASE_CODES

_TRIGGER_BITS = 27.0  # BLAST+'s; a segment that could be reported as it is also triggers
_COARSE_WORD = 11  # as in BLAST+
_LARGEST_XDROP = 4000
_FORBIDDEN = -4100  # a sentinel's score: below any X-drop, and within what the 16-bit lanes leave for it


def rules(settings: Settings, strands: Strands, database: tuple[int, int]) -> tuple[DnaUngappedRule, DnaPairRule]:
    """Against a database of so many bases and sequences. The X-drops are those of a query without ambiguity codes."""
    system = nucleotide_scoring(settings)
    ungapped, gapped = system.ungapped, system.gapped
    scores = np.full((CODES, CODES), _FORBIDDEN, np.int16)
    scores[1:BASE_CODES, 1:BASE_CODES] = 2 * system.scores[1:, 1:].astype(np.int16)
    is_linear = not settings.ungapped and settings.gapextend == 0
    gap_extend = settings.reward - 2 * settings.penalty if is_linear else 2 * settings.gapextend
    highest = int(scores[PLAIN, PLAIN].max())
    scoring = BaseScoring(scores.ravel(), 2 * settings.gapopen, gap_extend, highest, 2 * settings.penalty, is_linear)

    statistics, trigger = _query_statistics(settings, strands, (settings.dbsize or database[0], database[1]))
    statistics, trigger = (np.concatenate([plus, plus[::-1]]) for plus in (statistics, trigger))
    nats = np.log(statistics["k"] * statistics["space"]) - math.log(settings.evalue)
    reportable = np.maximum(np.ceil(nats / statistics["lambda_"]).astype(np.int64), 1)
    triggers = reportable if settings.ungapped else np.minimum(reportable, trigger)

    def halves(raw: float) -> int:
        return min(2 * int(raw), _LARGEST_XDROP)

    preliminary, final = (
        halves(bits * math.log(2) / gapped.lambda_) for bits in (settings.xdrop_gap, settings.xdrop_gap_final)
    )
    return (
        DnaUngappedRule(
            scoring=scoring,
            xdrop=halves(math.ceil(settings.xdrop_ungap * math.log(2) / ungapped.lambda_)),
            triggers=2 * triggers,
            looks_coarsely=settings.word_size >= _COARSE_WORD and settings.penalty < 0,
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


def _query_statistics(
    settings: Settings, strands: Strands, database: tuple[int, int]
) -> tuple[NDArray[np.void], NDArray[np.int64]]:
    """Each query's STATISTICS, and the ungapped score that has the trigger's bits."""
    bounds, plain = strands.sequences.bounds[: strands.queries].astype(np.int64), nucleotide_scoring(settings)
    statistics, triggers = np.empty(len(bounds), STATISTICS), np.empty(len(bounds), np.int64)

    def fill(queries: slice, system: NucleotideScoring) -> None:
        lengths, ungapped, rows = bounds[queries, 1] - bounds[queries, 0], system.ungapped, statistics[queries]
        spaces = np.full(len(lengths), float(settings.searchsp or 0))
        if not settings.searchsp:
            _search_spaces(system.gapped, lengths, database, spaces)
        rows["lambda_"], rows["k"], rows["space"] = system.gapped.lambda_, system.gapped.k, spaces
        triggers[queries] = int((_TRIGGER_BITS * math.log(2) + math.log(ungapped.k)) / ungapped.lambda_)

    fill(slice(None), plain)
    plus = strands.letters[: strands.text.length // 2]
    is_degenerate = (plus & plus - 1 != 0) & (plus < ANY_BASE)
    for query in np.flatnonzero(np.logical_or.reduceat(is_degenerate, bounds[:, 0])).tolist():
        # A query without statistics has no seed either, unless a custom matrix favours its codes.
        fill(slice(query, query + 1), query_scoring(settings, composition_of(plus[slice(*bounds[query])])) or plain)
    return statistics, triggers


@kernel
def _search_spaces(
    statistics: Karlin, lengths: NDArray[np.int64], database: tuple[int, int], out: NDArray[np.float64]
) -> None:
    bases, sequences = database
    for query in range(len(lengths)):
        adjustment = float(length_adjustment(statistics, lengths[query], bases, sequences))
        out[query] = max(lengths[query] - adjustment, 1.0) * max(bases - adjustment * sequences, 1.0)
