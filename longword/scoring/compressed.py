"""The alphabets that words are spelled in, and the scores of letters against their groups.

Shiryev, Papadopoulos, Schaffer and Agarwala (2007), Bioinformatics 23:2949.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.scoring.matrices import BACKGROUND, Matrix
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, UNKNOWN

NO_GROUP = 255
WORD_SCALE = 100  # units of a word's score in one raw unit
PROFILE_STEP, PROFILE_STEPS = 20, 127  # a profile's scores are multiples of this, and so many at most below their best

_TWENTY = "A R N DB C Q EZ G H I LJ K M F P S T W Y V"
_FIFTEEN = "ST IJV LM KR EQZ A G BD P N F Y H C W"
_TEN = "IJLMV AST BDENZ KQR G FY P H C W"
_GROUPS = {2: _TWENTY, 3: _TWENTY, 4: _TWENTY, 5: _FIFTEEN, 6: _FIFTEEN, 7: _TEN}


class WordAlphabet(NamedTuple):
    """The groups of letters that words are spelled in. `group_of` [CODES] is below `size`, or NO_GROUP."""

    size: int
    group_of: NDArray[np.uint8]


@functools.cache
def word_alphabet(word_size: int) -> WordAlphabet:
    groups = _GROUPS[word_size].split()
    group_of = np.full(CODES, NO_GROUP, np.uint8)
    for number, group in enumerate(groups):
        group_of[[LETTERS.index(letter) for letter in group]] = number
    return WordAlphabet(len(groups), group_of)


def with_stand_ins(group_of: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Give X, U, O and stops the group of S, whose scores are the flattest, so that they can spell words."""
    spelled = group_of.copy()
    spelled[UNKNOWN : len(LETTERS)] = group_of[LETTERS.index("S")]
    return spelled


def word_places(pattern: str) -> list[int]:
    """List the offsets of a word's letters. A pattern has 1 for each letter, and 0 for each place that is skipped."""
    return [place for place, mark in enumerate(pattern) if mark == "1"]


def group_scores(matrix: Matrix, word_size: int) -> NDArray[np.int32]:
    """Score each query letter against each group: [CODES, groups], times WORD_SCALE; 0 for a letter in no group."""
    size, group_of = word_alphabet(word_size)
    grouped = group_of != NO_GROUP
    scores = np.zeros((CODES, size), np.int32)
    if size == STANDARD:
        scores[grouped] = WORD_SCALE * matrix.scores[grouped, :STANDARD].astype(np.int32)
        return scores
    # The paper's formula 3: frequency ratios, weighted by each letter's probability within its group.
    weights = BACKGROUND[:, None] * (group_of[:STANDARD, None] == np.arange(size))
    ratios = matrix.frequency_ratios[grouped, :STANDARD] @ (weights / weights.sum(axis=0))
    scores[grouped] = np.rint(WORD_SCALE / matrix.ungapped_lambda * np.log(ratios))
    return scores


def profile_group_scores(scores: NDArray[np.int8], lambda_: float, word_size: int) -> NDArray[np.int32]:
    """Score each profile position against each group: [positions, groups]. Scores stand for frequency ratios."""
    size, group_of = word_alphabet(word_size)
    ratios = np.array([math.exp(lambda_ * score) for score in np.arange(256).astype(np.int8).tolist()])
    by_group = np.zeros((size, len(scores)))
    for letter, group in enumerate(group_of[:STANDARD].tolist()):
        share = BACKGROUND[letter] / BACKGROUND[group_of[:STANDARD] == group].sum()
        by_group[group] += (share * ratios)[scores[:, letter].view(np.uint8)]
    steps = np.rint(WORD_SCALE / PROFILE_STEP / lambda_ * np.log(by_group)).astype(np.int32)
    return np.ascontiguousarray(np.maximum(steps, steps.max(axis=0) - PROFILE_STEPS).T * PROFILE_STEP)
