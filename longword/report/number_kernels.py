"""printf's %f and %e for kernels, rounded as the C library rounds them."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner, int64
from longword.report import numbers

LONGEST_NUMBER = 24  # bytes, for any value that `write_number` accepts
_LARGEST = 1e290
_LOWEST_POWER, _HIGHEST_POWER = -290, 190
_RAISED = 150  # powers of ten that bring the smallest doubles within that range
_SPACE, _PLUS, _MINUS, _POINT, _ZERO, _E = b" +-.0e"

# A number's style: its decimals, its least width before any exponent, and whether it has an exponent.
Style = tuple[int, int, bool]


def _power_of_ten(exponent: int) -> tuple[float, float]:
    """Split a power of ten into the nearest double and the remainder."""
    numerator, denominator = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
    nearest = numerator / denominator
    top, bottom = nearest.as_integer_ratio()
    return nearest, (numerator * bottom - top * denominator) / (denominator * bottom)


_POWERS = np.array([_power_of_ten(exponent) for exponent in range(_LOWEST_POWER, _HIGHEST_POWER + 1)])
_WHOLE_POWERS = np.array([*(10**exponent for exponent in range(19)), 2**63 - 1])  # the last exceeds any value


@inner
def evalue_style(evalue: float) -> tuple[float, Style]:
    """Choose the value to print for an E-value and its style, as BLAST+'s tables do."""
    if evalue < numbers.SMALLEST_EVALUE:
        return 0.0, (1, 0, False)
    if not numbers.SMALLEST_FIXED_EVALUE <= evalue <= numbers.LARGEST_FIXED_EVALUE:
        return evalue, (2, 0, True)
    return evalue, (3 if evalue < 0.1 else 2 if evalue < 1 else 1 if evalue < 10 else 0, 0, False)


@inner
def bits_style(bits: float) -> tuple[float, Style]:
    """Choose the value to print for a bit score and its style, as BLAST+'s tables do."""
    if bits > numbers.LARGEST_FIXED_BITS:
        return bits, (3, 0, True)
    if bits > numbers.LARGEST_FRACTIONAL_BITS:
        return float(int(bits)), (0, 3, False)
    return bits, (1, 4, False)


@inner
def _scale_and_round(value: float, exponent: int) -> int:
    """Round value * 10^exponent to the nearest integer, ties to even.

    The rounded product can fall on the wrong side of a half, so its error is recovered: Dekker (1971),
    Numerische Mathematik 18:224.
    """
    power, power_error = _POWERS[exponent - _LOWEST_POWER, 0], _POWERS[exponent - _LOWEST_POWER, 1]
    product = value * power
    split_value, split_power = value * (2.0**27 + 1), power * (2.0**27 + 1)
    value_high, power_high = split_value - (split_value - value), split_power - (split_power - power)
    value_low, power_low = value - value_high, power - power_high
    error = value_high * power_high - product + value_high * power_low + value_low * power_high + value_low * power_low
    whole = int(product)
    past_half = (product - whole - 0.5) + (error + value * power_error)
    tie = abs(past_half) < 1e-24  # not 0, because negative powers of ten are inexact even in two doubles
    return whole + (whole & 1 if tie else int(past_half > 0))


@inline
def _count_digits(value: int) -> int:
    count = 1
    while value >= _WHOLE_POWERS[np.uint64(count)]:
        count += 1
    return count


@inline
def _write_digits(text: NDArray[np.uint8], position: int, value: int, count: int) -> int:
    """Write the last `count` digits of `value`, and return the number that the others form."""
    rest, ten = np.uint64(value), np.uint64(10)  # unsigned numbers need no fix for the sign, here or as indexes
    for place in range(position + count - 1, position - 1, -1):
        text[np.uint64(place)] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    return int64(rest)


@inline
def write_integer(text: NDArray[np.uint8], position: int, value: int) -> int:
    """Write `value` at `position`, and return where it ends."""
    if value < 0:
        text[position] = _MINUS
        position += 1
    count = _count_digits(abs(value))
    _write_digits(text, position, abs(value), count)
    return position + count


@inline
def write_number(text: NDArray[np.uint8], position: int, value: float, style: Style) -> int:
    """Write `value` at `position`, and return where it ends."""
    decimals, width, scientific = style
    negative, magnitude, exponent = value < 0, abs(value), 0
    if not magnitude < _LARGEST:  # keeps infinity and NaN within the table of powers and the buffer
        magnitude, scientific = _LARGEST, True
    raised = _RAISED * (scientific and magnitude < numbers.SMALLEST_EVALUE)
    magnitude *= _POWERS[raised - _LOWEST_POWER, 0]
    if scientific:
        exponent = math.floor(math.log10(magnitude))
    digits, exponent = _scale_and_round(magnitude, decimals - exponent), exponent - raised
    if scientific and digits >= _POWERS[decimals + 1 - _LOWEST_POWER, 0]:
        digits, exponent = digits // 10, exponent + 1

    whole_digits = max(_count_digits(digits) - decimals, 1)
    fraction = decimals + 1 if decimals else 0
    for _ in range(width - negative - whole_digits - fraction):
        text[position] = _SPACE
        position += 1
    text[position] = _MINUS
    point = position + negative + whole_digits
    text[point] = _POINT
    _write_digits(text, point - whole_digits, _write_digits(text, point + 1, digits, decimals), whole_digits)
    end = point + fraction
    if scientific:
        text[end], text[end + 1] = _E, _MINUS if exponent < 0 else _PLUS
        count = 2 if abs(exponent) < 100 else 3
        _write_digits(text, end + 2, abs(exponent), count)
        end += 2 + count
    return end
