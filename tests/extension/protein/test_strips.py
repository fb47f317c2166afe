import numpy as np
import pytest

from longword.extension.protein.strips import BAND_UNIT, HIGHEST_ENTRY, STEP, StripRule, strip_buffers, strip_score
from longword.kernels.jit import kernel
from longword.sequences.alphabet import CODES, LETTERS, SENTINEL
from longword.sequences.packed import pack
from tests.proteins import by_letter_or_position, lopsided_matrix, mutated, random_protein

pytestmark = pytest.mark.vector
compiled = kernel(strip_score)


def plain_strip_score(rows, window, diagonals, subject, costs):
    """`rows` [STEP, strips * STEP, CODES] are the scores of each row, for each phase of the columns."""
    gap_open, extend, slip = costs
    blocks, best = np.arange(diagonals // STEP), 0
    cells, entry, vertical = np.zeros((len(blocks), STEP), int), np.zeros(len(blocks), int), np.zeros(len(blocks), int)
    for row in range(0, rows.shape[1], STEP):
        columns = row + blocks * STEP // BAND_UNIT * BAND_UNIT
        moves = (columns < subject[1]) & (columns + BAND_UNIT + STEP > subject[0])
        met = {one: one + np.arange(diagonals) for one in range(row, row + STEP)}
        sums = sum(rows[places % STEP, one, window[places]] for one, places in met.items()).reshape(-1, STEP)
        above = np.append(vertical[1:], 0)
        matched = (cells + sums).max(axis=1)
        cells[moves] = (np.maximum(cells, np.maximum(entry, above - slip)[:, None]) + sums)[moves]
        vertical[moves] = np.maximum(matched - gap_open, above - extend)[moves]
        gaps = np.maximum.accumulate(np.where(moves, matched, 0) + blocks * extend) - blocks * extend - gap_open
        entry[moves] = np.maximum(np.maximum(gaps, vertical), 0)[moves]
        best = max(best, matched[moves].max(initial=0))
    return best


@by_letter_or_position
def test_the_kernel_equals_the_plain_recurrence(by_position):
    rng, scores = np.random.default_rng(30), []
    for _ in range(60):
        query = random_protein(rng, rng.integers(1, 500))
        query[rng.integers(len(query))] = rng.integers(len(LETTERS))
        cut = rng.integers(len(query) + 1)
        subject = np.concatenate([mutated(rng, query[:cut]), random_protein(rng, rng.choice([1, 30, 90])), query[cut:]])
        queries, diagonals, start = pack([query, query]), BAND_UNIT * rng.integers(1, 4), rng.integers(0, 400)
        first = int(queries.starts[0])
        matrices = np.array([lopsided_matrix(rng) * np.int8(2) for _ in range(STEP)]).clip(-HIGHEST_ENTRY, None)
        matrices[:, SENTINEL] = matrices[:, :, SENTINEL] = 0
        table = matrices[rng.integers(STEP, size=len(queries.letters)), queries.letters] if by_position else matrices
        positions = np.minimum(np.arange(len(query) + -len(query) % STEP), len(query)) + first
        rows = np.array([table[positions]] * STEP) if by_position else table[:, queries.letters[positions]]

        buffers = strip_buffers(len(query), diagonals)
        buffers.window[:], buffers.states[:], buffers.by_letter[:] = SENTINEL, 9999, 99
        subject = subject[: max(len(buffers.window) - start, 0)]
        buffers.window[start : start + len(subject)] = subject
        span, costs = (int(start), int(start) + len(subject)), rng.integers([2, 1, 0], [30, 25, 15]).tolist()
        rule = StripRule(table.reshape(-1, CODES).ravel(), *costs)
        scores.append(compiled(rule, queries.letters, (first, first + len(query)), (int(diagonals), *span), buffers))
        assert scores[-1] == plain_strip_score(rows.astype(int), buffers.window, diagonals, span, costs)
    assert min(scores) < 100 and max(scores) > 2000
