"""Converts floats to and from a whole mantissa and a power of ten, without the loss of a bit."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_POWERS = np.array([float(10**power) for power in range(23)])  # all that are exact
_DIGITS = 17


def shortest(value: float) -> tuple[int, int]:
    """Split a float into the shortest whole mantissa that gives it back, and a power of ten."""
    sign, digits, exponent = Decimal(repr(float(value))).as_tuple()
    return (-1) ** sign * int("".join(map(str, digits))), int(exponent)


def mantissas_and_exponents(values: Floats) -> NDArray[np.int64]:
    """Split floats into [values, 2], to 17 digits. Formatting each would take several times as long."""
    pairs = np.zeros((len(values), 2), np.int64)
    is_usual = (values > 2e-6) & (values < 1e15)
    usual = values[is_usual]
    powers = _DIGITS - 1 - np.floor(np.log10(usual)).astype(np.intp)
    product, error = _exact_product(usual, _POWERS[powers])
    pairs[is_usual, 0] = product.astype(np.int64) + np.rint(error).astype(np.int64)
    pairs[is_usual, 1] = -powers
    for index in np.flatnonzero(~is_usual & (values != 0)):
        pairs[index] = shortest(values[index])
    return pairs


def values_of(mantissas: NDArray[np.int64], exponents: NDArray[np.int64]) -> Floats:
    """Join mantissas of up to 18 digits with their powers of ten.

    A mantissa may have more bits than a float, so the quotient's remainder corrects it.
    """
    is_usual = (exponents <= 0) & (exponents > -len(_POWERS))
    powers = _POWERS[np.where(is_usual, -exponents, 0)]
    values = mantissas / powers
    product, error = _exact_product(values, powers)
    whole = product.astype(np.int64)
    values += ((mantissas - whole) - (product - whole) - error) / powers
    for index in np.flatnonzero(~is_usual):
        values[index] = float(f"{mantissas[index]}e{exponents[index]}")
    return values


def _exact_product(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Multiply, giving the rounded product and its error: Dekker (1971), Numerische Mathematik 18:224."""
    product = first * second
    (a, b), (c, d) = _halves(first), _halves(second)
    return product, a * c - product + a * d + b * c + b * d


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high
