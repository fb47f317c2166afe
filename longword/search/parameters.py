"""What the stages need, derived from the settings: cutoffs in raw scores, and tables in the kernels' own form."""

import math
from dataclasses import dataclass

import numpy as np

from longword.buffers import aligned
from longword.extension.banded import BandRule
from longword.extension.filter import window_filter
from longword.extension.gapped import GappedRule
from longword.extension.ungapped import UngappedRule
from longword.options import Settings
from longword.scoring.composition import SCALE, AdjustmentTables, adjustment_tables
from longword.scoring.matrices import Matrix, load_matrix
from longword.scoring.statistics import Statistics, gapped_statistics
from longword.seeding.neighbours import WordRule, word_rule

_ADJUSTMENT_ALLOWANCE = 5  # adjusting the matrix can improve an E-value, so BLAST+ first keeps worse ones


@dataclass(frozen=True)
class Parameters:
    settings: Settings
    matrix: Matrix
    statistics: Statistics
    adjustment: AdjustmentTables
    database_length: int
    words: WordRule
    ungapped: UngappedRule
    band: BandRule
    draft: GappedRule
    final: GappedRule  # on `final_scale`; with composition adjustment, each pair replaces its scores
    final_scale: int
    draft_evalue: float


def derive(settings: Settings, database_residues: int) -> Parameters:
    preset, matrix = settings.preset, load_matrix(settings.matrix)
    statistics = gapped_statistics(matrix, settings.gapopen, settings.gapextend)
    ungapped_bit, gapped_bit = math.log(2) / matrix.ungapped_lambda, math.log(2) / statistics.lambda_

    def ungapped_score(bits: float) -> int:
        return int(bits * ungapped_bit + math.log(matrix.ungapped_k) / matrix.ungapped_lambda)

    def gapped_rule(xdrop_bits: float, scale: int) -> GappedRule:
        scores = aligned(matrix.scores.size, np.int16)
        scores[:] = matrix.scores.ravel().astype(np.int16) * scale
        return GappedRule(
            scores, settings.gapopen * scale, settings.gapextend * scale, int(xdrop_bits * gapped_bit * scale)
        )

    window = window_filter(matrix.scores, settings.word_size, preset.filter_columns, ungapped_score(preset.filter_bits))
    growth = int(preset.growth_bits * gapped_bit + math.log(statistics.k) / statistics.lambda_)
    scale = SCALE if settings.comp_based_stats else 1
    return Parameters(
        settings=settings,
        matrix=matrix,
        statistics=statistics,
        adjustment=adjustment_tables(matrix),
        database_length=settings.dbsize or database_residues,
        words=word_rule(matrix, settings.word_size, settings.threshold),
        ungapped=UngappedRule(
            window,
            settings.word_size // 2,
            math.ceil(settings.xdrop_ungap * ungapped_bit),
            ungapped_score(preset.trigger_bits),
        ),
        band=BandRule(
            window.scores, settings.gapopen, settings.gapextend, preset.band_rows, preset.band_half_width, growth
        ),
        draft=gapped_rule(settings.xdrop_gap, 1),
        final=gapped_rule(settings.xdrop_gap_final, scale),
        final_scale=scale,
        draft_evalue=settings.evalue * (_ADJUSTMENT_ALLOWANCE if settings.comp_based_stats > 1 else 1),
    )
