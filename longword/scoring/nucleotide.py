"""Scores and statistics of DNA against DNA."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.errors import OptionError
from longword.scoring.base_matrix import PLAIN, is_uniform
from longword.scoring.matrices import read_tables
from longword.scoring.statistics import effective_search_space, karlin_parameters
from longword.sequences.bases import BASE_CODES, Bases

# What it must cost, in nats, to open and to extend a gap for the ungapped statistics to hold. BLAST+ takes that step
# at about these costs for a reward and a penalty.
_DEAR_GAP_NATS = (4.4, 2.7)
_CHOICES = np.array([code.bit_count() for code in range(BASE_CODES)])  # how many bases each code stands for

Composition = tuple[int, int, int]  # a query's letters that stand for one base, for two and for three; N does not count
UNAMBIGUOUS = (1, 0, 0)


class Karlin(NamedTuple):
    """The distribution of chance scores. An alignment of score y has a length of `length_alpha y + length_beta`."""

    lambda_: float
    k: float
    h: float
    length_alpha: float
    length_beta: float
    score_step: int = 1  # E-values round scores down to a multiple of this


@dataclass(frozen=True, eq=False)
class NucleotideScoring:
    """A matrix of bases, with its statistics for one gap cost and one composition of the query."""

    scores: NDArray[np.int8]  # [16, 16], by the codes of bases
    ungapped: Karlin
    gapped: Karlin  # the same as `ungapped` in an ungapped search

    def search_space(self, query_length: int, database_letters: int, database_sequences: int) -> int:
        return effective_search_space(self.gapped, query_length, database_letters, database_sequences)


def composition_of(letters: Bases) -> Composition:
    """Count a query's letters by ambiguity, alike for both strands. As in BLAST+, statistics need nothing more."""
    plain, twofold, threefold = np.bincount(_CHOICES[letters], minlength=4)[1:4].tolist()
    return UNAMBIGUOUS if plain and not twofold + threefold else (plain, twofold, threefold)


def dear_gap_costs(base_scores: tuple[int, ...]) -> tuple[int, int]:
    """Compute the least costs at which gaps are too rare to change the statistics."""
    lambda_ = nucleotide_scoring(base_scores, None).ungapped.lambda_
    return math.ceil(_DEAR_GAP_NATS[0] / lambda_), math.ceil(_DEAR_GAP_NATS[1] / lambda_)


def nucleotide_scoring(base_scores: tuple[int, ...], gap_costs: tuple[int, int] | None) -> NucleotideScoring:
    """Return the scoring of a query without ambiguity codes."""
    scoring = query_scoring(base_scores, gap_costs, UNAMBIGUOUS)
    if scoring is None:
        raise OptionError("with these scores unrelated sequences score above zero, or none do; make mismatches dearer")
    return scoring


def _ungapped_parameters(scores: NDArray[np.int8], composition: Composition) -> tuple[float, float, float] | None:
    """Compute a query's lambda, K and H against bases of equal frequency, or None if it has none.

    Codes that stand for as many bases as each other count as equally frequent.
    """
    shares = np.array([0, *composition, 0])[_CHOICES] / np.bincount(_CHOICES)[_CHOICES]
    if not len(codes := shares.nonzero()[0]):
        return None
    pair_scores = scores[np.ix_(codes, PLAIN)].ravel().astype(np.intp)
    factor = math.gcd(*pair_scores.tolist()) or 1
    chances = np.repeat(shares[codes] / (len(PLAIN) * shares.sum()), len(PLAIN))
    if (parameters := karlin_parameters(pair_scores // factor, chances)) is None:
        return None
    lambda_, k, h = parameters
    if pair_scores.max() == factor:  # K then has a closed form, which BLAST+ uses
        k = h / lambda_ * -math.expm1(-lambda_)
    return lambda_ / factor, k, h


@functools.lru_cache(maxsize=4096)
def query_scoring(
    base_scores: tuple[int, ...], gap_costs: tuple[int, int] | None, composition: Composition
) -> NucleotideScoring | None:
    """Return the scoring of a query of this composition, or None if it has no statistics, as when it is all N.

    Tabulated statistics hold for any composition; the others follow it.
    """
    scores = np.array(base_scores, np.int8).reshape(16, 16)
    if (parameters := _ungapped_parameters(scores, composition)) is None:
        return None
    (lambda_, k, h), plain = parameters, scores[np.ix_(PLAIN, PLAIN)].ravel()
    factor = math.gcd(*plain.tolist())

    tables = read_tables("nucleotide")
    system = [int(plain[0]) // factor, int(plain[1]) // factor] if is_uniform(base_scores) else None
    known = next((row[2:] for row in tables["systems"] if row[:2] == system), None)
    ungapped = Karlin(lambda_, k, h, lambda_ / h, known[2] if known else 0.0)
    if gap_costs is None:
        return NucleotideScoring(scores, ungapped, ungapped)

    step = 2 if known and known[3] else 1
    tabulated = {
        (row[2] * factor, row[3] * factor): Karlin(row[4] / factor, row[5], row[6], row[7] / factor, row[8], step)
        for row in tables["gapped"]
        if row[:2] == system
    }
    if gap_costs in tabulated:
        return NucleotideScoring(scores, ungapped, tabulated[gap_costs])
    dear = (known[0] * factor, known[1] * factor) if known else dear_gap_costs(base_scores)
    if gap_costs[0] >= dear[0] and gap_costs[1] >= dear[1]:
        return NucleotideScoring(scores, ungapped, ungapped._replace(score_step=step))
    choices = "".join(f"{gap_open}/{gap_extend}, " for gap_open, gap_extend in tabulated)
    raise OptionError(
        f"these scores have no statistics for -gapopen {gap_costs[0]} -gapextend {gap_costs[1]}; "
        f"use {choices}{'or ' * bool(choices)}at least {dear[0]}/{dear[1]}"
    )
