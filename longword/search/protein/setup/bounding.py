"""What makes a coarse score a bound: how wide its band is, what its gaps cost, and what is added to it.

The figures come from a million pairs of Swiss-Prot, and from families made to break them; see docs/internals/method.md.
"""

import math
from typing import NamedTuple

from longword.extension.gapped import GappedRule
from longword.options import Settings
from longword.options.presets import READ_CODONS
from longword.scoring.coarse import CoarseTables, coarse_tables
from longword.scoring.composition import CONDITIONAL, AdjustmentTables
from longword.scoring.matrices import BACKGROUND, Matrix
from longword.sequences.alphabet import STANDARD

FAINT_BITS = 30.0
_MARGIN_GAPS = 1.8  # of a band, in the longest gaps that the final X-drop crosses
_DISCOUNT_BITS, _SLIP_BITS = 2.3, 2.8
# A gain, and an allowance in bits. The scoring that they were tuned with needs less.
_USUAL, _CAUTIOUS = (1.005, 8.5), (1.025, 16.0)
_COARSE_BITS = 4.5  # of those, which an estimate does without
_USUAL_SCORING = "BLOSUM62", 11, 1, 25.0  # with the final X-drop


class BoundRule(NamedTuple):
    """Scores and costs are raw."""

    least_known: int  # a pair that is not known to score this is mostly chance, and as cheap to align as to bound
    margin: int  # diagonals on each side of a pair's segments
    discount: float  # on opening a gap, at least
    slip: float  # as in `StripRule`, at most
    chance: float  # the mean score of two random letters
    identical: float  # and of a letter against itself
    gain: float
    allowance: float
    read_letters: int  # a query of up to so many has an estimate from its segments for a bound
    read_allowance: float
    tables: CoarseTables


def has_usual_scoring(settings: Settings) -> bool:
    scoring = settings.matrix, settings.gapopen, settings.gapextend, settings.xdrop_gap_final
    return scoring == _USUAL_SCORING and settings.comp_based_stats >= CONDITIONAL and not settings.has_profiles


def bound_rule(
    settings: Settings, matrix: Matrix, final: GappedRule, tables: AdjustmentTables, least_known: int
) -> BoundRule | None:
    """Make the rule, or return None where a band's score in one frame does not bound the E-value."""
    if settings.preset.exhaustive or settings.use_sw_tback or settings.unified_p or settings.frameshift:
        return None
    (gain, bits), bit = _USUAL if has_usual_scoring(settings) else _CAUTIOUS, math.log(2) / matrix.ungapped_lambda
    scores = matrix.scores[:STANDARD, :STANDARD]
    return BoundRule(
        least_known=least_known,
        margin=int(_MARGIN_GAPS * max(final.xdrop - final.gap_open, 0) / final.gap_extend),
        discount=_DISCOUNT_BITS * bit,
        slip=_SLIP_BITS * bit,
        # Rounded, so that the order of NumPy's sums, which depends on the CPU, changes nothing.
        chance=round(float(BACKGROUND @ scores @ BACKGROUND), 3),
        identical=round(float(BACKGROUND @ scores.diagonal()), 3),
        gain=gain,
        allowance=bits * bit,
        read_letters=READ_CODONS * settings.preset.reads.is_estimated,
        read_allowance=(bits - _COARSE_BITS) * bit,
        tables=coarse_tables(tables),
    )
