"""Carrying segments down families, against a plain version."""

import numpy as np
import pytest

from longword.extension.protein import members
from longword.extension.protein.filter import window_filter
from longword.extension.protein.segments import SEGMENT
from longword.extension.protein.ungapped import UngappedRule
from longword.sequences.alphabet import SENTINEL
from longword.sequences.packed import pack
from tests.families import kindred, ties_of, with_families
from tests.proteins import by_letter_or_position, mutated, records, scores_for

pytestmark = [pytest.mark.vector, pytest.mark.usefixtures("reused_memory")]

XDROP, TRIGGER = 16, 30


def plain_segment(score_at, pivot):
    """The first cell, the length and the score of an X-drop extension both ways."""
    sides = []
    for step, first in ((-1, -1), (1, 0)):
        total = best = length = done = 0
        while (score := score_at(pivot[0] + first + step * done, pivot[1] + first + step * done)) is not None:
            total, done = total + score, done + 1
            if best - total >= XDROP:
                break
            best, length = (total, done) if total > best else (best, length)
        sides.append((best, length))
    return pivot[0] - sides[0][1], pivot[1] - sides[0][1], sides[0][1] + sides[1][1], sides[0][0] + sides[1][0]


def plain_carry(block, score_at, seeded):
    """Each subject's segments for one query. `seeded` has each subject's own, by diagonal."""
    starts, found = block.sequences.starts.tolist(), {}
    for number, parent in enumerate(block.families.parents.tolist()):
        waiting, own = list(seeded.get(number, [])), []
        for row, column, length, _ in found.get(parent, []):
            start = column - starts[parent]
            for in_parent, in_child, size in ties_of(block.families, number):
                low, high = max(start, in_parent), min(start + length, in_parent + size)
                if high - low < members._SHORTEST_OVERLAP:
                    continue
                pivot = row + (low + high) // 2 - start, starts[number] + in_child + (low + high) // 2 - in_parent
                while waiting and waiting[0][1] - waiting[0][0] <= pivot[1] - pivot[0]:
                    own.append(waiting.pop(0))
                if not any(pivot[0] - one[0] == pivot[1] - one[1] in range(one[2]) for one in own):
                    own += [one for one in [plain_segment(score_at, pivot)] if one[3] >= members._FADED * TRIGGER]
        found[number] = own + waiting
    return found


@by_letter_or_position
@pytest.mark.parametrize("likely", [0, 10**6])
def test_carrying_equals_the_plain_version(by_position, likely):
    rng = np.random.default_rng([by_position, likely])
    founders, proteins = kindred(rng, 3, 500, (400, 600))
    (block,) = with_families(records(proteins)).family_blocks
    queries, subjects = pack([mutated(rng, founder, 0.2, 0.02) for founder in founders * 2]), block.sequences
    table, rows = scores_for(rng, queries, by_position)

    def score_at(row, column):
        is_inside = queries.letters[row] != SENTINEL and subjects.letters[column] != SENTINEL
        return int(table[rows.letters[row], subjects.letters[column]]) if is_inside else None

    sources, owners, expected = [], [], []
    for query in range(queries.size):
        words = {queries.letters[row : row + 4].tobytes(): row for row in range(*queries.starts[query : query + 2])}
        seeded = {}
        for number in sorted({*range(block.size)} - {*block.families.copies()}):
            if rng.random() < (0.8 if block.families.parents[number] == number else 0.1):
                columns = range(subjects.starts[number], subjects.starts[number + 1] - 4)
                cells = [(words.get(subjects.letters[column : column + 4].tobytes()), column) for column in columns]
                own = {plain_segment(score_at, cell) for cell in cells if cell[0]}
                seeded[number] = sorted((one for one in own if one[3] >= TRIGGER), key=lambda s: (s[1] - s[0], s))
                sources += [(query, *one, one[3], 0) for one in seeded[number]]
                owners += [number] * len(seeded[number])
        for own in filter(None, plain_carry(block, score_at, seeded).values()):
            best = max(range(len(own)), key=lambda place, own=own: (own[place][3], place))
            passed = [(query, *one) for place, one in enumerate(own) if one[3] >= TRIGGER or place == best]
            expected.append((passed, (query, *own[best])))

    triggers = np.full(queries.size, TRIGGER)
    rule = UngappedRule(window_filter(table, 0, queries, triggers), XDROP, triggers)
    given = np.array(sources, SEGMENT), np.array(owners)
    segments, pairs = members.carry(rule, queries, subjects, members.descent_of(block.families), given, likely)
    listed, ends = [one[:5] for one in segments.tolist()], pairs["size"].cumsum()
    assert [(listed[end - size : end], listed[best]) for (best, size), end in zip(pairs, ends, strict=True)] == expected
    assert len(segments) > 1024
    assert len(pairs) > 2 * len({(one[0], owner) for one, owner in zip(sources, owners, strict=True)})
