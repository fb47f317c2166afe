"""DIAMOND's measures of an alignment of amino acids against the lengths or the best scores of its sequences."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from longword.report.context import Context
from longword.scoring.matrices import load_matrix
from longword.scoring.statistics import bit_score, gapped_statistics, search_area
from longword.sequences.packed import Record
from longword.sequences.translation import frame_lengths, translate

Reals = NDArray[np.float64]

_IDENTITY_A_SCORE, _LEAST_IDENTITY = 16.56, 11.41  # DIAMOND's line from the score for each letter to a percentage


class RelativeScores:
    """Each method computes the column of its name. Row i has the query `queries[owners[i]]`."""

    def __init__(
        self, hsps: NDArray[np.void], queries: Sequence[Record], owners: NDArray[np.int64], context: Context
    ) -> None:
        self._hsps, self._queries, self._owners, self._database = hsps, queries, owners, context.database
        self._settings = settings = context.settings
        self._matrix = load_matrix(settings.matrix)
        self._statistics = gapped_statistics(self._matrix, settings.gapopen, settings.gapextend)
        lengths = np.array([len(query.letters) for query in queries])[owners]
        self._lengths = (
            frame_lengths(lengths, hsps["query_frame"]),
            frame_lengths(hsps["subject_length"], hsps["subject_frame"]),
        )

    def approx_pident(self) -> Reals:
        hsps = self._hsps
        spans = np.maximum(hsps["query_end"] - hsps["query_start"], hsps["subject_end"] - hsps["subject_start"])
        estimates = (_IDENTITY_A_SCORE * hsps["score"] / spans + _LEAST_IDENTITY).clip(0, 100)
        return np.where(hsps["identities"] == hsps["length"], 100.0, estimates)

    def corrected_bitscore(self) -> Reals:
        """Take from each bit score what the pair's lengths account for."""
        pairs = zip(self._hsps["score"].tolist(), *(lengths.tolist() for lengths in self._lengths), strict=True)
        areas = [math.log2(max(search_area(self._statistics, *pair), math.ulp(0))) for pair in pairs]
        return np.subtract(self._hsps["bits"], areas, dtype=np.float64)

    def normalized_nident(self) -> Reals:
        return np.divide(self._hsps["identities"], np.maximum(*self._lengths), dtype=np.float64)

    def normalized_bitscore_query(self) -> Reals:
        return np.divide(self._hsps["bits"], self._own_bits("query"), dtype=np.float64)

    def normalized_bitscore(self) -> Reals:
        return np.minimum(self.normalized_bitscore_query(), self._hsps["bits"] / self._own_bits("subject"))

    def _own_bits(self, side: str) -> Reals:
        """Score each row's "query" or "subject", or the frame in which it starts, against itself."""
        own_scores = np.maximum(self._matrix.scores.diagonal(), 0)

        @functools.cache
        def bits(number: int, frame: int) -> float:
            letters = (self._queries[number] if side == "query" else self._database.record(number)).letters
            letters = translate(letters, frame, self._settings.genetic_code) if frame else letters
            return bit_score(self._statistics, float(own_scores[letters].sum(dtype=np.int64)))

        numbers = self._owners if side == "query" else self._hsps["subject"]
        return np.array(list(map(bits, numbers.tolist(), self._hsps[f"{side}_frame"].tolist())))
