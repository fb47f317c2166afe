"""Puts the queries' profiles in place of the matrix, in every table that the stages read."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.profiles.scores import fine_scores, k_factor, scaled_scores, ungapped_statistics, whole_scores
from longword.scoring.composition import SCALE
from longword.scoring.matrices import FORBIDDEN, Matrix
from longword.scoring.profile_composition import FINE, LOWEST_SCORE, NO_PROFILES, RATIOS, ProfileTables, fill_moments
from longword.search.protein.setup.parameters import Parameters
from longword.search.protein.setup.views import View
from longword.search.runner import Runner
from longword.seeding.protein.neighbours import for_profiles
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, Letters
from longword.sequences.packed import Record
from longword.sequences.pssm import Pssm

_C, _U, _STOP = (LETTERS.index(letter) for letter in "CU*")


def with_profiles(parameters: Parameters, view: View, queries: Sequence[Record], runner: Runner) -> Parameters:
    """Put the view's profiles into the parameters. `queries` are the whole batch."""
    matrix, pairs = parameters.matrix, parameters.pairs
    profiles = [(query.letters, query.pssm) for owner in view.owners.tolist() if (query := queries[owner]).pssm]
    scores = _by_position(view, [pssm.scores for _, pssm in profiles], FORBIDDEN, np.int8)
    scoring, rows = parameters.scoring._replace(scores=scores), scores.reshape(-1, CODES)
    wide = aligned(len(scores), np.int16)
    wide[:] = scores
    if pairs.mode:
        parts = runner.map(
            lambda number: _rescalable(*profiles[number], view.sequences.sequence(number), matrix), range(len(profiles))
        )
        k_factors, fine, scales, moments = zip(*parts, strict=True)
        table = _by_position(view, fine, FORBIDDEN * FINE, np.int16)
        tables = ProfileTables(np.array(k_factors), table, np.array(scales), np.concatenate(moments))
    else:
        tables = NO_PROFILES._replace(k_factors=np.array([k_factor(pssm.ungapped, matrix) for _, pssm in profiles]))
        pairs = pairs._replace(final=pairs.final._replace(scores=wide))
    words, short_words = parameters.words, parameters.short_words
    if parameters.effort.has_seeds and view.known_segments is None:
        words = for_profiles(words, rows, matrix)
        short_words = short_words and short_words._replace(scores=words.scores)
    return replace(
        parameters,
        scoring=scoring,
        words=words,
        short_words=short_words,
        bands=tuple(band._replace(scoring=scoring) for band in parameters.bands),
        pairs=pairs._replace(preliminary=pairs.preliminary._replace(scores=wide), profiles=tables),
    )


def _by_position(view: View, parts: Sequence[NDArray[np.integer]], between: int, dtype: type) -> NDArray[Any]:
    table = aligned(len(view.sequences.letters) * CODES, dtype)
    table[:] = between
    for start, rows in zip(view.sequences.starts.tolist(), parts, strict=False):
        table[start * CODES :][: rows.size] = rows.ravel()
    return table


class _Rescalable(NamedTuple):
    """One query's part of ProfileTables."""

    k_factor: float
    fine: NDArray[np.int32]
    scale: float
    moments: NDArray[np.float32]


def _rescalable(unmasked: Letters, pssm: Pssm, letters: Letters, matrix: Matrix) -> _Rescalable:
    """Prepare a profile for rescaling. As in BLAST+, lambda and K precede scaling, and a masked letter scores as X."""
    start, has_targets = fine_scores(unmasked, pssm.targets, matrix), pssm.targets.any(axis=1)
    if not has_targets.any() and not np.array_equal(scaled_scores(unmasked, start, matrix), pssm.scores):
        start, has_targets = pssm.scores.astype(np.int32) * FINE, ~has_targets  # a file that has only scores
    elif not np.array_equal(letters, unmasked):
        start = fine_scores(letters, pssm.targets, matrix)
    fine, has_targets = _matrix_log_ratios(matrix)[letters], has_targets & (letters < STANDARD)
    fine[has_targets, :STANDARD] = np.maximum(start[has_targets, :STANDARD], LOWEST_SCORE * FINE)
    fine[:, _U], fine[:, _STOP] = fine[:, _C], matrix.scores[letters, _STOP].astype(np.int32) * FINE
    ungapped = ungapped_statistics(letters, whole_scores(start, 1.0)) or pssm.ungapped
    moments = np.empty(RATIOS * CODES, np.float32)
    fill_moments(start, ungapped[0], moments)
    return _Rescalable(k_factor(ungapped, matrix), fine, SCALE / FINE * matrix.ideal_lambda / ungapped[0], moments)


@functools.cache
def _matrix_log_ratios(matrix: Matrix) -> NDArray[np.int32]:
    ratios = matrix.frequency_ratios
    fine = np.rint(FINE / matrix.ideal_lambda * np.log(np.where(ratios > 0, ratios, 1)))
    return np.where(ratios > 0, fine, FORBIDDEN * FINE).astype(np.int32)
