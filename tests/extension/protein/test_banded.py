from collections import Counter

import numpy as np
import pytest

from longword.extension.protein.band_lanes import ANCHOR, ANCHOR_SPACING, BandRule, extend_anchors, lane_buffers
from longword.extension.protein.banded import CLASS_EDGES, Cutoffs, extend_in_bands
from longword.extension.protein.segments import SEGMENT
from longword.kernels.jit import kernel
from longword.scoring.rows import Scoring
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import by_letter_or_position, lopsided_matrix, mutated, random_protein, scores_for

pytestmark = pytest.mark.vector
compiled_extend = kernel(extend_anchors)


def plain_side(matrix, rule, query, subject, offsets, side):
    pair = (
        letters[offset:] if side else letters[:offset][::-1]
        for letters, offset in zip((query, subject), offsets, strict=True)
    )
    return reference.banded(matrix, *pair, *rule.scoring[1:], rule.rows, rule.half_width)


@pytest.mark.parametrize(
    ("rows", "half_width", "gap_open", "gap_extend", "length"),
    [(16, 8, 11, 1, 131), (40, 3, 11, 1, 96), (48, 16, 5, 2, 130), (8, 10, 9, 1, 9), (224, 32, 11, 1, 300)],
)
@by_letter_or_position
def test_each_lane_equals_the_plain_band_whenever_it_joins(rows, half_width, gap_open, gap_extend, length, by_position):
    rng = np.random.default_rng(rows)
    queries = pack([query := random_protein(rng, length)])
    matrix, scored = scores_for(rng, queries, by_position)
    rule = BandRule(Scoring(matrix.ravel(), gap_open, gap_extend), rows, half_width, 0)
    subjects = pack([mutated(rng, query, rng.uniform(0, 0.9), 0.04) for _ in range(100 if rows < 100 else 30)])
    offsets = np.sort(rng.integers(0, length // ANCHOR_SPACING + 1, subjects.size)) * ANCHOR_SPACING
    subject_offsets = np.clip(offsets + rng.integers(-3, 4, subjects.size), 0, subjects.lengths)
    subject_offsets[0], subject_offsets[-1] = 0, subjects.lengths[-1]  # so that some lanes run off the letters
    anchors = np.zeros(subjects.size, ANCHOR)
    anchors["query_position"] = queries.starts[0] + offsets
    anchors["subject_position"] = subjects.starts[:-1] + subject_offsets
    ends, chosen = (int(queries.starts[0]), int(queries.starts[1] - 1)), np.arange(subjects.size, dtype=np.int32)
    for side in (0, 1):
        compiled_extend(rule, (queries.letters, subjects.letters), ends, (anchors, chosen), side, lane_buffers())
        assert list(zip(anchors["best"][:, side].tolist(), anchors["edge"][:, side].tolist(), strict=True)) == [
            plain_side(matrix, rule, scored.sequence(0), subjects.sequence(number), pair, side)
            for number, pair in enumerate(zip(offsets, subject_offsets, strict=True))
        ]


def plain_verdict(matrix, rules, query, subject, segment, cutoff, linkable):
    """Why the segment is kept, if it is, and its score."""
    start, length, score = segment
    is_near_an_end = start < ANCHOR_SPACING or start + ANCHOR_SPACING > len(subject)
    if score >= cutoff or (length < ANCHOR_SPACING and is_near_an_end):
        return "at once", score
    anchor = min(start + length // 2 + ANCHOR_SPACING // 2, len(query)) // ANCHOR_SPACING * ANCHOR_SPACING
    sides, results = [0, 1], [None, None]
    for rule in rules:
        for side in sides:
            results[side] = plain_side(matrix, rule, query, subject, (anchor, anchor), side)
        total = results[0][0] + results[1][0]
        sides = [
            one for one in (0, 1) if results[one][1] + results[1 - one][0] >= rule.growth or 127 in results[one][:1]
        ]
        if total >= cutoff:
            return "reaches", max(score, total)
        if not sides:
            return "weak" if max(score, total) >= linkable else None, max(score, total)
    return "outgrows", max(score, total)


@pytest.mark.parametrize("linkable", [40, 1 << 30])
def test_segments_are_judged_as_by_the_plain_bands(linkable):
    rng = np.random.default_rng(linkable)
    matrix, originals = lopsided_matrix(rng), [random_protein(rng, length) for length in (130, 9, 66, 520)]
    owners = rng.choice(4, 1700, p=[0.8, 0.05, 0.1, 0.05])  # the first has more anchors than are fetched together
    subjects = pack([mutated(rng, originals[number], rng.uniform(0.3, 1), 0.04) for number in owners])
    queries, scoring = pack(originals), Scoring(matrix.ravel(), 11, 1)
    cutoffs = np.array([[64], [14], [44], [40]]) + [0, *range(len(CLASS_EDGES))] * np.array(3)
    rules = [BandRule(scoring, 8, 2, 10), BandRule(scoring, 16, 4, 20), BandRule(scoring, 32, 8, 30)]
    segments, expected, reasons = [], [], Counter()
    for place in np.argsort(owners, kind="stable"):
        number, subject = owners[place], subjects.sequence(place)
        shared = min(len(originals[number]), len(subject))
        start = rng.integers(0, shared)
        length, score = min(rng.integers(1, 20), shared - start), rng.integers(1, 70)
        ends = number, queries.starts[number] + start, subjects.starts[place] + start, length
        cutoff = cutoffs[number, np.searchsorted(CLASS_EDGES, len(subject), "right")]
        reason, best = plain_verdict(
            matrix, rules, originals[number], subject, (start, length, score), cutoff, linkable
        )
        segments.append((*ends, score, score, 0))
        expected += [(*ends, score, best, reason == "weak")] * bool(reason)
        reasons[reason] += 1
    assert len(reasons) == 4 + (linkable < 100) and min(reasons.values()) > 10

    kept = extend_in_bands(rules, queries, subjects.letters, np.array(segments, SEGMENT), Cutoffs(cutoffs, linkable))
    assert kept.tolist() == expected
