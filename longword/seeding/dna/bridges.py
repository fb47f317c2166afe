"""Bridges: seeds that cross ambiguity codes of the subject, where the query has one of the code's bases.

BLAST+ puts one of those bases there at random, so it finds each such seed by chance. Here the surroundings of a code
are spelled out in every way, up to MOST_SPELLINGS, and the spellings are scanned like a small database. Further codes
stand for their first base, which still finds a word many times as often as BLAST+ does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.two_bit import pack_bases, with_margins
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import count_ones, get, put
from longword.seeding.dna.matches import Seeds, seeds_of
from longword.seeding.dna.scan import Scan, cheapest_plan
from longword.seeding.dna.text import PAD, DnaText, Intervals, base_at, bounds_of, interval_at, text_of
from longword.sequences.bases import Bases

MOST_SPELLINGS = 16  # of the codes in one word
_MOST_CODES = 4  # in a word with at most MOST_SPELLINGS
SPELLED_BASES = 1 << 21  # scanned at a time


class AmbiguousText(NamedTuple):
    bits: NDArray[np.uint8]
    zones: Intervals  # each lies in one sequence, outside masks
    runs: Intervals
    codes: Bases  # by run


class Spellings(NamedTuple):
    """Spelled surroundings of codes. Spelling i is `letters[starts[i] : starts[i + 1]]`, from `origins[i]` on."""

    letters: Bases
    starts: NDArray[np.int64]
    origins: NDArray[np.int64]


def bridging_seeds(queries: DnaText, span: range, subjects: AmbiguousText, word_size: int) -> Iterator[Seeds]:
    """Yield the bridges of the query positions `span`. Each reaches less than a word to either side of its first code.

    Spellings that differ only in later codes give seeds with the same start, for `longest_of`.
    """
    run = 0
    while run < len(subjects.codes) and word_size <= len(span):
        room = SPELLED_BASES + _room_for_a_run(word_size)
        out = Spellings(np.empty(room, np.uint8), *np.empty((2, room // word_size + 1), np.int64))
        run, count = _spell_runs(subjects, word_size, run, out)
        if not count:
            continue
        starts = out.starts[: count + 1]
        spelled = text_of(with_margins(pack_bases(out.letters[: starts[-1]]), PAD), starts, None, word_size)
        scan = Scan(queries, span, word_size, cheapest_plan(word_size, len(span), spelled.length), 1)
        for hits in (hits for jobs in scan.rounds(spelled, 0) for job in jobs for hits in job):
            seeds = seeds_of(hits, queries, spelled, word_size)
            spellings = starts.searchsorted(seeds[:, 1], "right") - 1
            seeds[:, 1] += out.origins[spellings] - starts[spellings]
            yield seeds


def longest_of(seeds: Seeds) -> Seeds:
    """Keep the longest of the seeds that have the same start."""
    seeds = seeds[np.lexsort((-seeds[:, 2], seeds[:, 1], seeds[:, 0]))]
    return seeds[np.diff(seeds[:, :2], axis=0, prepend=-1).any(axis=1)]


@inline
def _room_for_a_run(word_size: int) -> int:
    return (_MOST_CODES + 1) * MOST_SPELLINGS * 2 * word_size


@inline
def _code_at(subjects: AmbiguousText, position: int) -> int:
    run = interval_at(subjects.runs, position)
    is_ambiguous = bounds_of(subjects.runs, run)[0] <= position
    return get(subjects.codes, run) if is_ambiguous else 1 << base_at(subjects.bits, position)


@kernel
def _spell_runs(subjects: AmbiguousText, word_size: int, run: int, out: Spellings) -> tuple[int, int]:
    """Spell out the runs of codes from `run` on, while there is room. Returns the next run and a spelling count."""
    count = 0
    put(out.starts, 0, 0)
    while run < len(subjects.codes) and get(out.starts, count) + _room_for_a_run(word_size) <= len(out.letters):
        start, end = bounds_of(subjects.runs, run)
        count = _spell(subjects, word_size, bounds_of(subjects.runs, run - 1)[1] if run else 0, start, out, count)
        for position in range(max(start + 1, end - _MOST_CODES), end):
            count = _spell(subjects, word_size, position, position, out, count)
        run += 1
    return run, count


@inline
def _spell(subjects: AmbiguousText, word_size: int, plain: int, position: int, out: Spellings, count: int) -> int:
    """Add the spellings of the words whose first code is at `position`. No code lies from `plain` to there."""
    zone = bounds_of(subjects.zones, interval_at(subjects.zones, position))
    first, last, spellings = max(position - word_size + 1, plain, zone[0]), position, 1
    possible, follows_code = 1, False
    while last < min(position + word_size, zone[1]):
        choices = count_ones(_code_at(subjects, last))
        possible = min(possible * choices, MOST_SPELLINGS + 1)
        if possible == 0 or (possible > MOST_SPELLINGS and choices > 1 and follows_code):  # no guesses in a gap
            break
        last, spellings, follows_code = last + 1, possible if possible <= MOST_SPELLINGS else spellings, choices > 1
    if position < zone[0] or last - first < word_size:
        return count
    for spelling in range(spellings):
        shift, digits = get(out.starts, count) - first, spelling
        for place in range(first, last):
            code = _code_at(subjects, place)
            if code & code - 1:
                digits, skipped = divmod(digits, count_ones(code))
                for _ in range(skipped):
                    code &= code - 1
            put(out.letters, shift + place, code & -code)
        put(out.origins, count, first)
        count += 1
        put(out.starts, count, shift + last)
    return count
