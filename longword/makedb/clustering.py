"""Sorts proteins into families. Each in turn becomes the child of its closest relative so far, or a representative.

The most typical go first, and copies straight after their original. They come in *waves*: threads tie a wave's proteins
to those of earlier waves, and then one thread enters them. So the result does not depend on the threads.
"""

import queue
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from longword.database.families import LONGEST_TIED, TIE, Bits, Families
from longword.database.lwdb.pool import FoundFamilies
from longword.database.runs import expand, spans, starts_of
from longword.extension.gapped import NO_ROOM, DpMatrix, GappedRule, new_dp_matrix
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, int64, kernel
from longword.kernels.simd.ops import get, put
from longword.makedb.own_words import Lineage, choose_words, climb, mark_words, new_lineage, start_lineage
from longword.makedb.relatives import (
    CANDIDATES,
    Likeness,
    WordHolders,
    count_words,
    enter_words,
    list_holders,
    new_likeness,
    note_short_words,
    prefetch_protein,
    shared_words,
    sum_log_counts,
    take_holder,
    tie,
    word_holders,
)
from longword.scoring.matrices import load_matrix
from longword.sequences.packed import Packed

FAMILY_LETTERS = 1 << 22  # at most, since the least -max_memory must hold a family whole
_WAVES, _WAVE_LETTERS = 512, 1 << 19  # at least, and at most
_GENERATIONS = 6  # below a representative, and one more of copies
_FEWEST_SHARED = 4  # short words, for an alignment to be tried
_LARGEST_OWN = 0.7  # share of a member's words; with more, seeding it all is cheaper than carrying hits to it
_LETTERS_A_TIE = 8  # at least
_GAP_OPEN, _GAP_EXTEND, _XDROP = 11, 1, 60
_CELLS = 1 << 18  # of an alignment, at first
_JOBS_A_THREAD = 3
_COUNTED = 1 << 14  # proteins in a job that counts words

Numbers = NDArray[np.int64]


class _Forest(NamedTuple):
    """The families so far. Arrays are by protein, in the input's order."""

    proteins: Packed
    is_repeat: NDArray[np.bool_]  # it has the hash of the one before it in the order of placing
    parents: NDArray[np.int32]
    roots: NDArray[np.int32]
    depths: NDArray[np.int8]
    family_letters: NDArray[np.int32]  # of the family that it represents
    tie_starts: Numbers
    tie_counts: NDArray[np.int32]
    ties: NDArray[np.void]
    seeded: Bits  # each protein's bits start a byte, so that no two threads share one
    seeded_counts: NDArray[np.int32]
    holders: WordHolders
    rule: GappedRule


class _Workspace(NamedTuple):
    likeness: Likeness
    lineage: Lineage
    dp: DpMatrix


class FamilyFinder:
    def __init__(self, threads: int) -> None:
        self._threads, self._placed = threads, 0
        self._share: float | None = None

    def status(self) -> tuple[int, float | None]:
        """Count the proteins that are placed, and give their share of those at hand. Any thread may ask."""
        return self._placed, self._share

    def find(self, proteins: Packed) -> FoundFamilies:
        order, forest = _plant(proteins)
        order = _typical_first(forest, order, self._threads)
        lengths, used = proteins.lengths[order], 0
        before, rooms = starts_of(lengths + 1), np.minimum(lengths, LONGEST_TIED) // _LETTERS_A_TIE + 1
        longest, spaces = min(int(lengths.max()), LONGEST_TIED), queue.SimpleQueue[_Workspace]()
        for _ in range(self._threads):
            spaces.put(_Workspace(new_likeness(longest), new_lineage(longest), new_dp_matrix(longest, longest, _CELLS)))

        def tie_all(numbers: Numbers) -> None:
            space = spaces.get()
            try:
                while len(numbers := numbers[_tie_all(forest, numbers, space) :]):
                    space = space._replace(dp=new_dp_matrix(longest, longest, 2 * len(space.dp.cells)))
            finally:
                spaces.put(space)

        likeness = new_likeness(longest)
        with ThreadPoolExecutor(self._threads) as threads:
            for wave in spans(before, min(int(before[-1]) // _WAVES, _WAVE_LETTERS)):
                numbers, starts = order[wave.start : wave.stop], starts_of(rooms[wave.start : wave.stop], used)
                if starts[-1] > len(forest.ties):
                    forest = forest._replace(ties=np.concatenate([forest.ties[:used], np.empty(starts[-1], TIE)]))
                forest.tie_starts[numbers] = starts[:-1]
                list(threads.map(tie_all, np.array_split(numbers, min(_JOBS_A_THREAD * self._threads, len(numbers)))))
                used = _enter_all(forest, order, (wave.start, wave.stop), used, likeness)
                self._placed, self._share = self._placed + len(wave), before[wave.stop] / before[-1]
        self._share = None
        return _in_family_order(forest, order)


def _plant(proteins: Packed) -> tuple[Numbers, _Forest]:
    """Order the proteins by their hashes, and make a forest in which each stands alone."""
    letters, size = proteins.letters.data, proteins.size
    hashes = np.fromiter((xxhash.xxh3_64_intdigest(letters[a:b]) for a, b in pairwise(proteins.starts.data)), np.uint64)
    order, is_repeat = np.argsort(hashes, kind="stable"), np.zeros(size, np.bool_)
    is_repeat[order[1:]] = np.diff(hashes[order]) == 0
    matrix = load_matrix("BLOSUM62").scores
    scores = aligned(matrix.size, np.int16)
    scores[:] = matrix.ravel()
    return order, _Forest(
        proteins=proteins,
        is_repeat=is_repeat,
        parents=np.arange(size, dtype=np.int32),
        roots=np.arange(size, dtype=np.int32),
        depths=np.zeros(size, np.int8),
        family_letters=np.zeros(size, np.int32),
        tie_starts=np.zeros(size, np.int64),
        tie_counts=np.zeros(size, np.int32),
        ties=np.empty(0, TIE),
        seeded=np.zeros(len(letters) // 8 + size + 1, np.uint8),
        seeded_counts=np.zeros(size, np.int32),
        holders=word_holders(len(letters)),
        rule=GappedRule(scores, _GAP_OPEN, _GAP_EXTEND, _XDROP),
    )


def _typical_first(forest: _Forest, order: Numbers, threads: int) -> Numbers:
    """Bring forward the proteins whose words are common, which stand best for their relatives. Copies stay behind."""
    proteins, holders, sums = forest.proteins, forest.holders, np.zeros(len(order), np.int64)
    numbers = np.flatnonzero(~forest.is_repeat & (proteins.lengths <= LONGEST_TIED))
    jobs = np.array_split(numbers, len(numbers) // _COUNTED + 1)
    for job in jobs:
        count_words(holders, proteins, job, new_likeness(LONGEST_TIED))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda job: sum_log_counts(holders, proteins, job, new_likeness(LONGEST_TIED), sums), jobs))
    holders.slots[:] = 0
    typicality = sums / np.sqrt(proteins.lengths + 1)  # length counts, since a fragment stands for little
    originals = order[np.maximum.accumulate(np.where(forest.is_repeat[order], 0, np.arange(len(order))))]
    return order[np.argsort(-typicality[originals], kind="stable")]


def _in_family_order(forest: _Forest, order: Numbers) -> FoundFamilies:
    places, numbers = np.empty((2, len(order)), np.int32)
    _number_in_preorder(forest.parents, order, np.ones(len(order), np.int32), places)
    numbers[places] = np.arange(len(order))
    counts = forest.tie_counts[numbers]
    ties = forest.ties.take(expand(forest.tie_starts[numbers], counts))
    families = Families(places[forest.parents[numbers]], starts_of(counts).astype(np.int32), ties)
    origins = 8 * (forest.proteins.starts[numbers] // 8 + numbers)
    return FoundFamilies(numbers, families, forest.seeded, origins, forest.seeded_counts[numbers])


@inline
def _length(forest: _Forest, number: int) -> int:
    return get(forest.proteins.starts, number + 1) - get(forest.proteins.starts, number) - 1


@inline
def _first_byte(forest: _Forest, number: int) -> int:
    """Find where a protein's bits start in `forest.seeded`."""
    return get(forest.proteins.starts, number) // 8 + number


@inline
def _has_room(forest: _Forest, relative: int, length: int) -> bool:
    return get(forest.family_letters, get(forest.roots, relative)) + length < FAMILY_LETTERS


@inner
def _closest(forest: _Forest, number: int, space: Likeness) -> tuple[int, tuple[int, int]]:
    """Choose a protein's parent, and an anchor of their alignment. Without a relative, it is its own parent."""
    best, most, anchor = number, _FEWEST_SHARED - 1, (0, 0)
    count = list_holders(forest.holders, forest.proteins, number, space)
    chosen = space.holders[max(count - CANDIDATES, 0) : count]
    for left in range(count, count - len(chosen), -1):
        relative = take_holder(space, left)
        if get(forest.depths, relative) >= _GENERATIONS:
            relative = get(forest.parents, relative)
        put(space.holders, left - 1, relative)
        prefetch_protein(forest.proteins, relative)
    if count:
        note_short_words(forest.proteins, number, space)
    for relative in chosen[::-1]:
        if relative != best:
            shared, middle = shared_words(forest.proteins, number, relative, space)
            shared = shared if _has_room(forest, relative, _length(forest, number)) else min(shared, _FEWEST_SHARED)
            if shared > most:
                best, most, anchor = relative, shared, middle
    return best, anchor


@inner
def _own_words(forest: _Forest, number: int, space: Lineage) -> int:
    """Choose the seeded words of a protein that is tied to its parent, and count them."""
    (letters, starts), length, ancestor = forest.proteins, _length(forest, number), number
    start_lineage(length, space)
    while get(forest.parents, ancestor) != ancestor:
        climb(forest.ties[get(forest.tie_starts, ancestor) :][: get(forest.tie_counts, ancestor)], length, space)
        ancestor = get(forest.parents, ancestor)
        pair = letters[get(starts, number) :], letters[get(starts, ancestor) :]
        mark_words(forest.rule.scores, pair[0], pair[1], forest.seeded[_first_byte(forest, ancestor) :], length, space)
    return choose_words(length, space, forest.seeded[_first_byte(forest, number) :])


@kernel
def _tie_all(forest: _Forest, numbers: Numbers, space: _Workspace) -> int:
    """Give each protein a parent if it has a close one. Returns how many are done, which is all if `space` had room."""
    for done, number in enumerate(numbers):
        length = _length(forest, number)
        if forest.is_repeat[number] or length > LONGEST_TIED:
            continue
        parent, anchor = _closest(forest, number, space.likeness)
        if parent == number or not _has_room(forest, parent, length):
            forest.parents[number] = parent  # `_enter_all` lets it succeed a full family
            continue
        ties = forest.ties[get(forest.tie_starts, number) :][: length // _LETTERS_A_TIE + 1]
        count = tie(forest.rule, forest.proteins, (number, parent), anchor, space.dp, ties)
        if count == NO_ROOM:
            return done
        if count:
            forest.parents[number], forest.tie_counts[number] = parent, count
            forest.seeded_counts[number] = _own_words(forest, number, space.lineage)
            if forest.seeded_counts[number] > _LARGEST_OWN * length:
                forest.parents[number] = number
    return len(numbers)


@inline
def _original(forest: _Forest, number: int, before: int) -> int:
    """Find the protein that `number` is a copy of, if it equals the one `before` it; or else return `number`."""
    (letters, starts), length = forest.proteins, _length(forest, number)
    is_equal = length == _length(forest, before)
    for offset in range(length * is_equal):
        is_equal &= get(letters, get(starts, number) + offset) == get(letters, get(starts, before) + offset)
    if not is_equal:
        return number
    return before if get(forest.tie_counts, before) else get(forest.parents, before)


@kernel
def _enter_all(forest: _Forest, order: Numbers, wave: tuple[int, int], used: int, space: Likeness) -> int:
    """Add a wave to its families, and move its ties up to the `used` ones. Returns the end of those."""
    for place in range(*wave):
        number = get(order, place)
        length, parent = _length(forest, number), get(forest.parents, number)
        if forest.is_repeat[number]:
            parent = _original(forest, number, get(order, place - 1))
        is_ousted = parent != number and not _has_room(forest, parent, length)
        if parent == number or is_ousted:
            parent, forest.tie_counts[number], forest.seeded_counts[number] = number, 0, length
            forest.seeded[_first_byte(forest, number) :][: (length + 7) // 8] = 255
        else:
            forest.roots[number], forest.depths[number] = forest.roots[parent], forest.depths[parent] + 1
        forest.parents[number] = parent
        forest.family_letters[forest.roots[number]] += length + 1
        for index in range(get(forest.tie_counts, number)):
            forest.ties[used + index] = forest.ties[get(forest.tie_starts, number) + index]
        forest.tie_starts[number], used = used, used + get(forest.tie_counts, number)
        if length <= LONGEST_TIED and (parent == number or get(forest.tie_counts, number)):
            enter_words(forest.holders, forest.proteins, number, is_ousted, space)
    return used


@kernel
def _number_in_preorder(
    parents: NDArray[np.int32], order: Numbers, sizes: NDArray[np.int32], places: NDArray[np.int32]
) -> None:
    """Place each protein just before its descendants. `order` has parents before their children, and `sizes` are 1."""
    for index in range(len(order) - 1, -1, -1):
        number = get(order, index)
        sizes[parents[number]] += sizes[number] * (parents[number] != number)
    taken = int64(0)
    for number in range(len(order)):
        if parents[number] == number:
            places[number], taken = taken, taken + get(sizes, number)
    for number in order:  # from here on, `sizes` counts the places that a protein has given out
        if parents[number] != number:
            places[number] = places[parents[number]] + sizes[parents[number]]
            sizes[parents[number]] += sizes[number]
        sizes[number] = 1
