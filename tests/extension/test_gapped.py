"""The bands, the X-drop alignment and Smith-Waterman."""

import numpy as np
import pytest

from longword.extension.banded import ANCHOR_SPACING, BandRule, extend_in_bands
from longword.extension.exhaustive import SATURATED, into_lanes, local_ends, local_scores
from longword.extension.gapped import NO_ROOM, GappedRule, load_subject, new_trellis
from longword.extension.scoring import Scoring
from longword.extension.traceback import align
from longword.extension.ungapped import SEGMENT
from longword.jit import kernel
from longword.results import MATCH
from longword.sequences.packed import pack
from tests import reference
from tests.extension.test_ungapped import lopsided_matrix
from tests.proteins import family, mutated, random_protein

pytestmark = pytest.mark.vector
compiled_load, compiled_align = kernel(load_subject), kernel(align)


@pytest.mark.parametrize(
    ("rows", "half_width", "gap_open", "gap_extend"), [(16, 8, 11, 1), (48, 16, 5, 2), (6, 10, 9, 1)]
)
def test_bands_equal_the_plain_one(rows, half_width, gap_open, gap_extend):
    rng = np.random.default_rng(rows)
    matrix, originals = lopsided_matrix(rng), [random_protein(rng, length) for length in (120, 9, 70)]
    subjects = pack([mutated(rng, originals[number % 3], rng.uniform(0, 0.9), 0.04) for number in range(330)])
    queries, cutoffs, growth = pack(originals), np.array([70, 20, 50]), 25
    segments, expected, linkable = [], [], 50
    for number, query in enumerate(originals):
        for owner in range(number, subjects.size, 3):
            subject = subjects.sequence(owner)
            shared = min(len(query), len(subject))
            start = (
                20 if number == 0 and owner % 4 and shared > 30 else rng.integers(0, shared)
            )  # 20 overfills the lanes
            length, score = min(10 if start == 20 else rng.integers(1, 12), shared - start), rng.integers(1, 55)
            segments.append(
                (number, queries.starts[number] + start, subjects.starts[owner] + start, length, score, score, 0)
            )
            if score >= cutoffs[number]:
                expected.append(segments[-1])
                continue
            middle = start + length // 2
            rounded = (middle + ANCHOR_SPACING // 2) // ANCHOR_SPACING * ANCHOR_SPACING
            anchor = rounded if start <= rounded <= start + length else middle
            (left, left_edge), (right, right_edge) = (
                reference.banded(matrix, *pair, gap_open, gap_extend, rows, half_width)
                for pair in ((query[:anchor][::-1], subject[:anchor][::-1]), (query[anchor:], subject[anchor:]))
            )
            if (
                left + right >= cutoffs[number]
                or max(left_edge + right, left + right_edge) >= growth
                or 127 in (left, right)
            ):
                expected.append((*segments[-1][:5], max(score, left + right), 0))
            elif max(score, left + right) >= linkable:
                expected.append((*segments[-1][:5], max(score, left + right), 1))
    assert 50 < len(expected) < len(segments) - 10

    rule = BandRule(Scoring(matrix.ravel(), gap_open, gap_extend), rows, half_width, growth)
    assert (
        extend_in_bands([rule], queries, subjects.letters, np.array(segments, SEGMENT), cutoffs, linkable).tolist()
        == expected
    )


def aligned_pair(rule, query, subject, anchor, traceback, cells=1 << 22):
    queries, subjects = pack([query, query]), pack([subject, subject])  # neighbours that would align
    trellis = new_trellis(len(query), len(subject), cells)
    compiled_load(trellis, subjects.letters, subjects.starts[0], len(subject))
    origin = queries.starts[0]
    found = compiled_align(rule, queries.letters, (origin + anchor[0], anchor[1]), len(subject), trellis, traceback)
    box = found.query_start - origin, found.query_end - origin, found.subject_start, found.subject_end
    return found.score, box, trellis.runs[found.first_run : found.last_run].tolist()


@pytest.mark.parametrize(
    ("scale", "gap_open", "gap_extend", "xdrop"), [(1, 11, 1, 38), (32, 11, 1, 65), (32, 13, 3, 500), (1, 5, 2, 4)]
)
def test_xdrop_alignments_equal_the_plain_ones_and_rescore(scale, gap_open, gap_extend, xdrop):
    rng = np.random.default_rng(xdrop)
    matrix, costs = lopsided_matrix(rng).astype(np.int16) * scale, (gap_open * scale, gap_extend * scale)
    rule, gapped = GappedRule(matrix.ravel(), *costs, xdrop * scale), 0
    for _ in range(40):
        query = random_protein(rng, rng.integers(1, 170))
        subject = mutated(rng, query, rng.uniform(0, 0.8), 0.05)
        offset = rng.integers(0, len(query) + 1)
        anchor = offset, int(np.clip(offset + rng.integers(-2, 3), 0, len(subject)))
        left = reference.xdrop_extension(
            matrix, query[: anchor[0]][::-1], subject[: anchor[1]][::-1], *costs, rule.xdrop
        )
        right = reference.xdrop_extension(matrix, query[anchor[0] :], subject[anchor[1] :], *costs, rule.xdrop)
        box = anchor[0] - left[1], anchor[0] + right[1], anchor[1] - left[2], anchor[1] + right[2]
        assert aligned_pair(rule, query, subject, anchor, False)[:2] == (left[0] + right[0], box)

        score, traced, script = aligned_pair(rule, query, subject, anchor, True)
        assert score == reference.rescore(
            matrix, query[traced[0] : traced[1]], subject[traced[2] : traced[3]], script, *costs
        )
        assert score >= left[0] + right[0]  # more only if a gap at the anchor was joined or trimmed
        assert traced == box or 0 in (left[0], right[0])
        assert not script or script[0] & 3 == script[-1] & 3 == MATCH
        gapped += len(script) > 1
    assert gapped > 10 or xdrop < gap_open


def test_scores_beyond_16_bits_and_a_trellis_that_is_too_small():
    rng = np.random.default_rng(0)
    matrix, query = lopsided_matrix(rng).astype(np.int16) * 32, random_protein(rng, 3000, odd_letters=0)
    rule = GappedRule(matrix.ravel(), 352, 32, 2000)
    whole = matrix[query, query].sum(dtype=np.int64), (0, 3000, 0, 3000), [3000 << 2 | MATCH]
    assert aligned_pair(rule, query, query, (1000, 1000), True) == whole
    assert aligned_pair(rule, query, query, (1000, 1000), True, cells=100)[0] == NO_ROOM


@pytest.mark.parametrize(("gap_open", "gap_extend"), [(11, 1), (2, 2)])
def test_smith_waterman_equals_the_plain_one(gap_open, gap_extend):
    rng = np.random.default_rng(gap_open)
    matrix, ((query,), subjects) = lopsided_matrix(rng), family(rng, 1, 30, 45, lengths=(80, 90))
    expected = np.array(
        [reference.smith_waterman(matrix, query, subject, gap_open, gap_extend) for subject in subjects]
    )
    assert expected[:, 0].max() > SATURATED
    scoring, lanes = (
        Scoring(matrix.ravel(), gap_open, gap_extend),
        into_lanes(pack(subjects), np.arange(len(subjects))),
    )
    query = pack([query]).sequence(0)
    assert np.array_equal(local_scores(scoring, query, lanes), np.minimum(expected[:, 0], SATURATED))
    assert np.array_equal(local_ends(scoring, query, lanes).T, expected)
