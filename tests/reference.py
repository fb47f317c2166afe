"""Plain versions of the fast kernels: slow, and as close to the definitions as they can be."""

import numpy as np

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP
from longword.scoring.compressed import NO_GROUP, with_stand_ins

NOTHING = -(10**9)


def seeds(rule, queries, subjects, broken=()):
    """Every (query position, subject position) that makes a seed, by trying all. `broken` subject words count too."""
    spans = [np.lib.stride_tricks.sliding_window_view(letters, rule.span) for letters in (queries, subjects)]
    query_words, subject_words = (span[:, rule.places] for span in spans)
    query_groups, subject_groups = rule.group_of[query_words], with_stand_ins(rule.group_of)[subject_words]
    found = set()
    query_starts, valid = (np.flatnonzero((rule.group_of[span] != NO_GROUP).all(axis=1)) for span in spans)
    valid = np.union1d(valid, broken).astype(int)
    by_place = np.ascontiguousarray(subject_groups[valid].T)
    for position in query_starts:
        rows = position + rule.places if len(rule.scores) == len(queries) else query_words[position]
        scores = sum(rule.scores[row].take(groups) for row, groups in zip(rows, by_place, strict=True))
        same = (by_place == query_groups[position][:, None]).all(axis=0)
        found |= {(int(position), int(subject)) for subject in valid[same | (scores >= rule.threshold)]}
    return found


def best_segment(scores):
    best = running = 0
    for score in scores:
        running = max(0, running + int(score))
        best = max(best, running)
    return best


def window_score(matrix, query, subject, middle, reach):
    """The best segment through `middle`, a pair of offsets, within `reach` of it and within the two sequences."""
    sides = (query[: middle[0]][::-1], subject[: middle[1]][::-1]), (query[middle[0] :], subject[middle[1] :])
    return sum(ungapped(matrix, one[:reach], other[:reach], 1 << 20)[0] for one, other in sides)


def ungapped(matrix, query, subject, xdrop):
    """The best score of a prefix, and its length."""
    best = best_length = score = 0
    for length, pair in enumerate(zip(query, subject, strict=False), 1):
        score += int(matrix[pair])
        if best - score >= xdrop:
            break
        if score > best:
            best, best_length = score, length
    return best, best_length


def banded(matrix, query, subject, gap_open, gap_extend, rows, half_width):
    """The best score from the origin, and the best on the band's edge, in saturating int8 arithmetic.

    Gaps open only after a match. Outside either sequence every letter scores -128.
    """

    def clip(score):
        return -128 if score < -128 else 127 if score > 127 else score

    opening = gap_open + gap_extend
    cells = {0: 0} | {column: clip(-gap_open - column * gap_extend) for column in range(1, half_width)}
    verticals = {0: clip(-opening)}
    best, edge, row_best = 0, -128, -128
    for row in range(1, min(rows, len(query) + len(query) % 2) + 1):
        row_best = horizontal = -128
        new_cells, new_verticals, even_row = {}, {}, row + row % 2
        for column in range(even_row - half_width, even_row + half_width):
            is_inside = row <= len(query) and 1 <= column <= len(subject)
            score = int(matrix[query[row - 1], subject[column - 1]]) if is_inside else -128
            matched, vertical = clip(cells.get(column - 1, -128) + score), verticals.get(column, -128)
            new_cells[column] = max(matched, vertical, horizontal)
            horizontal = clip(max(horizontal - gap_extend, matched - opening))
            new_verticals[column] = clip(max(vertical - gap_extend, matched - opening))
            row_best = max(row_best, matched)
        cells, verticals = new_cells, new_verticals
        best = max(best, row_best)
        edge = max(edge, cells.get(row + half_width, -128), cells.get(row - half_width, -128))
    return best, max(edge, row_best if rows <= len(query) else -128)


def xdrop_extension(matrix, query, subject, gap_open, gap_extend, xdrop):
    """(score, query letters, subject letters) of the first best cell. A cell more than `xdrop` below the best of
    earlier rows is dead.
    """
    opening = gap_open + gap_extend
    cells = [0] + [-gap_open - column * gap_extend for column in range(1, len(subject) + 1)]
    cells = [cell if cell >= -xdrop else NOTHING for cell in cells]
    verticals = [NOTHING] * len(cells)
    best = (0, 0, 0)
    for row, scores in enumerate(matrix[np.ix_(query, subject)].tolist(), 1):
        floor, above, cells, horizontal = best[0] - xdrop, cells, [], NOTHING
        for column in range(len(subject) + 1):
            verticals[column] = max(verticals[column] - gap_extend, above[column] - opening)
            matched = above[column - 1] + scores[column - 1] if column else NOTHING
            cell = max(matched, verticals[column], horizontal)
            cells.append(cell if cell >= floor else NOTHING)
            horizontal = max(horizontal - gap_extend, cells[-1] - opening)
            if cell > best[0]:
                best = (cell, row, column)
        if max(cells) == NOTHING:
            break
    return best


def smith_waterman(matrix, query, subject, gap_open, gap_extend):
    """(score, query offset, subject offset) of the best cell that comes first by subject offset."""
    cells, horizontals, best = [0] * (len(query) + 1), [NOTHING] * (len(query) + 1), (0, 0, 0)
    for column, scores in enumerate(matrix[np.ix_(query, subject)].T.tolist()):
        before, cells, vertical = cells, [0], NOTHING
        for row in range(1, len(query) + 1):
            horizontals[row] = max(horizontals[row], before[row] - gap_open) - gap_extend
            vertical = max(vertical, cells[-1] - gap_open) - gap_extend
            cells.append(max(0, before[row - 1] + scores[row - 1], horizontals[row], vertical))
            if cells[-1] > best[0]:
                best = (cells[-1], row - 1, column)
    return best


def rescore(matrix, query, subject, script, gap_open, gap_extend):
    """The score of an edit script that must use up both sequences."""
    score = 0
    for run in script:
        length, operation = run >> 2, run & 3
        if operation == MATCH:
            score += int(matrix[query[:length], subject[:length]].sum(dtype=np.int64))
        else:
            score -= gap_open + length * gap_extend
        assert length > 0
        assert operation == QUERY_GAP or length <= len(query)
        assert operation == SUBJECT_GAP or length <= len(subject)
        query, subject = query[length * (operation != QUERY_GAP) :], subject[length * (operation != SUBJECT_GAP) :]
    assert len(query) == len(subject) == 0
    return score


def with_frameshifts(matrix, codons, subject, costs, offsets=None):
    """The best local score. `codons[i]` starts at base i; with `offsets`, i - 3j must be in that range in row j."""
    (gap_open, gap_extend, shift), cells, down, best = costs, {}, {}, 0
    for row, letter in enumerate(subject):
        across = {}
        for base in range(len(codons)) if offsets is None else (3 * row + offset for offset in offsets):
            if not 0 <= base < len(codons):
                continue
            before = [cells.get((base - step, row - 1), 0) - shift * (step != 3) for step in (2, 3, 4)]
            down[base, row] = max(cells.get((base, row - 1), 0) - gap_open, down.get((base, row - 1), 0)) - gap_extend
            across[base] = max(cells.get((base - 3, row), 0) - gap_open, across.get(base - 3, 0)) - gap_extend
            cells[base, row] = max(0, max(before) + int(matrix[codons[base], letter]), down[base, row], across[base])
            best = max(best, cells[base, row])
    return best
