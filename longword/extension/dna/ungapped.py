"""From seeds to the ungapped segments that score enough for a gapped extension.

An ambiguous subject base is an A. In a short run of one code, the exact extension also lets it match each of its bases,
since BLAST+ puts any of them there. The score that is reported comes later, from the real letters.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import set_box
from longword.extension.dna.approximate import UNSEEN, filter_approximately
from longword.extension.dna.spans import SPAN, BaseScoring, DnaSubjects, Spans, last_part, set_key, sort_rows
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.simd.ops import bits, get, load, prefetch, put, trailing_zeros
from longword.kernels.simd.shuffles import reverse
from longword.seeding.dna.matches import Seeds, put_seed
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import WORD_BASES, base_at, bounds_of, codes_of, interval_at, prefetch_base, word_at
from longword.sequences.alphabet import CODES
from longword.sequences.bases import Bases

_AHEAD, _FLANK = 16, 128  # seeds, and bases on each side of one
_ENDLESS = 1 << 62
SHORT_RUN = 3


class DnaUngappedRule(NamedTuple):
    scoring: BaseScoring
    xdrops: NDArray[np.int64]  # by strand
    triggers: NDArray[np.int64]  # by strand
    is_approximate_first: bool  # seeds are first scored four bases at a time, which needs uniform scores


def promising(rule: DnaUngappedRule, queries: Strands, subjects: DnaSubjects, seeds: Seeds) -> Seeds:
    """Keep the seeds that may reach their trigger. `seeds` is overwritten."""
    if len(seeds) and (int(seeds[:, 2].min()) - UNSEEN) * rule.scoring.match >= rule.triggers.max():
        return seeds.copy()  # as megablast's all do
    if rule.is_approximate_first:
        seeds = seeds[: filter_approximately((rule.scoring, rule.xdrops, rule.triggers), queries, subjects, seeds)]
    return seeds[: _keep_promising(rule, queries, subjects, seeds, False)].copy()


def promising_bridges(rule: DnaUngappedRule, queries: Strands, subjects: DnaSubjects, seeds: Seeds) -> Seeds:
    """Keep the bridges that may trigger. The approximate extension would take their codes for mismatches."""
    return seeds[: _keep_promising(rule, queries, subjects, seeds, True)].copy()


def by_strand(queries: Strands, seeds: Seeds) -> tuple[Seeds, NDArray[np.int64]]:
    """Sort the seeds by strand. Returns them, and where each strand's seeds start."""
    ordered, starts = np.empty_like(seeds), np.zeros(len(queries.sequences.bounds), np.int64)
    _spread(queries, seeds, starts, ordered)
    return ordered, starts


def segments_of(
    rule: DnaUngappedRule,
    queries: Strands,
    subjects: DnaSubjects,
    seeds: Seeds,
    starts: NDArray[np.int64],
    strands: range,
) -> Spans:
    """Extend the seeds of these strands into the segments that trigger. `seeds` and `starts` are from `by_strand`."""
    starts = starts[strands.start : strands.stop + 1]
    segments, keys = np.zeros(starts[-1] - starts[0], SPAN), np.empty((np.diff(starts).max(), 2), np.int64)
    return segments[: _extend_seeds(rule, queries, subjects, (seeds, starts, strands.start), keys, segments)]


@inline
def _reach(
    scoring: BaseScoring,
    sides: tuple[Bases, DnaSubjects, bool],
    first: tuple[int, int],
    step: int,
    limits: tuple[int, int, int],
) -> tuple[int, int]:
    """Find the best S, and the least n that has it. n counts pairs of bases from `first`, in the direction of `step`.

        S[n] = S[n-1] + score(query n, subject n),    S[0] = 0

    It stops where S[n] is more than the X-drop below the best before it. `limits` are the subject's letters, the X-drop
    and a score after which it may stop. The last of `sides` is whether ambiguity codes match their bases.
    """
    (letters, subjects, reads_codes), (query, subject), (most, xdrop, enough) = sides, first, limits
    score = best = best_length = done = 0
    while done < most:
        size, last = min(most - done, WORD_BASES), done - 1
        if step > 0:
            is_same = load(letters, query + done, 32) == codes_of(word_at(subjects.text.bits, subject + done))
        else:
            word = word_at(subjects.text.bits, subject - done - (WORD_BASES - 1)) << 2 * (32 - WORD_BASES)
            is_same = reverse(load(letters, query - done - 31, 32) == codes_of(word))
        # The run of plain matches before each other pair is taken in one step.
        others = ~bits(is_same) | -int64(scoring.mismatch == 0) | 1 << size
        while True:
            place, others = done + trailing_zeros(others), others & others - 1
            score, last = score + (place - last - 1) * scoring.match, place
            best_length = place if score > best else best_length
            best = max(best, score)
            if place == done + size:
                break
            letter, position = get(letters, query + step * place), subject + step * place
            other = 1 << base_at(subjects.text.bits, position)
            if reads_codes and letter != other and letter & letter - 1 == 0:
                run = interval_at(subjects.ambiguities, position)
                start, end = bounds_of(subjects.ambiguities, run)
                if start <= position and end - start <= SHORT_RUN and letter & get(subjects.ambiguity_codes, run):
                    other = int64(letter)
            score += get(scoring.scores, letter * CODES + other)
            best_length = place + 1 if score > best else best_length
            best = max(best, score)
            if (best - score > xdrop) | (best >= enough):  # a sentinel's score is below any X-drop
                return best, best_length
        done = most if best >= enough else done + size
    return best, best_length


@kernel
def _keep_promising(
    rule: DnaUngappedRule, queries: Strands, subjects: DnaSubjects, seeds: Seeds, reads_codes: bool
) -> int:
    """Move the seeds that may reach their trigger to the front, and count them.

    Running on into the next subject can only raise a score, so subjects' ends are left to the exact extension.
    """
    count, scoring, sides = 0, rule.scoring, (queries.letters, subjects, reads_codes)
    for seed in range(len(seeds)):
        query, subject, length = get(seeds, 3 * seed), get(seeds, 3 * seed + 1), get(seeds, 3 * seed + 2)
        strand = interval_at(queries.sequences, query)
        lacking, xdrop = get(rule.triggers, strand) - length * rule.scoring.match, get(rule.xdrops, strand)
        if lacking > 0:
            lacking -= _reach(scoring, sides, (query - 1, subject - 1), -1, (subject, xdrop, lacking))[0]
        if lacking > 0:
            limits = subjects.text.length - subject - length, xdrop, lacking
            lacking -= _reach(scoring, sides, (query + length, subject + length), 1, limits)[0]
        put_seed(seeds, count, query, subject, length)
        count += lacking <= 0
    return count


@kernel
def _spread(queries: Strands, seeds: Seeds, starts: NDArray[np.int64], out: Seeds) -> None:
    for seed in range(len(seeds)):
        strand = interval_at(queries.sequences, get(seeds, 3 * seed))
        put(starts, strand, get(starts, strand) + 1)
    for strand in range(1, len(starts)):
        put(starts, strand, get(starts, strand) + get(starts, strand - 1))
    for seed in range(len(seeds)):
        strand = interval_at(queries.sequences, get(seeds, 3 * seed))
        slot = get(starts, strand) - 1
        put(starts, strand, slot)
        for field in range(3):
            put(out, 3 * slot + field, get(seeds, 3 * seed + field))


@kernel
def _extend_seeds(
    rule: DnaUngappedRule,
    queries: Strands,
    subjects: DnaSubjects,
    sorted_seeds: tuple[Seeds, NDArray[np.int64], int],
    keys: NDArray[np.int64],
    out: Spans,
) -> int:
    """Extend the seeds of each diagonal in turn, skipping those that a segment covers, and count the segments."""
    seeds, starts, first_strand = sorted_seeds
    count, scoring, sides = 0, rule.scoring, (queries.letters, subjects, len(subjects.ambiguity_codes) > 0)
    for index in range(len(starts) - 1):
        strand, first, size = first_strand + index, starts[index], starts[index + 1] - starts[index]
        for row in range(size):
            later = min(first + row + _AHEAD, len(seeds) - 1)
            for shift in (-_FLANK, _FLANK):
                prefetch_base(subjects.text.bits, get(seeds, 3 * later + 1) + shift)
            prefetch(queries.letters, get(seeds, 3 * later))
            query, subject = get(seeds, 3 * (first + row)), get(seeds, 3 * (first + row) + 1)
            diagonal = subject - query + (1 << 31)
            set_key(keys, row, (interval_at(subjects.sequences, subject), diagonal, query, first + row))
        sort_rows(keys, size)
        line, covered, xdrop = -1, -1, get(rule.xdrops, strand)
        for row in range(size):
            seed, sequence = last_part(keys, row), get(keys, 2 * row) >> 32
            query, subject, length = get(seeds, 3 * seed), get(seeds, 3 * seed + 1), get(seeds, 3 * seed + 2)
            if get(keys, 2 * row) == line and query < covered:
                continue
            origin, end = bounds_of(subjects.sequences, sequence)
            if subjects.is_hard_masked:
                origin, end = bounds_of(subjects.unmasked, interval_at(subjects.unmasked, subject))
            left, before = _reach(scoring, sides, (query - 1, subject - 1), -1, (subject - origin, xdrop, _ENDLESS))
            right, after = _reach(scoring, sides, (query, subject), 1, (end - subject, xdrop, _ENDLESS))
            if left + right >= get(rule.triggers, strand):
                line, covered = get(keys, 2 * row), query + after
                segment, inside = out[count], length // 2 if rule.scoring.is_linear else min(length // 2, 4)
                segment["strand"], segment["subject"], segment["score"] = strand, sequence, left + right
                set_box(segment, (query - before, query + after, subject - before, subject + after))
                segment["query_anchor"], segment["subject_anchor"] = query + inside, subject + inside
                count += 1
    return count
