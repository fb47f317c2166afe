"""From the hits of templates to seeds, by BLAST+'s two-hit rule.

Along a diagonal of one strand and one subject, a hit counts unless it overlaps the last that counted. One that counts
is extended if it starts within the window of the last, or if the window is 0. Its seed starts with the longest run of
equal bases under the template, and is an exact match from there on. It has none if the seed before holds that start.

BLAST+ keeps the last hit of every diagonal. Here the other hits are read from the texts, so the seeds do not depend on
how hits are divided among tables and jobs. Hits that follow each other within the window form a chain, and what counts
in one chain does not depend on any other. A hit is paired if one lies before it, within the window and without overlap.
The first paired hit of a chain gives all the chain's seeds.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import (
    bits,
    get,
    get_word,
    leading_zeros,
    load,
    load_first,
    maximum,
    put,
    splat,
    store,
    trailing_zeros,
)
from longword.kernels.target import WIDTH
from longword.seeding.dna.matches import HIT_ROOM, Seeds, WordHits, matching_after, put_seed, room_around
from longword.seeding.dna.text import PAD, WORD_BASES, WORD_MASK, DnaText, Intervals, bounds_of, interval_at, word_at

_MOST_ONES = 12
_LOW_BITS = 0x5555555555555555  # of each base
_STARTS = 32  # whose templates, of up to 21 bases, two loads hold
_UNSEEN, _GLANCE = 4, 40  # a load stands for _GLANCE bases, and starts at this one; those outside it count as equal
_GROUP, _LANES = 64, WIDTH // 2
_REMEMBERED = 256  # diagonals
_NONE = -1


class DnaTwoHits(NamedTuple):
    places: NDArray[np.int64]  # [templates, _MOST_ONES]: of the ones; a template with fewer repeats its first
    length: int
    window: int  # 0, or at least `length`


class Side(NamedTuple):
    text: DnaText
    sequences: Intervals


class Diagonal(NamedTuple):
    """A diagonal of one strand and one subject. Places on it are positions in the queries."""

    shift: int  # to the position in the subjects
    start: int
    end: int


Texts = tuple[DnaText, DnaText]
# Each [2, _GROUP], for the queries and the subjects: places in the padded bits, and the eight bytes from there.
Flanks = tuple[NDArray[np.int64], NDArray[np.int64]]


def two_hit_rule(patterns: Sequence[str], window: int) -> DnaTwoHits:
    ones = [[place for place, digit in enumerate(pattern) if digit == "1"] for pattern in patterns]
    return DnaTwoHits(np.array([np.resize(places, _MOST_ONES) for places in ones], np.int64), len(patterns[0]), window)


def two_hit_seeds(rule: DnaTwoHits, queries: Side, subjects: Side, hits: WordHits) -> Iterator[Seeds]:
    """Yield the seeds of the template hits. `hits.pairs` is overwritten, and each result by the next."""
    pairs, texts, done = hits.pairs, (queries.text, subjects.text), 0
    if rule.window:
        places, words = np.empty((2, 2, _GROUP), np.int64)
        pairs = pairs[: _keep_likely_paired(rule, texts, pairs.view(np.int64), (places, words))]
    longest_chain = min(queries.text.length, subjects.text.length) // rule.length + 1
    seeds, known = np.empty((HIT_ROOM + longest_chain, 3), np.int32), np.zeros((_REMEMBERED, 3), np.int64)
    while done < len(pairs):
        count, done = _follow_chains(rule, queries, subjects, pairs, (done, HIT_ROOM), known, seeds)
        yield seeds[:count]


@inline
def _read_flanks(texts: Texts, pairs: NDArray[np.int64], back: int, flanks: Flanks) -> None:
    """Read a word of each text from `back` bases before each of the first _GROUP pairs."""
    places, words = flanks
    for hit in range(0, _GROUP, _LANES):
        both = load_first(pairs, min(hit, len(pairs) - 1), len(pairs) - hit, _LANES)
        store(places, hit, maximum((both & 0xFFFFFFFF) + (4 * PAD - back), 0))
        store(places, _GROUP + hit, maximum((both >> 32) + (4 * PAD - back), 0))
    for hit in range(_GROUP):
        put(words, hit, get_word(texts[0].bits, get(places, hit) >> 2))
        put(words, _GROUP + hit, get_word(texts[1].bits, get(places, _GROUP + hit) >> 2))


@inline
def _bases(flanks: Flanks, index: int) -> Any:
    return load(flanks[1], index, _LANES) >> (load(flanks[0], index, _LANES) & 3) * 2


@kernel
def _keep_likely_paired(rule: DnaTwoHits, texts: Texts, pairs: NDArray[np.int64], flanks: Flanks) -> int:
    """Move the hits that may be paired to the front, and count them. Each lane takes one.

        missed[t] = OR over the template's ones k of unequal[t + k],    for each start t in the window

    A hit stays if some t is not missed. pairs [hits, 1]: the query's position is the low half.
    """
    count, step = 0, _GLANCE - rule.length + 1
    for first in range(0, len(pairs), _GROUP):
        size, kept, back = min(len(pairs) - first, _GROUP), 0, rule.window
        while back >= rule.length:
            _read_flanks(texts, pairs[first:], back - _UNSEEN, flanks)
            starts = _LOW_BITS & (1 << 2 * min(step, back - rule.length + 1)) - 1
            for hit in range(0, size, _LANES):
                ours, theirs = _bases(flanks, hit), _bases(flanks, _GROUP + hit)
                differences = (ours | theirs) - (ours & theirs)
                unequal = ((differences | differences >> 1) & (_LOW_BITS & WORD_MASK)) * (1 << 2 * _UNSEEN)
                for template in range(len(rule.places)):
                    missed = splat(0, unequal)
                    for one in range(_MOST_ONES):
                        missed |= unequal >> 2 * get(rule.places, _MOST_ONES * template + one)
                    kept |= bits(splat(starts, missed) > missed & starts) << hit
            back -= step
        kept &= (2 << size - 1) - 1
        while kept:
            put(pairs, count, get(pairs, first + trailing_zeros(kept)))
            count, kept = count + 1, kept & kept - 1
    return count


@inline
def _unequal(texts: Texts, query: int, subject: int) -> int:
    """Set a bit for each of the next WORD_BASES pairs of bases that differ."""
    word = word_at(texts[0].bits, query) ^ word_at(texts[1].bits, subject)
    word = (word | word >> 1) & _LOW_BITS
    word = (word | word >> 1) & 0x3333333333333333
    word = (word | word >> 2) & 0x0F0F0F0F0F0F0F0F
    word = (word | word >> 4) & 0x00FF00FF00FF00FF
    word = (word | word >> 8) & 0x0000FFFF0000FFFF
    return (word | word >> 16) & 0xFFFFFFFF


@inline
def _fitting(stretches: Intervals, position: int, length: int) -> int:
    """Set a bit for each of _STARTS positions from which `length` bases lie in a stretch."""
    found, stretch = 0, interval_at(stretches, position)
    while True:
        start, end = bounds_of(stretches, stretch)
        if start - position >= _STARTS:
            return found
        found |= -1 << max(start - position, 0) & (1 << min(max(end - length + 1 - position, 0), _STARTS)) - 1
        stretch += 1


@inner
def _hits_from(rule: DnaTwoHits, texts: Texts, query: int, subject: int, starts: int) -> int:
    """Set a bit for each hit among the next `starts` pairs of positions, at most _STARTS."""
    unequal = _unequal(texts, query, subject) | _unequal(texts, query + WORD_BASES, subject + WORD_BASES) << WORD_BASES
    found = 0
    for template in range(len(rule.places)):
        missed = 0
        for one in range(_MOST_ONES):
            missed |= unequal >> get(rule.places, _MOST_ONES * template + one)
        found |= ~missed & (1 << starts) - 1
    if found:
        found &= _fitting(texts[0].stretches, query, rule.length) & _fitting(texts[1].stretches, subject, rule.length)
    return found


@inline
def _first_hit(rule: DnaTwoHits, texts: Texts, line: Diagonal, start: int, end: int) -> int:
    """Find the first hit that starts in `start:end`, or _NONE."""
    end = min(end, line.end)
    while start < end:
        found = _hits_from(rule, texts, start, start + line.shift, min(end - start, _STARTS))
        if found:
            return start + trailing_zeros(found)
        start += _STARTS
    return _NONE


@inline
def _last_hit(rule: DnaTwoHits, texts: Texts, line: Diagonal, start: int, end: int) -> int:
    start = max(start, line.start)
    while start < end:
        first = max(end - _STARTS, start)
        found = _hits_from(rule, texts, first, first + line.shift, end - first)
        if found:
            return first + 63 - leading_zeros(found)
        end = first
    return _NONE


@inline
def _is_paired(rule: DnaTwoHits, texts: Texts, line: Diagonal, hit: int) -> bool:
    return not rule.window or _last_hit(rule, texts, line, hit - rule.window, hit - rule.length + 1) != _NONE


@inline
def _link(rule: DnaTwoHits) -> int:
    """Compute how far apart the neighbours in a chain may start."""
    return max(rule.window, rule.length - 1)


@inline
def _chain_start(rule: DnaTwoHits, texts: Texts, line: Diagonal, hit: int) -> int:
    """Find the first hit of the chain of `hit`; or _NONE, if a paired hit comes before `hit`."""
    while True:
        earlier = _last_hit(rule, texts, line, hit - _link(rule), hit)
        if earlier == _NONE:
            return hit
        if _is_paired(rule, texts, line, earlier):
            return _NONE
        hit = earlier


@inline
def _longest_run(ones: int) -> int:
    """Find where the first of the longest runs of set bits starts."""
    while ones & ones >> 1:
        ones &= ones >> 1
    return trailing_zeros(ones)


@inline
def _add_seeds(rule: DnaTwoHits, texts: Texts, line: Diagonal, hit: int, out: Seeds, count: int) -> tuple[int, int]:
    """Add the seeds of the chain that starts at `hit`. Returns the new count, and the chain's last hit."""
    is_extended, matched = not rule.window, 0
    while True:
        start = hit + _longest_run(~_unequal(texts, hit, hit + line.shift) & (1 << rule.length) - 1)
        if is_extended and start >= matched:
            room = room_around(texts[0], texts[1], start, start + line.shift)[1]
            matched = start + matching_after(texts[0], texts[1], start, start + line.shift, room)
            put_seed(out, count, start, start + line.shift, matched - start)
            count += 1
            hit += max((matched - hit) // rule.length - 1, 0) * rule.length  # in a match, hits that count are adjacent
        later = _first_hit(rule, texts, line, hit + rule.length, hit + rule.length + _link(rule))
        if later == _NONE or later > hit + _link(rule):
            overlapping = _last_hit(rule, texts, line, hit, hit + rule.length)
            if later == _NONE or later > overlapping + _link(rule):
                return count, overlapping
        hit, is_extended = later, not rule.window or later - hit <= rule.window


@kernel
def _follow_chains(
    rule: DnaTwoHits,
    queries: Side,
    subjects: Side,
    pairs: NDArray[np.int32],
    limits: tuple[int, int],
    known: NDArray[np.int64],
    out: Seeds,
) -> tuple[int, int]:
    """Write the seeds of each chain whose first paired hit is in `pairs`. Returns their number, and the next hit.

    limits: the first hit, and the number of seeds after which no chain is begun
    known [_REMEMBERED, 3]: a diagonal's shift, and two places between which a hit follows a paired one of its chain.
    It only saves time, since most hits of a long chain would take several looks to dismiss.
    """
    (first, enough), count, texts = limits, 0, (queries.text, subjects.text)
    for index in range(first, len(pairs)):
        hit = get(pairs, 2 * index)
        shift = get(pairs, 2 * index + 1) - hit
        slot = 3 * (shift & _REMEMBERED - 1)
        if (get(known, slot) == shift) & (get(known, slot + 1) < hit) & (hit < get(known, slot + 2)):
            continue
        if count >= enough:
            return count, index
        strand = bounds_of(queries.sequences, interval_at(queries.sequences, hit))
        subject = bounds_of(subjects.sequences, interval_at(subjects.sequences, hit + shift))
        line = Diagonal(shift, max(strand[0], subject[0] - shift), min(strand[1], subject[1] - shift))
        if _is_paired(rule, texts, line, hit):
            start, last = _chain_start(rule, texts, line, hit), hit
            if start != _NONE:
                count, last = _add_seeds(rule, texts, line, start, out, count)
            put(known, slot, shift)
            put(known, slot + 1, hit)
            put(known, slot + 2, min(last + _link(rule) + 1, line.end))
    return count, len(pairs)
