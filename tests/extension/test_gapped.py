"""The X-drop alignment and its traceback."""

import numpy as np
import pytest

from longword.alignments.edit_scripts import MATCH
from longword.extension.gapped import NO_ROOM, GappedRule, new_dp_matrix
from longword.extension.protein.gapped import align, load_subject
from longword.kernels.jit import kernel
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import by_letter_or_position, lopsided_matrix, mutated, random_protein, scores_for

pytestmark = pytest.mark.vector
compiled_load, compiled_align = kernel(load_subject), kernel(align)


def aligned_pair(rule, query, subject, anchor, traceback, cells=1 << 22):
    queries, subjects = pack([query, query]), pack([subject, subject])  # neighbours that would align
    dp = new_dp_matrix(len(query), len(subject), cells)
    compiled_load(dp, subjects.letters, subjects.starts[0], len(subject))
    origin = queries.starts[0]
    found = compiled_align(rule, queries.letters, (origin + anchor[0], anchor[1]), len(subject), dp, traceback)
    box = found.query_start - origin, found.query_end - origin, found.subject_start, found.subject_end
    return found.score, box, dp.runs[found.first_run : found.last_run].tolist()


@pytest.mark.parametrize(
    ("scale", "gap_open", "gap_extend", "xdrop"), [(1, 11, 1, 38), (32, 11, 1, 65), (32, 13, 3, 500), (1, 5, 2, 4)]
)
@by_letter_or_position
def test_xdrop_alignments_equal_the_plain_ones_and_rescore(scale, gap_open, gap_extend, xdrop, by_position):
    rng, costs, gapped = np.random.default_rng(xdrop), (gap_open * scale, gap_extend * scale), 0
    for _ in range(40):
        query = random_protein(rng, rng.integers(1, 170))
        table, scored = scores_for(rng, pack([query, query]), by_position)
        matrix, rows = table.astype(np.int16) * scale, scored.sequence(0)
        rule = GappedRule(matrix.ravel(), *costs, xdrop * scale)
        subject = mutated(rng, query, rng.uniform(0, 0.8), 0.05)
        offset = rng.integers(0, len(query) + 1)
        anchor = offset, int(np.clip(offset + rng.integers(-2, 3), 0, len(subject)))
        left = reference.xdrop_extension(
            matrix, rows[: anchor[0]][::-1], subject[: anchor[1]][::-1], *costs, rule.xdrop
        )
        right = reference.xdrop_extension(matrix, rows[anchor[0] :], subject[anchor[1] :], *costs, rule.xdrop)
        box = anchor[0] - left[1], anchor[0] + right[1], anchor[1] - left[2], anchor[1] + right[2]
        assert aligned_pair(rule, query, subject, anchor, False)[:2] == (left[0] + right[0], box)

        score, traced, script = aligned_pair(rule, query, subject, anchor, True)
        assert score == reference.rescore(
            matrix, rows[traced[0] : traced[1]], subject[traced[2] : traced[3]], script, *costs
        )
        assert score >= left[0] + right[0]  # more only if a gap at the anchor was joined or trimmed
        assert traced == box or 0 in (left[0], right[0])
        assert not script or script[0] & 3 == script[-1] & 3 == MATCH
        gapped += len(script) > 1
    assert gapped > 10 or xdrop < gap_open


def test_scores_beyond_16_bits_and_a_dp_matrix_that_is_too_small():
    rng = np.random.default_rng(0)
    matrix, query = lopsided_matrix(rng).astype(np.int16) * 32, random_protein(rng, 3000, odd_letters=0)
    rule = GappedRule(matrix.ravel(), 352, 32, 2000)
    whole = matrix[query, query].sum(dtype=np.int64), (0, 3000, 0, 3000), [3000 << 2 | MATCH]
    assert aligned_pair(rule, query, query, (1000, 1000), True) == whole
    assert aligned_pair(rule, query, query, (1000, 1000), True, cells=100)[0] == NO_ROOM
