"""The numba type of a vector, and the LLVM helpers that operations on it share."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import models, register_model

I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))


class Vector(types.Type):
    """A vector of `lanes` values of one scalar type. Integer lanes are always signed; boolean lanes are a mask."""

    def __init__(self, scalar: Any, lanes: int) -> None:
        if isinstance(scalar, types.Integer):
            scalar = types.Integer.from_bitwidth(scalar.bitwidth, signed=True)
        self.scalar, self.lanes = scalar, lanes
        super().__init__(f"{scalar}x{lanes}")

    @property
    def is_float(self) -> bool:
        return isinstance(self.scalar, types.Float)

    @property
    def llvm(self) -> Any:
        if self.is_float:
            return ir.VectorType(ir.FloatType() if self.scalar.bitwidth == 32 else ir.DoubleType(), self.lanes)
        return ir.VectorType(I1 if self.scalar == types.boolean else ir.IntType(self.scalar.bitwidth), self.lanes)

    @property
    def suffix(self) -> str:
        """The type as it is spelled in the names of LLVM's intrinsics."""
        return f"v{self.lanes}{'f' if self.is_float else 'i'}{self.scalar.bitwidth}"


@register_model(Vector)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def lane_count(lanes: Any) -> int:
    """Count the lanes that a compile-time integer, or a vector to match, stands for."""
    if isinstance(lanes, Vector):
        return lanes.lanes
    if isinstance(lanes, types.IntegerLiteral):
        return int(lanes.literal_value)
    raise TypeError("the number of lanes must be a constant or a vector")


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def shuffle(builder: Any, left: Any, right: Any, order: Iterable[int]) -> Any:
    order = list(order)
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(I32, len(order)), order))


def concatenate(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        parts = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def split(builder: Any, vector: Any, lanes: int) -> list[Any]:
    return [shuffle(builder, vector, vector, range(at, at + lanes)) for at in range(0, vector.type.count, lanes)]


def broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, lanes), None), scalar, I32(0))
    return shuffle(builder, first, first, [0] * lanes)


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, span: int = 0) -> Any:
    """Point to element `index` of a contiguous array. NUMBA_BOUNDSCHECK checks the `span` elements from there."""
    structure = context.make_array(array_type)(context, builder, array)
    if config.BOUNDSCHECK and span:
        for end in (index, builder.add(index, I64(span - 1))):
            cgutils.do_boundscheck(context, builder, end, structure.nitems, 0)
    return builder.gep(structure.data, [index])


def read(builder: Any, pointer: Any, llvm_type: Any) -> Any:
    return builder.load(builder.bitcast(pointer, llvm_type.as_pointer()), align=1)


def write(builder: Any, pointer: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)
