"""Functions of float32 vectors, built from exactly rounded operations so that every CPU gives the same bits."""

import math
from typing import Any

from longword.kernels.simd.ops import Emitter, convert, maximum, minimum, operation  # isort: skip

import numpy as np
from numba import types

from longword.kernels.jit import inline
from longword.kernels.simd.types import I32, Vector, split

_EXPONENT_UNIT = 1 << 23  # the lowest bit of a float32's exponent
_BITS_OF_ONE = 127 * _EXPONENT_UNIT
_BITS_OF_ROOT_HALF = 0x3F3504F3
_ROUNDER = 1.5 * _EXPONENT_UNIT  # a sum with this has no bits left for a fraction
_LN_2 = math.log(2)


@operation
def _reinterpret(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Read the bits of float32 lanes as int32, or the reverse."""
    result = Vector(types.int32 if vector.is_float else types.float32, vector.lanes)
    return result(vector), lambda _, builder, __, arguments: builder.bitcast(arguments[0], result.llvm)


@operation
def _total(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Sum a power of two of lanes, in an order that is the same on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        while (half := value.type.count // 2) > 0:
            value = builder.fadd(*split(builder, value, half))
        return builder.extract_element(value, I32(0))

    return vector.scalar(vector), emit


@inline
def dot(left: Any, right: Any) -> Any:
    return _total(left * right)


@inline
def nearest(vector: Any) -> Any:
    """Round to the nearest whole numbers, for magnitudes below 2^22."""
    return (vector + _ROUNDER) - _ROUNDER


@inline
def exp(vector: Any) -> Any:
    """Compute e^x, within a relative 1e-6 for arguments up to 10 in size. Arguments are clamped to 80 in size."""
    twos = minimum(maximum(vector, -80.0), 80.0) * (1 / _LN_2)
    whole = nearest(twos)
    x = (twos - whole) * _LN_2
    square = x * x
    series = (x + 1.0) + square * (x * (1 / 6) + 0.5 + square * (x * (1 / 120) + 1 / 24 + square * (1 / 720)))
    return series * _reinterpret(convert(whole, np.int32) * _EXPONENT_UNIT + _BITS_OF_ONE)


@inline
def log(vector: Any) -> Any:
    """Compute ln x, within a few units in the last place. Zero gives about -88, so that `p * log(p)` is zero there."""
    bits = _reinterpret(vector)
    exponent = (bits - _BITS_OF_ROOT_HALF) & -_EXPONENT_UNIT
    mantissa = _reinterpret(bits - exponent)
    # ln m = 2 artanh((m - 1) / (m + 1)), with m between the roots of 1/2 and 2.
    x = (mantissa - 1.0) / (mantissa + 1.0)
    square = x * x
    series = x * (square * (square * (square * (2 / 7) + 2 / 5) + 2 / 3) + 2.0)
    return convert(exponent, np.float32) * (_LN_2 / _EXPONENT_UNIT) + series
