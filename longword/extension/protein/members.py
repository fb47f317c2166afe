"""Carries segments down a family, from each parent to its children.

A parent's segment is moved through the ties onto the child, and extended again there. The child's segments are those,
and any that its own seeds gave. A copy needs none.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.families import DEEPEST, Families
from longword.extension.protein.segments import SEGMENT, Segments
from longword.extension.protein.ungapped import UngappedRule, extend_one_way
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.simd.ops import get, load, prefetch, put, record_at, store
from longword.sequences.packed import Packed

PAIR = np.dtype([("best", np.int32), ("size", np.int32)])  # its best segment, and how many it has

_NONE = _NO_ROOM = -1
_SHORTEST_OVERLAP = 4  # letters of a segment and a tie
_FADED = 0.7  # of the trigger: a segment that scores less is carried no further
_DIAGONALS = 1 << 12  # that are told apart at a glance
_AHEAD = 6  # seeded segments whose subjects are prefetched


class Descent(NamedTuple):
    """A block's families, with the links by which to walk down them."""

    families: Families
    first_children: NDArray[np.int32]  # or _NONE
    next_siblings: NDArray[np.int32]
    sizes: NDArray[np.int32]  # each protein and its descendants, but for copies
    roots: NDArray[np.int32]  # its representative


class Carried(NamedTuple):
    """Segments by query. Each pair's are together, and roughly in the order of their diagonals."""

    segments: Segments
    pairs: NDArray[np.void]


class _Lineage(NamedTuple):
    """The segments of a protein's ancestors, from the oldest, and then its own."""

    segments: Segments
    ends: NDArray[np.int64]  # [DEEPEST + 2]: of each generation's, after a zero
    latest: NDArray[np.int32]  # [_DIAGONALS]: the last segment on each, which may be another protein's
    earlier: NDArray[np.int32]  # [segments]: what `latest` had before it


class _Walk(NamedTuple):
    rule: UngappedRule
    queries: Packed
    subjects: Packed
    descent: Descent
    seeded: Segments  # by query, subject and diagonal
    owners: NDArray[np.int64]  # their subjects
    lineage: _Lineage
    found: Carried
    counts: NDArray[np.int64]  # [2]: of the segments and the pairs that are found


def descent_of(families: Families) -> Descent:
    size = len(families.parents)
    links, sizes = np.full((2, size), _NONE, np.int32), np.ones(size, np.int32)
    descent = Descent(families, links[0], links[1], sizes, families.parents.copy())
    _link(descent)
    return descent


def carry(
    rule: UngappedRule,
    queries: Packed,
    subjects: Packed,
    descent: Descent,
    sources: tuple[Segments, NDArray[np.int64]],
    likely: int,
) -> Carried:
    """Add what segments give their subjects' descendants, which is `likely` to make about so many.

    `sources` are the segments, by query, subject and diagonal, and their subjects.
    """
    seeded, owners = sources
    found, counts = Carried(np.empty(0, SEGMENT), np.empty(0, PAIR)), np.zeros(2, np.int64)
    done, room = 0, min(likely, 4 * len(seeded)) + 1024
    while done < len(seeded):
        before, found = found, Carried(np.empty(room, SEGMENT), np.empty(room, PAIR))
        for old, new, count in zip(before, found, counts, strict=True):
            new[:count] = old[:count]
        ends, latest = np.zeros(DEEPEST + 2, np.int64), np.zeros(_DIAGONALS, np.int32)
        lineage = _Lineage(np.empty(room, SEGMENT), ends, latest, np.empty(room, np.int32))
        done = _carry_all(_Walk(rule, queries, subjects, descent, seeded, owners, lineage, found, counts), done)
        room *= 3
    return Carried(found.segments[: counts[0]], found.pairs[: counts[1]])


@inline
def _is_copy(families: Families, number: int) -> bool:
    has_ties = get(families.tie_starts, number) != get(families.tie_starts, number + 1)
    return (get(families.parents, number) != number) & (not has_ties)


@kernel
def _link(descent: Descent) -> None:
    for number in range(len(descent.roots) - 1, -1, -1):
        parent = get(descent.families.parents, number)
        if (parent != number) & (not _is_copy(descent.families, number)):
            put(descent.next_siblings, number, get(descent.first_children, parent))
            put(descent.first_children, parent, number)
            put(descent.sizes, parent, get(descent.sizes, parent) + get(descent.sizes, number))
    for number in range(len(descent.roots)):
        put(descent.roots, number, get(descent.roots, get(descent.roots, number)))


@inline
def _tie(families: Families, index: int) -> tuple[int, int, int]:
    tie = record_at(families.ties, index)
    return int64(tie["parent"]), int64(tie["member"]), int64(tie["length"])


@inline
def _diagonal(segment: Any) -> int:
    return int64(segment["subject_start"]) - segment["query_start"]


@inline
def _copy(target: Segments, place: int, source: Segments, index: int) -> None:
    new, old = record_at(target, place), record_at(source, index)
    new["query"], new["query_start"], new["subject_start"] = old["query"], old["query_start"], old["subject_start"]
    new["length"], new["score"], new["gapped_score"] = old["length"], old["score"], old["gapped_score"]
    new["is_weak"] = old["is_weak"]


@inline
def _note_diagonal(lineage: _Lineage, index: int) -> None:
    slot = _diagonal(record_at(lineage.segments, index)) & _DIAGONALS - 1
    put(lineage.earlier, index, get(lineage.latest, slot))
    put(lineage.latest, slot, index)


@inline
def _covers(lineage: _Lineage, span: tuple[int, int], cell: tuple[int, int]) -> bool:
    """Tell whether one of the segments in `span` goes through `cell`."""
    index, end = get(lineage.latest, cell[1] - cell[0] & _DIAGONALS - 1), span[1]
    while span[0] <= index < end:
        segment = record_at(lineage.segments, index)
        inside = cell[0] - segment["query_start"]
        if (_diagonal(segment) == cell[1] - cell[0]) & (inside >= 0) & (inside < segment["length"]):
            return True
        index, end = get(lineage.earlier, index), index
    return False


@inline
def _extend_again(walk: _Walk, query: int, pivot: tuple[int, int], span: tuple[int, int]) -> int:
    """Add to `span` the segment through `pivot`, if it is new and has not faded. Returns their end."""
    if _covers(walk.lineage, span, pivot):
        return span[1]
    left_score, left = extend_one_way(walk.rule, walk.queries.letters, walk.subjects.letters, pivot, True)
    right_score, right = extend_one_way(walk.rule, walk.queries.letters, walk.subjects.letters, pivot, False)
    if left_score + right_score < _FADED * get(walk.rule.triggers, query):
        return span[1]
    segment = record_at(walk.lineage.segments, span[1])
    segment["query"], segment["query_start"], segment["subject_start"] = query, pivot[0] - left, pivot[1] - left
    segment["score"] = segment["gapped_score"] = left_score + right_score
    segment["length"], segment["is_weak"] = left + right, 0
    _note_diagonal(walk.lineage, span[1])
    return span[1] + 1


@inline
def _take_seeded(walk: _Walk, seeded: tuple[int, int], highest: int, end: int) -> tuple[int, int]:
    """Add those of `seeded` up to the `highest` diagonal, from `end` on. Returns the next of them, and the end."""
    first = seeded[0]
    while first < seeded[1] and _diagonal(record_at(walk.seeded, first)) <= highest:
        _copy(walk.lineage.segments, end, walk.seeded, first)
        _note_diagonal(walk.lineage, end)
        first, end = first + 1, end + 1
    return first, end


@inline
def _first_tie(families: Families, ties: tuple[int, int], offset: int) -> int:
    """Find the last of `ties` that starts by this offset in the parent, or else the first."""
    first, size = ties[0], ties[1] - ties[0]
    while size > 1:
        half = size >> 1
        first, size = first + half * (_tie(families, first + half)[0] <= offset), size - half
    return first


@inline
def _inherit(walk: _Walk, child: int, inherited: tuple[int, int], seeded: tuple[int, int]) -> int:
    """List a child's segments after its parent's, which are `inherited`. Returns their end, or _NO_ROOM."""
    families, segments, first = walk.descent.families, walk.lineage.segments, inherited[1]
    origin, parent_origin = get(walk.subjects.starts, child), get(walk.subjects.starts, get(families.parents, child))
    length, end, taken = get(walk.subjects.starts, child + 1) - origin - 1, first, seeded[0]
    ties = get(families.tie_starts, child), get(families.tie_starts, child + 1)
    for number in range(*inherited):
        if end + ties[1] - ties[0] + seeded[1] - taken >= len(segments):
            return _NO_ROOM
        segment = record_at(segments, number)
        start = segment["subject_start"] - parent_origin
        for index in range(_first_tie(families, ties, start), ties[1]):
            in_parent, in_child, columns = _tie(families, index)
            if in_parent >= start + segment["length"]:
                break
            low, high = (
                max(start, in_parent),
                min(start + segment["length"], in_parent + min(columns, length - in_child)),
            )
            if high - low >= _SHORTEST_OVERLAP:
                middle = low + high >> 1
                pivot = segment["query_start"] + middle - start, origin + in_child + middle - in_parent
                taken, end = _take_seeded(walk, (taken, seeded[1]), pivot[1] - pivot[0], end)
                end = _extend_again(walk, int64(segment["query"]), pivot, (first, end))
    if end + seeded[1] - taken > len(segments):
        return _NO_ROOM
    return _take_seeded(walk, (taken, seeded[1]), 1 << 32, end)[1]


@inline
def _pass_on(walk: _Walk, query: int, span: tuple[int, int]) -> bool:
    """Add a pair's segments to those found: its best, and all that reach the trigger. Tell whether there was room."""
    first = count = get(walk.counts, 0)
    if span[0] == span[1] or count + span[1] - span[0] > len(walk.found.segments):
        return span[0] == span[1]
    segments, best, pair = walk.lineage.segments, 0, record_at(walk.found.pairs, get(walk.counts, 1))
    for number in range(*span):
        best = max(best, int64(record_at(segments, number)["gapped_score"]) << 32 | number)
    for number in range(*span):
        is_best = number == best & 0xFFFFFFFF
        _copy(walk.found.segments, count, segments, number)
        pair["best"] = count if is_best else pair["best"]
        count += is_best | (record_at(segments, number)["score"] >= get(walk.rule.triggers, query))
    pair["size"] = count - first
    put(walk.counts, 0, count)
    put(walk.counts, 1, get(walk.counts, 1) + 1)
    return True


@inline
def _seeded_end(walk: _Walk, first: int, query: int, subject: int) -> int:
    while first < len(walk.seeded) and get(walk.owners, first) == subject:
        if record_at(walk.seeded, first)["query"] != query:
            break
        first += 1
    return first


@inline
def _is_due(walk: _Walk, first: int, query: int, ancestor: int) -> bool:
    """Tell whether seeded segment `first` is this query's, and lies in a descendant of `ancestor`."""
    if first == len(walk.seeded) or record_at(walk.seeded, first)["query"] != query:
        return False
    number, parents = get(walk.owners, first), walk.descent.families.parents
    while number > ancestor and get(parents, number) != number:
        number = get(parents, number)
    return number == ancestor


@inline
def _descend(walk: _Walk, first: int) -> int:
    """Visit the subject of seeded segment `first`, and its descendants. Returns the end of theirs, or _NO_ROOM."""
    (families, first_children, next_siblings, _, _), ends = walk.descent, walk.lineage.ends
    query, number, depth = int64(record_at(walk.seeded, first)["query"]), get(walk.owners, first), 0
    while True:
        last, inherited = _seeded_end(walk, first, query, number), (get(ends, max(depth - 1, 0)), get(ends, depth))
        end = _inherit(walk, number, inherited, (first, last))
        if end == _NO_ROOM or not _pass_on(walk, query, (inherited[1], end)):
            return _NO_ROOM
        first = last
        put(ends, depth + 1, end)
        if get(first_children, number) != _NONE and depth < DEEPEST:
            if end > inherited[1] or _is_due(walk, first, query, number):
                number, depth = get(first_children, number), depth + 1
                continue
        while depth > 0 and get(next_siblings, number) == _NONE:
            number, depth = get(families.parents, number), depth - 1
        if depth == 0:
            return first
        number = get(next_siblings, number)


@kernel
def _carry_all(walk: _Walk, first: int) -> int:
    """Carry the seeded segments from `first` on, a family at a time, and return the first that found no room."""
    while first < len(walk.seeded):
        coming = get(walk.owners, min(first + _AHEAD, len(walk.seeded) - 1))
        prefetch(walk.descent.families.parents, coming)
        prefetch(walk.descent.families.tie_starts, coming)
        prefetch(walk.descent.first_children, coming)
        counts, last = load(walk.counts, 0, 2), _descend(walk, first)
        if last == _NO_ROOM:
            store(walk.counts, 0, counts)
            break
        first = last
    return first
