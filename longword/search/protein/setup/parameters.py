"""What the stages need, derived from the settings: cutoffs in raw scores, and tables in the kernels' own form."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.gapped import GappedRule
from longword.extension.protein.band_lanes import BandRule
from longword.kernels.buffers import aligned
from longword.options import Settings
from longword.options.fields import asks_for_seeds
from longword.options.presets import FAMILY_WORD, THRESHOLDS, TWO_HIT_WINDOWS
from longword.options.protein import usual_threshold
from longword.scoring.composition import MAY_RAISE, SCALE, AdjustmentTables, adjustment_tables
from longword.scoring.compressed import WORD_SCALE
from longword.scoring.matrices import Matrix, load_matrix
from longword.scoring.profile_composition import NO_PROFILES, ProfileTables
from longword.scoring.rows import Scoring
from longword.scoring.statistics import Statistics, gapped_statistics
from longword.search.protein.setup.bounding import FAINT_BITS, BoundRule, bound_rule, has_usual_scoring
from longword.search.protein.setup.effort import Effort, effort_for
from longword.seeding.protein.neighbours import WordRule, word_rule
from longword.sequences.programs import database_letters

FITTED_ALLOWANCE = 10  # a fitted E-value is at most this many times better than that of the final alignment
NO_SIDE, QUERY_SIDE, SUBJECT_SIDE = range(3)
FRAME_MARGIN = 200  # letters beyond a preliminary alignment's ends, in which BLAST+ counts a frame's composition
_ADJUSTMENT_ALLOWANCE = 5  # adjusting the matrix can improve an E-value, so BLAST+ lets worse ones go on
_LINKABLE_BITS = 23.0  # the weakest HSP that sum statistics may link
_FAMILY_BITS = 0.28  # by which FAMILY_WORD's threshold lies below that of other spaced words of its size
_FRAMESHIFT_GROWTH_BITS = 30.0
_NEVER = 1 << 30


class PairRule(NamedTuple):
    """The scores, statistics and cutoffs of the two gapped stages."""

    preliminary: GappedRule
    final: GappedRule  # its scores are overwritten for each pair, unless `mode` is 0
    scale: int  # of the final scores
    mode: int  # of composition adjustment
    adjustment: AdjustmentTables
    profiles: ProfileTables
    plain: NDArray[np.int16]  # the matrix, by which even a profile's positives are counted
    statistics: Statistics
    database_length: int
    preliminary_evalue: float
    evalue: float
    linkable: int  # from this raw score on, an HSP is kept whatever its E-value, for sum statistics
    translated: int  # which side, if any, is windows of translated frames
    fitted: bool
    exact: bool  # a segment is the last cell of an optimal alignment, whose score must be reached
    ranks_by_bits: bool


class TwoHits(NamedTuple):
    """What a search without seeds asks of a weak segment."""

    word_size: int
    threshold: int
    window: int


@dataclass(frozen=True)
class Parameters:
    settings: Settings
    effort: Effort
    matrix: Matrix
    scoring: Scoring
    words: WordRule
    short_words: WordRule | None  # if `words` are spaced: for pairs with a short sequence
    read_shift: int  # by which a read's threshold lies above that of `words`
    two_hits: TwoHits
    ungapped_xdrop: int
    bands: tuple[BandRule, ...]
    least_score: int  # of a preliminary alignment, under -min_bit_score
    frameshift_growth: int  # from this score on, a trial's alignment may go on outside its band
    pairs: PairRule
    bounding: BoundRule | None  # None if every pair must be aligned
    has_ceilings: bool  # families may be passed over for the weakness of their seeds


def derive(
    settings: Settings, database_residues: int, statistical_residues: int, has_families: bool = False
) -> Parameters:
    """Work out the parameters. The effort follows the real residues, and E-values those that an alias file may set."""
    program, preset, matrix = settings.program, settings.preset, load_matrix(settings.matrix)
    statistics = gapped_statistics(matrix, settings.gapopen, settings.gapextend)
    statistics = statistics._replace(search_space=float(settings.searchsp or 0))
    bit, gapped_bit = math.log(2) / matrix.ungapped_lambda, math.log(2) / statistics.lambda_

    def gapped_rule(xdrop_bits: float, scale: int) -> GappedRule:
        scores = aligned(matrix.scores.size, np.int16)
        scores[:] = matrix.scores.ravel().astype(np.int16) * scale
        return GappedRule(
            scores, settings.gapopen * scale, settings.gapextend * scale, int(xdrop_bits * gapped_bit * scale)
        )

    def gapped_score(bits: float) -> int:
        return int(bits * gapped_bit + math.log(statistics.k) / statistics.lambda_)

    scoring = Scoring(aligned(matrix.scores.size, np.int8), settings.gapopen, settings.gapextend)
    scoring.scores[:] = matrix.scores.ravel()
    scale = SCALE if settings.comp_based_stats else 1
    allowance = (
        FITTED_ALLOWANCE if settings.fitted_stats else _ADJUSTMENT_ALLOWANCE if settings.comp_based_stats > 1 else 1
    )
    effort = effort_for(settings, database_residues)
    # Bands lose a few long and faint alignments, and stay in their frame.
    bands = () if effort.follows_evalue or settings.frameshift else preset.bands
    adjustment, final = adjustment_tables(matrix), gapped_rule(settings.xdrop_gap_final, scale)
    bounding = bound_rule(settings, matrix, final, adjustment, gapped_score(FAINT_BITS))
    has_family_word = has_families and not asks_for_seeds(settings.options)
    lowered = effort.threshold_cut * bit
    seeding = replace(settings, threshold=round(settings.threshold - lowered, 1)) if lowered else settings
    is_usual = has_usual_scoring(settings) and not (program.is_translated or settings.fitted_stats)
    return Parameters(
        settings=settings,
        effort=effort,
        matrix=matrix,
        scoring=scoring,
        words=_family_words(matrix, settings)
        if has_family_word and not preset.exact_words
        else word_rule(matrix, settings.word_pattern, seeding.threshold),
        short_words=_short_words(matrix, seeding),
        read_shift=0 if asks_for_seeds(settings.options) else int(preset.reads.threshold_shift * bit * WORD_SCALE),
        two_hits=_two_hits(settings),
        ungapped_xdrop=math.ceil(settings.xdrop_ungap * math.log(2) / matrix.ungapped_lambda),
        bands=tuple(
            BandRule(scoring, *band[:2], gapped_score(band.growth_bits - effort.trigger_cut)) for band in bands
        ),
        least_score=max(gapped_score(settings.min_bit_score - math.log2(allowance)), 0),
        frameshift_growth=gapped_score(_FRAMESHIFT_GROWTH_BITS - effort.trigger_cut),
        pairs=PairRule(
            preliminary=gapped_rule(settings.xdrop_gap, 1),
            final=final,
            scale=scale,
            mode=settings.comp_based_stats + MAY_RAISE * settings.unified_p,
            adjustment=adjustment,
            profiles=NO_PROFILES,
            plain=matrix.scores.ravel().astype(np.int16),
            statistics=statistics,
            database_length=database_letters(program, settings.dbsize or statistical_residues),
            preliminary_evalue=float(settings.evalue) * allowance,
            evalue=math.inf if settings.unified_p else float(settings.evalue),  # unifying may yet lower one
            linkable=gapped_score(_LINKABLE_BITS) if settings.sum_stats else _NEVER,
            translated=QUERY_SIDE
            if program.translates_query
            else SUBJECT_SIDE
            if program.translates_subject
            else NO_SIDE,
            fitted=settings.fitted_stats,
            exact=preset.exhaustive or settings.use_sw_tback,
            ranks_by_bits=settings.ranks_by_bits,
        ),
        bounding=bounding,
        has_ceilings=has_family_word and is_usual and bounding is not None,
    )


def _family_words(matrix: Matrix, settings: Settings) -> WordRule:
    """Make words of FAMILY_WORD that find as much as the task's. A raised threshold is shared by fewer letters."""
    shift = settings.threshold - usual_threshold(settings.word_pattern, settings.matrix)
    shift = min(shift, shift * FAMILY_WORD.count("1") / settings.word_size)
    usual = usual_threshold(FAMILY_WORD, settings.matrix) - _FAMILY_BITS * math.log(2) / matrix.ungapped_lambda
    return word_rule(matrix, FAMILY_WORD, round(usual + shift, 1))


def _short_words(matrix: Matrix, settings: Settings) -> WordRule | None:
    """Make the contiguous words of short sequences, as far from their usual threshold as the spaced ones are."""
    if (contiguous := "1" * settings.word_size) == settings.word_pattern:
        return None
    gain = usual_threshold(settings.word_pattern, settings.matrix) - usual_threshold(contiguous, settings.matrix)
    return word_rule(matrix, contiguous, settings.threshold - gain)


def _two_hits(settings: Settings) -> TwoHits:
    """Return the search's own two-hit rule, or else BLAST+'s default."""
    if settings.window_size:
        return TwoHits(settings.word_size, math.ceil(settings.threshold), settings.window_size)
    translation = settings.program.translates_query + 2 * settings.program.translates_subject
    return TwoHits(3, int(THRESHOLDS[settings.matrix][3]) + translation, TWO_HIT_WINDOWS[settings.matrix])
