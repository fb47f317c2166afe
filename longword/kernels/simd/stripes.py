"""Operations on int16 vectors of several registers whose cells are striped (Farrar 2007).

With K registers, cell d is lane d // K of register d % K, so most neighbours are a whole register apart.
"""

from collections.abc import Callable
from typing import Any

from longword.kernels import target  # isort: skip

from llvmlite import ir

from longword.kernels.simd.ops import Emitter, operation
from longword.kernels.simd.types import I32, broadcast, call, concatenate, shuffle, split

LANES = target.WIDTH // 2  # in a register
_BLOCK = 8  # lanes within which a shuffle is quick


def _on_registers(change: Callable[[Any, list[Any], Any], list[Any]]) -> Callable[..., Any]:
    """Make an operation from `change`. It takes a vector, and a value for the cells that come from outside it."""

    def define(typing: Any, vector: Any, outside: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            fill = broadcast(builder, context.cast(builder, arguments[1], outside, vector.scalar), LANES)
            return concatenate(builder, change(builder, split(builder, arguments[0], LANES), fill))

        return vector(vector, outside), emit

    return operation(define)


def _lane_down(builder: Any, register: Any, fill: Any) -> Any:
    return shuffle(builder, register, fill, range(1, LANES + 1))


def _lane_up(builder: Any, register: Any, fill: Any) -> Any:
    return shuffle(builder, fill, register, range(LANES - 1, 2 * LANES - 1))


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return call(builder, f"llvm.smax.v{LANES}i16", one.type, one, other)


def _largest(builder: Any, registers: list[Any]) -> Any:
    half = len(registers) // 2
    if half == 0:
        return registers[0]
    return _larger(builder, _largest(builder, registers[:half]), _largest(builder, registers[half:]))


def _largest_in_lower_lanes(builder: Any, registers: list[Any], fill: Any) -> Any:
    value, lanes = _largest(builder, registers), range(LANES)
    for step in (1, 2, 4):
        order = (lane // step * step - 1 if lane & step else lane for lane in lanes)
        value = _larger(builder, value, shuffle(builder, value, value, order))
    # Shuffles across blocks are slow, so they are all independent of each other.
    terms = [_lane_up(builder, value, fill)]
    for distance in range(1, LANES // _BLOCK):
        ends = ((lane // _BLOCK - distance + 1) * _BLOCK - 1 for lane in lanes)
        terms.append(shuffle(builder, value, fill, (end if end > 0 else LANES for end in ends)))
    return _largest(builder, terms)


def _with_gaps(builder: Any, registers: list[Any], opening: Any) -> list[Any]:
    opened = [builder.sub(register, opening) for register in registers]
    lower = _largest_in_lower_lanes(builder, opened, ir.Constant(opening.type, [-(1 << 15)] * LANES))
    own, running = registers[:1], opened[0]
    for register, gap in zip(registers[1:], opened[1:], strict=True):
        own.append(_larger(builder, register, running))
        running = _larger(builder, running, gap)
    return [_larger(builder, register, lower) for register in own]


# Each cell takes the value of the next cell; of the cell K further on; of the cell K back.
from_next_cell = _on_registers(lambda builder, parts, fill: [*parts[1:], _lane_down(builder, parts[0], fill)])
from_next_lane = _on_registers(lambda builder, parts, fill: [_lane_down(builder, part, fill) for part in parts])
from_last_lane = _on_registers(lambda builder, parts, fill: [_lane_up(builder, part, fill) for part in parts])
largest_in_lower_lanes = _on_registers(lambda builder, parts, fill: [_largest_in_lower_lanes(builder, parts, fill)])
with_gaps = _on_registers(_with_gaps)  # each cell rises to the largest of the earlier ones, less the given cost


@operation
def striped(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    """Rearrange a vector whose cells are in order into stripes."""
    order = [lane * (vector.lanes // LANES) + part for part in range(vector.lanes // LANES) for lane in range(LANES)]
    return vector(vector), lambda _, builder, __, arguments: shuffle(builder, arguments[0], arguments[0], order)


@operation
def at_either_end(typing: Any, mask: Any) -> tuple[Any, Emitter]:
    """Tell whether the first or the last cell of a mask is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.or_(*(builder.extract_element(arguments[0], I32(lane)) for lane in (0, mask.lanes - 1)))

    return mask.scalar(mask), emit
