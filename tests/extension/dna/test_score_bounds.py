"""The bounds on short queries' segments equal plain dynamic programming, and change no report."""

import numpy as np
import pytest

from longword.extension.dna.score_bounds import GAPLESS, MOST_ROWS, bound_short_rays
from longword.extension.dna.spans import SPAN
from longword.search.dna import pairs
from tests.dna import blemished, in_memory, mutated, piece, prepared, random_dna, records, report, settings_of

COSTS = [(2, -3, 5, 2), (1, -3, 5, 2), (1, -1, 2, 1), (4, -5, 3, 5), (2, -3, 0, 4)]


def options_of(costs):
    return {"task": "blastn", **dict(zip(("reward", "penalty", "gapopen", "gapextend"), costs, strict=True))}


def plain_ray(scoring, query, subject):
    """The gapless best and its length, the best with gaps that are cheaper by one, and the former's deepest fall."""
    opening, extension = scoring.gap_open - 1 + scoring.gap_extend, scoring.gap_extend
    cells = [0, *(-opening - column * extension for column in range(len(subject)))]
    verticals, path, bests = [-(10**6)] * len(cells), [0], [0]
    for row, letter in enumerate(query):
        scores = [scoring.match if letter == other else scoring.mismatch for other in subject]
        verticals = [max(gap - extension, cell - opening) for gap, cell in zip(verticals, cells, strict=True)]
        above, cells, horizontal = cells, verticals[:1], -(10**6)
        for column, score in enumerate(scores):
            horizontal = max(horizontal - extension, cells[-1] - opening)
            cells.append(max(above[column] + score, verticals[column + 1], horizontal))
        path.append(path[-1] + scores[row])
        bests.append(max(bests[-1], *cells))
    length = int(np.argmax(path))
    return max(path), length, bests[-1], max([0, *(bests[row] - path[row + 1] for row in range(length))])


@pytest.mark.vector
@pytest.mark.parametrize("costs", COSTS[:4])
def test_verdicts_equal_plain_dynamic_programming(costs):
    rng = np.random.default_rng(sum(costs))
    subject, cases = random_dna(rng, 3000, "AACGTT"), []
    for anchor in rng.integers(500, 2500, 70).tolist():
        sides = (subject[anchor - rng.integers(1, 40) : anchor], subject[anchor : anchor + rng.integers(1, 40)])
        cases.append(
            (anchor, *(mutated(rng, side, rng.choice([0, 0.1, 0.5]), rng.choice([0, 0.05])) for side in sides))
        )
    texts = [left + right for _, left, right in cases]
    queries, subjects = prepared(texts, in_memory([subject]), settings_of(**options_of(costs)))
    scoring, spans, bounds, falls = queries.pairs.scoring, np.zeros(len(cases), SPAN), [], []
    for strand, (anchor, left, right) in enumerate(cases):
        before = plain_ray(scoring, left[::-1], subject[:anchor][::-1][:130])
        after = plain_ray(scoring, right, subject[anchor:][:130])
        place = queries.strands.sequences.bounds[strand, 0] + len(left)
        box = place - before[1], place + after[1], anchor - before[1], anchor + after[1]
        spans[strand] = strand, 0, *box, place, anchor, 0, 0, before[0] + after[0], 0
        bounds.append(before[2] + after[2])
        falls.append(max(before[3], after[3]))
    bounds, falls = np.array(bounds), np.array(falls)
    cutoffs, xdrop = bounds + rng.integers(0, 2, len(cases)), -scoring.mismatch

    kept = bound_short_rays(scoring, xdrop, cutoffs, queries.strands, subjects, spans.copy())
    assert kept["strand"].tolist() == np.flatnonzero(cutoffs == bounds).tolist()
    kept = bound_short_rays(scoring, xdrop, 0 * cutoffs, queries.strands, subjects, spans.copy())
    is_gapless = (bounds == spans["score"]) & (falls <= xdrop)
    assert (kept["script_length"] == GAPLESS).tolist() == is_gapless.tolist() and 5 < is_gapless.sum() < 65


@pytest.mark.parametrize("costs", COSTS)
def test_reports_are_those_of_extending_every_segment(monkeypatch, costs):
    rng = np.random.default_rng(sum(costs))
    source = random_dna(rng, 600) + "CA" * 20 + random_dna(rng, 600, "AAAT") + random_dna(rng, 600)
    subjects = [blemished(rng, mutated(rng, piece(rng, source, 10, 1500), 0.04, 0.02), 0.001) for _ in range(12)]
    queries = [blemished(rng, mutated(rng, piece(rng, source, 12, MOST_ROWS + 30), 0.03, 0.01)) for _ in range(40)]
    database = in_memory([source, *subjects])
    for options in ({}, {"word_size": 9, "xdrop_gap": 6}, {"lcase_masking": True, "soft_masking": False}):
        with monkeypatch.context() as patch:
            bounded = report(records(queries), database, **options_of(costs), **options)
            patch.setattr(pairs, "bound_short_rays", lambda *arguments: arguments[-1])
            assert bounded == report(records(queries), database, **options_of(costs), **options)
        assert bounded.count(b"\n") > 100
