"""BLAST+'s approximate ungapped extension, which scores the subject four bases at a time, as they lie in its bytes.

It loses about half of the weakest hits that a short query could report. Where a list is cut at -max_target_seqs,
keeping them would push other hits out, so the same hits are lost here. That takes reading past a strand's end as
BLAST+ does: a sentinel, which reads as T, as does the base before it in the same four; then the other strand.
"""

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.spans import BaseScoring, DnaSubjects
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import count_ones, get
from longword.seeding.dna.matches import Seeds, put_seed
from longword.seeding.dna.strands import Strands, has_ambiguity
from longword.seeding.dna.text import WORD_BASES, DnaText, bounds_of, interval_at, word_at

NEAR = 32  # two bits misstate an ambiguity code, so a seed that starts this close to a query's code passes
UNSEEN = 6  # the most bases of a seed that lie outside whole fours
Rule = tuple[BaseScoring, NDArray[np.int64], NDArray[np.int64]]  # with the X-drop and the trigger of each strand


@inline
def _beyond(bases: int, step: int) -> int:
    """Mask the bits of a word that lie past so many bases, in the direction of `step`."""
    near = 2 * min(max(bases, 0), WORD_BASES)
    return -1 << near if step > 0 else (1 << 2 * WORD_BASES - near) - 1


@inline
def _differences(texts: tuple[DnaText, DnaText], border: tuple[int, int], step: int, room: int) -> int:
    """XOR the two texts' words after `border`, or before it. The query's strand has `room` bases that way."""
    queries, offset = texts[0], 0 if step > 0 else -WORD_BASES
    word, subject_word = word_at(queries.bits, border[0] + offset), word_at(texts[1].bits, border[1] + offset)
    if room >= WORD_BASES:
        return word ^ subject_word
    sentinel = room if step > 0 else WORD_BASES - 1 - room
    mirror = queries.length - 1 - (border[0] + offset + sentinel)
    word = word & ~_beyond(room, step) | word_at(queries.bits, mirror - sentinel) & _beyond(room, step)
    word |= 3 << 2 * (sentinel - (sentinel & 3 != 0))
    # The outer end of each strand meets another query there. Any base may lie in the rest of that four.
    is_outer = (2 * border[0] < queries.length) == (step < 0)
    unknown = _beyond(room + 1, step) & ~_beyond(room + 3 & -4, step) if is_outer else 0
    return (word ^ subject_word) & ~unknown


@inline
def _reach(
    rule: tuple[BaseScoring, int],
    texts: tuple[DnaText, DnaText],
    border: tuple[int, int],
    step: int,
    room: tuple[int, int],
    enough: int,
) -> int:
    """Find the best S, where n counts fours of bases from `border`, and four n has m[n] mismatches.

        S[n] = S[n-1] + (4 - m[n]) match + m[n] mismatch,    S[0] = 0

    S changes no more once it is over the X-drop below its best. `room` is the query's and the subject's bases that way.
    """
    scoring, xdrop = rule
    score = best = done = 0
    while True:
        unequal = _differences(texts, (border[0] + step * done, border[1] + step * done), step, room[0] - done)
        unequal = unequal | unequal >> 1 | _beyond((room[1] & -4) - done, step)
        for four in range(WORD_BASES // 4):
            mismatches = count_ones(unequal >> 8 * (four if step > 0 else WORD_BASES // 4 - 1 - four) & 0x55)
            change = 4 * scoring.match - (scoring.match - scoring.mismatch) * mismatches
            score += change & -(best - score <= xdrop)
            best = max(best, score)
        done += WORD_BASES
        if (best - score > xdrop) | (best >= enough) | (min(room[0], room[1]) < done):
            return best


@kernel
def filter_approximately(rule: Rule, queries: Strands, subjects: DnaSubjects, seeds: Seeds) -> int:
    """Move the seeds that score 0.8 of their trigger to the front, and count them."""
    count, texts = 0, (queries.text, subjects.text)
    for seed in range(len(seeds)):
        query, subject, length = get(seeds, 3 * seed), get(seeds, 3 * seed + 1), get(seeds, 3 * seed + 2)
        strand = interval_at(queries.sequences, query)
        lacking = get(rule[2], strand) * 2 // 5 * 2
        put_seed(seeds, count, query, subject, length)
        if (length - UNSEEN) * rule[0].match < lacking:
            query_start, query_end = bounds_of(queries.sequences, strand)
            origin, end = bounds_of(subjects.sequences, interval_at(subjects.sequences, subject))
            query, subject = query + (origin - subject & 3), subject + (origin - subject & 3)
            own = rule[0], get(rule[1], strand)
            lacking -= _reach(own, texts, (query, subject), -1, (query - query_start, subject - origin), lacking)
            lacking -= _reach(own, texts, (query, subject), 1, (query_end - query, end - subject), lacking)
            near = max(query - NEAR, query_start), min(query + NEAR, query_end)
            count += (lacking <= 0) | has_ambiguity(queries, near[0], near[1])
        else:
            count += 1
    return count
