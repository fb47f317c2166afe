"""blastn's settings in the kernels' form: scores in halves, and cutoffs for each strand."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.spans import BaseScoring
from longword.extension.dna.ungapped import DnaUngappedRule
from longword.jit import kernel
from longword.options import Settings
from longword.scoring.base_matrix import PLAIN
from longword.scoring.nucleotide import Karlin, nucleotide_scoring
from longword.scoring.statistics import length_adjustment
from longword.search.dna.pairs import DnaPairRule
from longword.sequences.alphabet import CODES
from longword.sequences.bases import BASE_CODES

_TRIGGER_BITS = 27.0  # BLAST+'s; a segment that could be reported as it is also triggers
_COARSE_WORD = 11  # as in BLAST+
_LARGEST_XDROP = 4000
_FORBIDDEN = -4100  # a sentinel's score: below any X-drop, and within what the 16-bit lanes leave for it


def rules(
    settings: Settings, lengths: NDArray[np.int64], database: tuple[int, int]
) -> tuple[DnaUngappedRule, DnaPairRule]:
    """For queries of these lengths against a database of so many bases and sequences."""
    system = nucleotide_scoring(settings)
    ungapped, gapped = system.ungapped, system.gapped
    scores = np.full((CODES, CODES), _FORBIDDEN, np.int16)
    scores[1:BASE_CODES, 1:BASE_CODES] = 2 * system.scores[1:, 1:].astype(np.int16)
    is_linear = not settings.ungapped and settings.gapextend == 0
    gap_extend = settings.reward - 2 * settings.penalty if is_linear else 2 * settings.gapextend
    highest = int(scores[PLAIN, PLAIN].max())
    scoring = BaseScoring(scores.ravel(), 2 * settings.gapopen, gap_extend, highest, 2 * settings.penalty, is_linear)

    spaces = np.full(len(lengths), float(settings.searchsp or 0))
    if not settings.searchsp:
        _search_spaces(gapped, lengths, (settings.dbsize or database[0], database[1]), spaces)
    spaces = np.concatenate([spaces, spaces[::-1]])
    nats = np.log(gapped.k * spaces) - math.log(settings.evalue)
    reportable = np.maximum(np.ceil(nats / gapped.lambda_).astype(np.int64), 1)
    trigger = int((_TRIGGER_BITS * math.log(2) + math.log(ungapped.k)) / ungapped.lambda_)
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
            statistics=gapped,
            cutoffs=2 * (reportable + -reportable % gapped.score_step),
            spaces=spaces,
        ),
    )


@kernel
def _search_spaces(
    statistics: Karlin, lengths: NDArray[np.int64], database: tuple[int, int], out: NDArray[np.float64]
) -> None:
    bases, sequences = database
    for query in range(len(lengths)):
        adjustment = float(length_adjustment(statistics, lengths[query], bases, sequences))
        out[query] = max(lengths[query] - adjustment, 1.0) * max(bases - adjustment * sequences, 1.0)
