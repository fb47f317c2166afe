"""Vector operations that LLVM lowers well on every instruction set. They can be called only inside kernels.

Vectors take `+ - * / & | ^ << >>` and `> >= ==` lane by lane; a scalar on the right is spread over the lanes.
A vector may be wider than a register. Indices count elements of a contiguous array, whatever its shape.
"""

import operator
from collections.abc import Callable
from typing import Any

from longword.kernels.simd.types import I8, I32, I64, Vector, address, broadcast, call, lane_count, read, shuffle, write  # isort: skip

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

Emitter = Callable[[Any, Any, Any, Any], Any]


def operation(define: Callable[..., tuple[Any, Emitter]]) -> Callable[..., Any]:
    """Make an operation for kernels. `define` takes numba types, and returns a signature and its LLVM emitter."""
    return intrinsic(prefer_literal=True)(define)


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    (vector, other), (left, right) = signature.args, arguments
    if not isinstance(other, Vector):
        right = broadcast(builder, context.cast(builder, right, other, vector.scalar), vector.lanes)
    return left, right


def _define_operator(symbols: list[Any], for_integers: str, for_floats: str = "", compares: str = "") -> None:
    def typer(context: Any) -> Callable[[Any, Any], Any]:
        def result(left: Any, right: Any) -> Any:
            if isinstance(left, Vector) and (right == left or isinstance(right, types.Number)):
                return Vector(types.boolean, left.lanes) if compares else left
            return None

        return result

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        instruction = getattr(builder, for_floats if signature.args[0].is_float else for_integers)
        operands = _operands(context, builder, signature, arguments)
        return instruction(compares, *operands) if compares else instruction(*operands)

    for symbol in symbols:
        type_callable(symbol)(typer)
        lower_builtin(symbol, Vector, Vector)(emit)
        lower_builtin(symbol, Vector, types.Number)(emit)


_define_operator([operator.add, operator.iadd], "add", "fadd")
_define_operator([operator.sub, operator.isub], "sub", "fsub")
_define_operator([operator.mul, operator.imul], "mul", "fmul")
_define_operator([operator.truediv], "sdiv", "fdiv")
_define_operator([operator.and_, operator.iand], "and_")
_define_operator([operator.or_, operator.ior], "or_")
_define_operator([operator.xor], "xor")
_define_operator([operator.lshift], "shl")
_define_operator([operator.rshift], "ashr")
_define_operator([operator.gt], "icmp_signed", "fcmp_ordered", ">")
_define_operator([operator.ge], "icmp_signed", "fcmp_ordered", ">=")
_define_operator([operator.eq], "icmp_signed", "fcmp_ordered", "==")


def _lanewise(for_integers: str, for_floats: str = "") -> Callable[..., Any]:
    def define(typing: Any, left: Any, right: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            name = f"llvm.{for_floats if left.is_float else for_integers}.{left.suffix}"
            return call(builder, name, left.llvm, *_operands(context, builder, signature, arguments))

        return left(left, right), emit

    return operation(define)


add_saturating, subtract_saturating = _lanewise("sadd.sat"), _lanewise("ssub.sat")
maximum, minimum = _lanewise("smax", "maxnum"), _lanewise("smin", "minnum")


@operation
def splat(typing: Any, value: Any, lanes: Any) -> tuple[Any, Emitter]:
    """Put `value` in every lane: in its own type if `lanes` is a count, and in that vector's type if it is a vector."""
    vector = lanes if isinstance(lanes, Vector) else Vector(types.unliteral(value), lane_count(lanes))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return broadcast(builder, context.cast(builder, arguments[0], value, vector.scalar), vector.lanes)

    return vector(value, lanes), emit


@operation
def lane_numbers(typing: Any, like: Any) -> tuple[Any, Emitter]:
    """Make 0, 1, 2, ... in a vector of the same type."""
    return like(like), lambda *_: ir.Constant(like.llvm, list(range(like.lanes)))


@operation
def load(typing: Any, array: Any, index: Any, lanes: Any) -> tuple[Any, Emitter]:
    vector = Vector(array.dtype, lane_count(lanes))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return read(builder, address(context, builder, array, arguments[0], arguments[1], vector.lanes), vector.llvm)

    return vector(array, types.intp, lanes), emit


@operation
def load_first(typing: Any, array: Any, index: Any, count: Any, lanes: Any) -> tuple[Any, Emitter]:
    """Load only `count` elements, at most all lanes; the other lanes are zero."""
    vector = Vector(array.dtype, lane_count(lanes))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = ir.Constant(ir.VectorType(I32, vector.lanes), list(range(vector.lanes)))
        mask = builder.icmp_signed("<", numbers, broadcast(builder, builder.trunc(arguments[2], I32), vector.lanes))
        pointer = address(context, builder, array, arguments[0], arguments[1], 1)
        name = f"llvm.masked.load.{vector.suffix}.p0"
        return call(builder, name, vector.llvm, pointer, I32(1), mask, ir.Constant(vector.llvm, None))

    return vector(array, types.intp, types.intp, lanes), emit


@operation
def lanes_of(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    return types.int64(vector), lambda *_: I64(vector.lanes)


@operation
def store(typing: Any, array: Any, index: Any, vector: Any) -> tuple[Any, Emitter]:
    if vector != Vector(array.dtype, vector.lanes):
        raise TypeError(f"cannot store {vector} in {array}")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        write(builder, address(context, builder, array, arguments[0], arguments[1], vector.lanes), arguments[2])

    return types.void(array, types.intp, vector), emit


@operation
def store_past_cache(typing: Any, array: Any, index: Any, vector: Any) -> tuple[Any, Emitter]:
    """Write a whole cache line without reading it first. `index` must start a line, as in an `aligned` array."""
    if vector != Vector(array.dtype, 512 // array.dtype.bitwidth):
        raise TypeError(f"{vector} is no cache line of {array}")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = address(context, builder, array, arguments[0], arguments[1], vector.lanes)
        written = builder.store(arguments[2], builder.bitcast(pointer, vector.llvm.as_pointer()), align=64)
        written.set_metadata("nontemporal", builder.module.add_metadata([I32(1)]))

    return types.void(array, types.intp, vector), emit


@operation
def get(typing: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """Read one element, without numba's test for a negative index. Integers come back as int64."""
    result = types.int64 if isinstance(array.dtype, types.Integer) and array.dtype != types.uint64 else array.dtype

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(address(context, builder, array, arguments[0], arguments[1], 1))
        return context.cast(builder, value, array.dtype, result)

    return result(array, types.intp), emit


@operation
def record_at(typing: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """Refer to a record of a structured array in place, without numba's test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return address(context, builder, array, arguments[0], arguments[1], 1)

    return array.dtype(array, types.intp), emit


@operation
def get_word(typing: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """Read eight bytes from any index, as a little-endian int64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return read(builder, address(context, builder, array, arguments[0], arguments[1], 8), I64)

    return types.int64(array, types.intp), emit


@operation
def put(typing: Any, array: Any, index: Any, value: Any) -> tuple[Any, Emitter]:
    """Set one element, without numba's test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = address(context, builder, array, arguments[0], arguments[1], 1)
        builder.store(context.cast(builder, arguments[2], value, array.dtype), pointer)

    return types.void(array, types.intp, value), emit


@operation
def prefetch(typing: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """Start to bring an element into the second-level cache, which can await more misses. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(address(context, builder, array, *arguments), I8.as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, I32(0), I32(2), I32(1))

    return types.void(array, types.intp), emit


@operation
def convert(typing: Any, vector: Any, scalar: Any) -> tuple[Any, Emitter]:
    """Convert each lane to a type such as `np.int16` or to a vector's, but no float to a float. Floats are cut."""
    result = Vector(scalar.scalar if isinstance(scalar, Vector) else scalar.instance_type, vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wider = result.scalar.bitwidth > vector.scalar.bitwidth
        instruction = {
            (False, False): builder.sext if wider else builder.trunc,
            (False, True): builder.sitofp,
            (True, False): builder.fptosi,
        }[vector.is_float, result.is_float]
        return instruction(arguments[0], result.llvm)

    return result(vector, scalar), emit


@operation
def join_lanes(typing: Any, vector: Any, scalar: Any) -> tuple[Any, Emitter]:
    """Read neighbouring lanes as one of a wider integer type, the first in its lowest bits."""
    result = Vector(scalar.instance_type, vector.lanes * vector.scalar.bitwidth // scalar.instance_type.bitwidth)
    return result(vector, scalar), lambda _, builder, __, arguments: builder.bitcast(arguments[0], result.llvm)


@operation
def select(typing: Any, mask: Any, if_set: Any, if_clear: Any) -> tuple[Any, Emitter]:
    return if_set(mask, if_set, if_clear), lambda _, builder, __, arguments: builder.select(*arguments)


@operation
def bits(typing: Any, mask: Any) -> tuple[Any, Emitter]:
    """Pack a mask into an int64, lane 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.lanes)), I64)

    return types.int64(mask), emit


@operation
def shift_in(typing: Any, earlier: Any, vector: Any, count: Any) -> tuple[Any, Emitter]:
    """Move `vector` up by `count` lanes, with the last lanes of `earlier` in front."""
    first = vector.lanes - lane_count(count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return shuffle(builder, arguments[0], arguments[1], range(first, first + vector.lanes))

    return vector(vector, vector, count), emit


@operation
def spread_last(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Copy the last lane to every lane."""
    order = [vector.lanes - 1] * vector.lanes
    return vector(vector), lambda _, builder, __, arguments: shuffle(builder, arguments[0], arguments[0], order)


def _running(combine: Callable[[Any, Any, Any, Any], Any], idempotent: bool) -> Callable[..., Any]:
    def define(typing: Any, vector: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value, step = arguments[0], 1
            while step < vector.lanes:
                # The upper half of each run takes the last lane of the lower half, so most shuffles stay in 16 bytes.
                order = [
                    lane // step * step - 1 if lane & step else lane if idempotent else vector.lanes
                    for lane in range(vector.lanes)
                ]
                value = combine(builder, vector, value, shuffle(builder, value, ir.Constant(vector.llvm, None), order))
                step *= 2
            return value

        return vector(vector), emit

    return operation(define)


# Each lane becomes the sum, or the largest, of itself and the lanes below it.
running_sum = _running(lambda builder, _, *pair: builder.add(*pair), idempotent=False)
running_maximum = _running(
    lambda builder, vector, *pair: call(builder, f"llvm.smax.{vector.suffix}", vector.llvm, *pair), idempotent=True
)


@operation
def last_lane(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Extract the last lane of an integer vector, as an int64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(builder.extract_element(arguments[0], I32(vector.lanes - 1)), I64)

    return types.int64(vector), emit


@operation
def largest(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Find the largest lane of an integer vector, as an int64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(
            call(builder, f"llvm.vector.reduce.smax.{vector.suffix}", vector.llvm.element, *arguments), I64
        )

    return types.int64(vector), emit


@operation
def lane_trailing_zeros(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Count each int32 lane's trailing zeros by a float's exponent, which AVX2 can do. A bit below the sign is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowest = builder.and_(arguments[0], builder.neg(arguments[0]))
        power = builder.bitcast(builder.sitofp(lowest, ir.VectorType(ir.FloatType(), vector.lanes)), vector.llvm)
        fraction_bits, bias = (broadcast(builder, I32(value), vector.lanes) for value in (23, 127))
        return builder.sub(builder.lshr(power, fraction_bits), bias)

    return vector(vector), emit


@operation
def reverse_bits(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Reverse the order of the bits within each lane."""
    name = f"llvm.bitreverse.{vector.suffix}"
    return vector(vector), lambda _, builder, __, arguments: call(builder, name, vector.llvm, *arguments)


def _bit_count(name: str, *flags: Any) -> Callable[..., Any]:
    def define(typing: Any, word: Any) -> tuple[Any, Emitter]:
        return types.int64(types.int64), lambda _, builder, __, arguments: call(builder, name, I64, *arguments, *flags)

    return operation(define)


count_ones = _bit_count("llvm.ctpop.i64")
trailing_zeros = _bit_count("llvm.cttz.i64", ir.IntType(1)(0))
leading_zeros = _bit_count("llvm.ctlz.i64", ir.IntType(1)(0))
