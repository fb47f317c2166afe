"""PSI-BLAST's construction, as close to its definitions as it can be."""

import math
from collections import Counter
from itertools import groupby

import numpy as np

from longword.scoring.matrices import BACKGROUND
from longword.sequences.alphabet import CODES, LETTERS, UNKNOWN
from longword.sequences.pssm import GAP, UNCOVERED
from tests.proteins import random_protein


def random_msa(rng, rows, length, odd_letters=0.02):
    """With near copies, gaps, and rows that cover the query in several pieces."""
    msa = [random_protein(rng, length, odd_letters)]
    for _ in range(rows):
        changes = rng.random(length) < rng.choice([0, 0.03, 0.08, 0.3, 0.6])
        row = np.where(changes, random_protein(rng, length, odd_letters), msa[rng.integers(len(msa))])
        for symbol, longest in [(GAP, 6)] * rng.integers(3) + [(UNCOVERED, length // 2 + 2)] * rng.integers(3):
            row[max(rng.integers(-length // 4, length), 0) :][: rng.integers(1, longest)] = symbol
        msa.append(row)
    return np.array(msa, np.uint8)


def runs(flags):
    return [list(columns) for flag, columns in groupby(range(len(flags)), flags.__getitem__) if flag]


def purged(msa):
    msa = msa.copy()
    pairs = [(kept, kept + step) for step in range(1, len(msa)) for kept in range(1, len(msa) - step)]
    for kept, row in [*((0, row) for row in range(1, len(msa))), *pairs]:
        for run in runs((msa[row] != UNCOVERED) | (msa[kept] != UNCOVERED) & (kept > 0)):
            known = [column for column in run if UNKNOWN not in (msa[kept, column], msa[row, column])]
            if known and (msa[kept, known] == msa[row, known]).sum() / len(known) >= (0.94 if kept else 1):
                msa[row, known[0] if run[0] else 0 : run[-1] + 1] = UNCOVERED
    return msa[(msa != UNCOVERED).any(axis=1)]


def block_around(rows, column):
    own = [next(run for run in runs(row != UNCOVERED) if column in run) for row in rows]
    return rows[:, max(run[0] for run in own) : min(run[-1] for run in own) + 1]


def observations(block, background):
    counts = sorted(min(len({*column} - {GAP, UNKNOWN}), 20) for column in block.T.tolist())
    expected = [20 - ((1 - background) ** draws).sum() for draws in range(400)]
    return max(min(np.interp(np.mean(counts[len(counts) // 2 :]), expected, range(400), right=400), len(block)) - 1, 0)


def targets(msa, matrix, pseudocount, counts_query):
    found, own = np.zeros((msa.shape[1], 20)), matrix.background
    for column in range(msa.shape[1]):
        rows = msa[(msa[:, column] != UNCOVERED) & (np.arange(len(msa)) >= 1 - counts_query)]
        if len(rows) <= counts_query or (counts_query and msa[0, column] == UNKNOWN):
            continue
        block = block_around(rows, column)
        tallies = [Counter(cells) for cells in block.T.tolist()]
        weights = [sum(1 / (len(n) * n[one]) for n, one in zip(tallies, row, strict=True)) for row in block.tolist()]
        f = np.bincount(rows[:, column], np.array(weights) / sum(weights), CODES)
        f[:20] += f[GAP] * BACKGROUND
        alpha, beta = observations(block, own), pseudocount
        if not pseudocount:
            mixed = (alpha * f[:20] + 5.5 * own) / (alpha * f[:20] + 5.5 * own).sum()
            part = 0.0457 / max((mixed * np.log(mixed / own))[mixed > 1e-4].sum(), 1e-4) ** 0.8
            alpha, beta = (alpha, 500 * part / (1 - part)) if part < 0.9995 else (0, 30)
        prior = BACKGROUND * (matrix.frequency_ratios[:20, : len(LETTERS)] @ f[: len(LETTERS)])
        found[column] = (alpha * f[:20] + beta * prior) / (alpha + beta)
    return found


def scaled(fine, lambda_):
    """Scale the scores to `lambda_`, going by the rows and columns of standard letters."""

    def scores(factor):
        return np.sign(fine) * np.floor(np.abs(factor * fine / 200) + 0.5)

    def is_too_low(factor):
        return (np.exp(lambda_ * scores(factor)) @ BACKGROUND).mean() < 1

    step = math.copysign(0.05, is_too_low(1) - 0.5)
    while is_too_low(1 + step) == is_too_low(1):
        step *= 2
    low, high = sorted((1, 1 + step))
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return scores(middle)
