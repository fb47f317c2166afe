"""SEG, which finds stretches of low complexity in proteins, with the settings and results of BLAST+.

Wootton and Federhen (1993), Computers & Chemistry 17:149. A window of low entropy triggers a stretch, which grows
over neighbouring windows of moderate entropy and is then trimmed to its least probable part.

Logarithms are integers, so sums can be updated letter by letter without drift, and ties are exact.
"""

import functools
import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import get, put
from longword.sequences.alphabet import CODES, STANDARD, Letters
from longword.sequences.packed import Packed


class SegParameters(NamedTuple):
    """The numbers of -seg. A window of at most `low` bits of entropy triggers a stretch; `high` bits extend it."""

    window: int
    low: float
    high: float


SUBJECT_SEG = SegParameters(10, 1.8, 2.1)  # before composition adjustment

_MOST_AMBIGUOUS = 2  # a window with more letters outside the standard twenty is never of low complexity
_MOST_TRIMMED = 49  # letters, from both ends together
_EXTENDS, _TRIGGERS = 1, 2  # grades of a window; 0 is neither
_BIT = 1 << 32  # units of entropy in a bit
_NAT = 10**9  # units of log probability in a nat
_LOG_LETTER_CHOICES = round(math.log(STANDARD) * _NAT)


class _Windows(NamedTuple):
    """What grading needs. A window's order is the sum of n log2 n over its letter counts: high for low entropy.

    order_steps [window]: the rise in order when a count of n grows by one
    least_orders [window + 1, 2]: by the number of ambiguous letters, the order that extends and that triggers
    """

    length: int
    order_steps: NDArray[np.int64]
    least_orders: NDArray[np.int64]


class _Tally(NamedTuple):
    """The composition of a stretch.

    counts [CODES]: of each letter
    multiplicities [longest + 1]: how many standard letters have each count
    log_factorials [longest + 1]
    """

    counts: NDArray[np.int32]
    multiplicities: NDArray[np.int32]
    log_factorials: NDArray[np.int64]


def low_complexity_bits(packed: Packed, parameters: SegParameters) -> NDArray[np.uint8]:
    """Mask with SEG: element p of `packed.letters` gets bit `p & 7` of byte `p >> 3`. Eight spare bytes follow."""
    mask = LazyMask(packed, parameters)
    mask.cover(np.arange(packed.size))
    return mask.bits


class LazyMask:
    """The `low_complexity_bits` of only those sequences that it was asked to cover. Threads may share it."""

    def __init__(self, packed: Packed, parameters: SegParameters) -> None:
        self.bits = np.zeros((len(packed.letters) + 7) // 8 + 8, np.uint8)
        self._packed, self._parameters = Packed(frozen(packed.letters), frozen(packed.starts)), parameters
        self._is_covered, self._lock = np.zeros(packed.size, np.bool_), threading.Lock()

    def cover(self, numbers: NDArray[np.int64]) -> None:
        starts = self._packed.starts
        with self._lock:
            numbers = numbers[~self._is_covered[numbers]]
            longest = int((starts[numbers + 1] - starts[numbers]).max(initial=1)) - 1
            if 0 < self._parameters.window <= longest:
                size = 1 << max(longest, STANDARD).bit_length()
                tally = _Tally(np.zeros(CODES, np.int32), np.zeros(size, np.int32), _log_factorials(size))
                tally.multiplicities[0], grades = STANDARD, np.empty(longest, np.uint8)
                wanted = numbers, self._is_covered
                _mask_sequences(self._packed, wanted, _windows(self._parameters), tally, grades, self.bits)


@functools.lru_cache(maxsize=4)
def _log_factorials(size: int) -> NDArray[np.int64]:
    """Tabulate ln n! to six decimals, as in BLAST+, where that rounding decides between equally probable parts."""
    return np.rint(np.cumsum(np.log(np.arange(size).clip(1))) * 10**6).astype(np.int64) * (_NAT // 10**6)


def _windows(parameters: SegParameters) -> _Windows:
    window, low, high = parameters
    orders = np.rint([count * math.log2(count or 1) * _BIT for count in range(window + 1)]).astype(np.int64)
    # No entropy reaches 5 bits, and larger limits could overflow.
    limits = np.clip([max(low, high), low], 0, 5)
    least_orders = np.full((window + 1, 2), np.iinfo(np.int64).max)
    for ambiguous in range(min(_MOST_AMBIGUOUS, window) + 1):
        # The entropy of n letters is log2 n - order / n. The slack lets an entropy equal to its limit pass.
        standard = window - ambiguous
        least_orders[ambiguous] = orders[standard] - np.rint(standard * limits * _BIT) - STANDARD
    return _Windows(int(window), np.diff(orders), least_orders)


@kernel
def _mask_sequences(
    packed: Packed,
    wanted: tuple[NDArray[np.int64], NDArray[np.bool_]],
    windows: _Windows,
    tally: _Tally,
    grades: Letters,
    mask: Letters,
) -> None:
    """Mask some sequences. `wanted` is their numbers, and a flag for each of all sequences that is done."""
    (letters, starts), (numbers, is_covered) = packed, wanted
    for number in numbers:
        if is_covered[number]:
            continue
        is_covered[number] = True
        origin, length = get(starts, number), get(starts, number + 1) - get(starts, number) - 1
        if length < windows.length or not _grade_windows(letters, origin, length, windows, tally.counts, grades):
            continue
        resume = 0
        while True:
            trigger, first, last = _next_stretch(grades, resume, length - windows.length)
            if trigger < 0:
                break
            start, end = _trim(letters, origin + first, origin + last + windows.length, tally)
            _set_bits(mask, start, end)
            resume = min(last + 1, end - origin)

            # If the trigger itself was trimmed away, what lay before the segment is searched again.
            # Of the segments there, BLAST+ keeps only the last.
            if origin + trigger + windows.length <= start:
                last_window, end = start - origin - windows.length, start
                while True:
                    trigger, first, last = _next_stretch(grades, first, last_window)
                    if trigger < 0:
                        break
                    start, end = _trim(letters, origin + first, origin + last + windows.length, tally)
                    first = min(last + 1, end - origin)
                _set_bits(mask, start, end)


@inline
def _grade_windows(
    letters: Letters, origin: int, length: int, windows: _Windows, counts: NDArray[np.int32], grades: Letters
) -> bool:
    """Grade each window under its first letter's offset, and tell if any triggers. `counts` starts and ends zero."""
    order = ambiguous = best = 0
    for last in range(length + windows.length - 1):
        if last < length:
            letter = get(letters, origin + last)
            if letter < STANDARD:
                order += get(windows.order_steps, get(counts, letter))
                put(counts, letter, get(counts, letter) + 1)
            else:
                ambiguous += 1
        first = last + 1 - windows.length
        if first >= 0:
            grade = order >= get(windows.least_orders, 2 * ambiguous)
            grade += order >= get(windows.least_orders, 2 * ambiguous + 1)
            put(grades, first, grade)
            best |= grade if last < length else 0
            letter = get(letters, origin + first)
            if letter < STANDARD:
                put(counts, letter, get(counts, letter) - 1)
                order -= get(windows.order_steps, get(counts, letter))
            else:
                ambiguous -= 1
    return best >= _TRIGGERS


@inner
def _next_stretch(grades: Letters, lowest: int, highest: int) -> tuple[int, int, int]:
    """Find the first trigger (or -1) in windows `lowest` to `highest`, and its stretch's first and last window."""
    for trigger in range(lowest, highest + 1):
        if get(grades, trigger) == _TRIGGERS:
            first = last = trigger
            while first > lowest and get(grades, first - 1) >= _EXTENDS:
                first -= 1
            while last < highest and get(grades, last + 1) >= _EXTENDS:
                last += 1
            return trigger, first, last
    return -1, -1, -1


@inner
def _trim(letters: Letters, start: int, end: int, tally: _Tally) -> tuple[int, int]:
    """Find a stretch's least probable part; among equals the longest, then the first. `tally` starts and ends empty.

    With counts n and multiplicities F, L letters have probability (20! / prod F!) (L! / prod n!) / 20^L.
    """
    shortest = max(end - start - _MOST_TRIMMED, 2)
    best_start, best_end, least = start, end, _NAT
    log_ways, reached = 0, start  # the tally holds the letters from `left` up to `reached`
    for left in range(start, end - shortest + 1):
        while reached >= left + shortest:
            reached -= 1
            log_ways += _recount(tally, get(letters, reached), -1)
        while reached < end:
            log_ways += _recount(tally, get(letters, reached), 1)
            reached += 1
            length = reached - left
            log_chance = log_ways + get(tally.log_factorials, length) - length * _LOG_LETTER_CHOICES
            better = log_chance < least or (log_chance == least and length > best_end - best_start)
            if better and length >= shortest and get(tally.multiplicities, 0) < STANDARD:
                best_start, best_end, least = left, reached, log_chance
        log_ways += _recount(tally, get(letters, left), -1)
    for letter in range(STANDARD):
        put(tally.multiplicities, get(tally.counts, letter), 0)
        put(tally.counts, letter, 0)
    put(tally.multiplicities, 0, STANDARD)
    return best_start, best_end


@inline
def _recount(tally: _Tally, letter: int, change: int) -> int:
    """Count a letter in or out, and return the change in ln(20! / (prod F! prod n!))."""
    if letter >= STANDARD:
        return 0
    counts, multiplicities, log_factorials = tally
    old = get(counts, letter)
    new = old + change
    leaving, joining = get(multiplicities, old), get(multiplicities, new)
    put(counts, letter, new)
    put(multiplicities, old, leaving - 1)
    put(multiplicities, new, joining + 1)
    before = get(log_factorials, old) + get(log_factorials, leaving) + get(log_factorials, joining)
    return before - get(log_factorials, new) - get(log_factorials, leaving - 1) - get(log_factorials, joining + 1)


@inline
def _set_bits(mask: Letters, start: int, end: int) -> None:
    for position in range(start, end):
        put(mask, position >> 3, get(mask, position >> 3) | 1 << (position & 7))
