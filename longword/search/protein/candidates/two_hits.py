"""The two-hit rule of Altschul et al. (1997): a seed counts if another lies shortly before it on its diagonal.

It is applied to the filter's survivors, or to segments that were found without seeds. It looks for hits in the letters,
so it keeps no state.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.keys import KeyLayout, unpack_key
from longword.extension.protein.segments import Segments
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, prefetch, put
from longword.scoring.compressed import NO_GROUP, with_stand_ins
from longword.scoring.matrices import FORBIDDEN
from longword.scoring.rows import row_at
from longword.search.protein.setup.parameters import Parameters, TwoHits
from longword.seeding.protein.neighbours import WordRule
from longword.sequences.alphabet import CODES, SENTINEL, Letters
from longword.sequences.packed import Packed

_PREFETCH_AHEAD = 16  # seeds
_BEYOND = 16  # letters outside a segment, from which an extension could still reach it


class Sides(NamedTuple):
    queries: Letters
    subjects: Letters


def second_hits(
    parameters: Parameters,
    queries: Packed,
    subjects: Letters,
    seeded: Sides,
    layout: KeyLayout,
    keys: NDArray[np.int64],
) -> NDArray[np.int64]:
    """Keep the seeds that have another at least a word, and less than a window, before them. Overwrite `keys`."""
    words = parameters.words._replace(group_of=with_stand_ins(parameters.words.group_of))
    return keys[: _keep(words, parameters.settings.window_size, queries, subjects, seeded, layout, keys)]


def with_two_hits(
    parameters: Parameters, letters: Sides, seeded: Sides, segments: Segments, triggers: NDArray[np.int64]
) -> Segments:
    """Keep the segments that BLAST+ could have seeded, and those that reach their query's trigger outside all masks.

    Below the task's own trigger nearly all are chance, and reporting more of them than BLAST+ does would help nobody.
    """
    kept = np.empty(len(segments), np.bool_)
    _judge_segments(parameters.two_hits, parameters.scoring.scores, letters, seeded, segments, triggers, kept)
    return segments.take(np.flatnonzero(kept))


@inline
def _is_seed(rule: WordRule, queries: Letters, subjects: Letters, start: tuple[int, int]) -> bool:
    score, is_same = 0, True
    for place in rule.places:
        letter = get(queries, start[0] + place)
        own, group = get(rule.group_of, letter), get(rule.group_of, get(subjects, start[1] + place))
        is_same &= own == group
        row = start[0] + place if len(rule.scores) > CODES else letter
        score += get(rule.scores, row * rule.groups + min(group, rule.groups - 1))
    if not is_same and score < rule.threshold:
        return False
    for place in range(rule.places[-1] + 1):  # a skipped place cannot be masked either
        own = get(rule.group_of, get(queries, start[0] + place))
        if max(own, get(rule.group_of, get(subjects, start[1] + place))) == NO_GROUP:
            return False
    return True


@kernel
def _keep(
    rule: WordRule,
    window: int,
    queries: Packed,
    subjects: Letters,
    seeded: Sides,
    layout: KeyLayout,
    keys: NDArray[np.int64],
) -> int:
    count = 0
    for index in range(len(keys)):
        prefetch(subjects, unpack_key(layout, get(keys, min(index + _PREFETCH_AHEAD, len(keys) - 1)))[2] - 16)
        key = get(keys, index)
        query, offset, subject = unpack_key(layout, key)
        for distance in range(1, min(window, offset + 1)):
            start = get(queries.starts, query) + offset - distance, subject - distance
            if get(subjects, start[1]) == SENTINEL:
                break
            if distance > rule.places[-1] and _is_seed(rule, seeded.queries, seeded.subjects, start):
                put(keys, count, key)
                count += 1
                break
    return count


@inline
def _is_end(sides: Sides, query: int, subject: int) -> bool:
    return max(get(sides.queries, query), get(sides.subjects, subject)) == SENTINEL


@inline
def _is_hit(rule: TwoHits, scores: NDArray[np.int8], sides: Sides, query: int, subject: int) -> bool:
    """Tell whether two words score the threshold or are equal. As in BLAST+, they may hold any letter."""
    score, is_same = 0, True
    for place in range(rule.word_size):
        own, other = get(sides.queries, query + place), get(sides.subjects, subject + place)
        score += get(scores, row_at(scores, sides.queries, query + place) + other) if own != SENTINEL else FORBIDDEN
        is_same &= (own == other) & (own != SENTINEL)
    return is_same | (score >= rule.threshold)


@kernel
def _judge_segments(
    rule: TwoHits,
    scores: NDArray[np.int8],
    letters: Sides,
    seeded: Sides,
    segments: Segments,
    triggers: NDArray[np.int64],
    kept: NDArray[np.bool_],
) -> None:
    """Fill `kept`. Bit d of `hits` says whether a hit starts d letters back, so the window is at most 63."""
    window, earlier = rule.window, (1 << rule.window) - (1 << rule.word_size)
    for index in range(len(segments)):
        segment = segments[index]
        query, subject, length = segment["query_start"], segment["subject_start"], segment["length"]
        passes = segment["score"] >= get(triggers, segment["query"])
        for step in range(length * passes):
            passes &= not _is_end(seeded, query + step, subject + step)
        if not passes:
            first, last, hits = 0, length, 0
            while first > 1 - _BEYOND - window and not _is_end(letters, query + first - 1, subject + first - 1):
                first -= 1
            while last < length + _BEYOND and not _is_end(letters, query + last, subject + last):
                last += 1
            for step in range(first, last):
                hits = hits << 1 | _is_hit(rule, scores, seeded, query + step, subject + step)
                passes |= (step > -_BEYOND) & (hits & 1 != 0) & (hits & earlier != 0)
        kept[index] = passes
