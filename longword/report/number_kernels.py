"""printf's %f and %e for kernels, rounded as the C library rounds them."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.jit import inner
from longword.report import numbers

LONGEST_NUMBER = 24  # bytes, for any value that `write_number` accepts
_LARGEST = 1e290
_LOWEST_POWER, _HIGHEST_POWER = -290, 190
_SPACE, _PLUS, _MINUS, _POINT, _ZERO, _E = b" +-.0e"

# A number's style: its decimals, its least width, and whether it has an exponent.
Style = tuple[int, int, bool]


def _power_of_ten(exponent: int) -> tuple[float, float]:
    """The nearest double, and what it lacks."""
    numerator, denominator = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
    nearest = numerator / denominator
    top, bottom = nearest.as_integer_ratio()
    return nearest, (numerator * bottom - top * denominator) / (denominator * bottom)


_POWERS = np.array([_power_of_ten(exponent) for exponent in range(_LOWEST_POWER, _HIGHEST_POWER + 1)])


@inner
def evalue_style(evalue: float) -> tuple[float, Style]:
    if evalue < numbers.SMALLEST_EVALUE:
        return 0.0, (1, 0, False)
    if not numbers.SMALLEST_FIXED_EVALUE <= evalue <= numbers.LARGEST_FIXED_EVALUE:
        return evalue, (2, 0, True)
    return evalue, (3 if evalue < 0.1 else 2 if evalue < 1 else 1 if evalue < 10 else 0, 0, False)


@inner
def bits_style(bits: float) -> tuple[float, Style]:
    if bits > numbers.LARGEST_FIXED_BITS:
        return bits, (3, 0, True)
    if bits > numbers.LARGEST_FRACTIONAL_BITS:
        return float(int(bits)), (0, 3, False)
    return bits, (1, 4, False)


@inner
def _scale_and_round(value: float, exponent: int) -> int:
    """The integer nearest to value * 10^exponent, ties to even.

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


@inner
def write_number(text: NDArray[np.uint8], position: int, value: float, style: Style) -> int:
    """Write `value` at `position`, and return where it ends."""
    decimals, width, scientific = style
    negative, magnitude, exponent = value < 0, abs(value), 0
    if not magnitude < _LARGEST:  # keeps infinity and NaN within the table of powers and the buffer
        magnitude, scientific = _LARGEST, True
    if scientific:
        exponent = math.floor(math.log10(magnitude))
    digits = _scale_and_round(magnitude, decimals - exponent)
    if scientific and digits >= _POWERS[decimals + 1 - _LOWEST_POWER, 0]:
        digits, exponent = digits // 10, exponent + 1

    # The characters come last first, and are then turned round.
    end = position
    if scientific:
        rest = abs(exponent)
        while rest or end < position + 2:
            text[end] = _ZERO + rest % 10
            rest, end = rest // 10, end + 1
        text[end] = _MINUS if exponent < 0 else _PLUS
        text[end + 1] = _E
        end += 2
    place = -decimals
    while digits or place <= 0:
        if place == 0 and decimals:
            text[end] = _POINT
            end += 1
        text[end] = _ZERO + digits % 10
        digits, place, end = digits // 10, place + 1, end + 1
    while negative or end < position + width:
        text[end] = _MINUS if negative else _SPACE
        negative, end = False, end + 1
    left, right = position, end - 1
    while left < right:
        text[left], text[right] = text[right], text[left]
        left, right = left + 1, right - 1
    return end
