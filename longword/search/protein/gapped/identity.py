"""Estimates an alignment's identities without a traceback, as BLAST+ does to decide whether to mask the subject.

The estimate is usually below the truth. Counting exactly would leave more subjects unmasked, and raise their scores.
"""

from longword.alignments.boxes import Box
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import get, get_word
from longword.sequences.alphabet import Letters

Cell = tuple[int, int]  # a position in the queries' letters, and one in the subjects'

_LONGEST_BREAK = 7  # letters of mismatch or gap that a run can cross
_WORD = 8


@inline
def _is_same(letters: tuple[Letters, Letters], first: Cell, step: int, query: int, subject: int) -> bool:
    return get(letters[0], first[0] + step * query) == get(letters[1], first[1] + step * subject)


@inner
def _run(letters: tuple[Letters, Letters], first: Cell, step: int, room: Cell) -> tuple[int, int, int]:
    """Count the identities from `first` on, and the letters used on each side. Two identities in a row mend a break."""
    identities = query = subject = 0
    while query < room[0] and subject < room[1]:
        if _is_same(letters, first, step, query, subject):
            identities, query, subject = identities + 1, query + 1, subject + 1
            continue
        # The shortest break wins: first a mismatch, then extra letters of the query, then of the subject.
        for attempt in range(3 * min(_LONGEST_BREAK, room[0] - query - 2, room[1] - subject - 2)):
            length, kind = attempt // 3 + 1, attempt % 3
            after = query + length * (kind != 2), subject + length * (kind != 1)
            if _is_same(letters, first, step, *after) and _is_same(letters, first, step, after[0] + 1, after[1] + 1):
                query, subject = after
                break
        else:
            break
    return identities, query, subject


@inline
def _run_before(letters: tuple[Letters, Letters], end: Cell, room: Cell) -> tuple[int, int, int]:
    """Count a run's identities leftwards from `end`, stopping a letter short as BLAST+ does."""
    return _run(letters, (end[0] - 1, end[1] - 1), int64(-1), (room[0] - 1, room[1] - 1))


@inner
def estimated_identities(letters: tuple[Letters, Letters], box: Box) -> int:
    """Add up the runs of identities from both ends of `box`, and between them the runs around shared words."""
    query, query_end, subject, subject_end = box
    total, used_query, used_subject = _run(
        letters, (query, subject), int64(1), (query_end - query, subject_end - subject)
    )
    query, subject = query + used_query, subject + used_subject
    more, used_query, used_subject = _run_before(
        letters, (query_end, subject_end), (query_end - query, subject_end - subject)
    )
    total, query_end, subject_end = total + more, query_end - used_query, subject_end - used_subject

    position = subject
    while position + _WORD < subject_end:
        word, match = get_word(letters[1], position), query
        while match + _WORD < query_end and get_word(letters[0], match) != word:
            match += 1
        if match + _WORD >= query_end:
            position += 1
            continue
        # For the letters skipped before a word, BLAST+ reads as many from the word's start on.
        skipped = match - query, position - subject
        read_to = match - 1 + skipped[0], position - 1 + skipped[1]
        if read_to[0] <= box[1] and read_to[1] <= box[3]:
            total += _run_before(letters, read_to, skipped)[0]
        query, subject = match + _WORD, position + _WORD
        more, used_query, used_subject = _run(
            letters, (query, subject), int64(1), (query_end - query, subject_end - subject)
        )
        total, query, subject = total + _WORD + more, query + used_query, subject + used_subject
        position = subject
    return total
