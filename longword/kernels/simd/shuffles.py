"""Vector operations that need other instructions on each instruction set: table look-up, transposition, packing."""

from typing import Any

from longword.kernels import target  # isort: skip

from llvmlite import ir
from numba import types
from numba.core import cgutils

from longword.kernels.simd.ops import Emitter, operation
from longword.kernels.simd.types import (
    I8,
    I16,
    I32,
    I64,
    Vector,
    address,
    call,
    concatenate,
    read,
    shuffle,
    split,
    write,
)

_BYTES16 = ir.VectorType(I8, 16)
PACK_LANES = 16 if target.PATH == "avx512" else 8  # int32 lanes that `store_selected` takes
ROW_UNIT = 8  # the most that an address can multiply by for free


def _resize(builder: Any, vector: Any, lanes: int) -> Any:
    """Cut `vector` short, or pad it with zeros."""
    return shuffle(builder, vector, ir.Constant(vector.type, None), (min(i, vector.type.count) for i in range(lanes)))


def _filled(like: Any, value: int) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def _lookup_halves(builder: Any, halves: list[Any], letters: Any) -> Any:
    """Look up each half of the row apart, since AVX2's shuffle reads 16 entries. A negative index gives zero."""
    lanes = letters.type.count
    name = "llvm.x86.avx2.pshuf.b" if lanes == 32 else "llvm.x86.ssse3.pshuf.b.128"
    indices = builder.add(letters, _filled(letters, 0x70)), builder.sub(letters, _filled(letters, 16))
    low, high = (
        call(builder, name, letters.type, shuffle(builder, half, half, (i % 16 for i in range(lanes))), index)
        for half, index in zip(halves, indices, strict=True)
    )
    return builder.or_(low, high)


def _lookup_register(builder: Any, row: Any, letters: Any) -> Any:
    lanes = letters.type.count
    if target.PATH == "avx512":
        wide = max(lanes, 32)
        row, letters = _resize(builder, row, wide), _resize(builder, letters, wide)
        return _resize(builder, call(builder, f"llvm.x86.avx512.permvar.qi.{8 * wide}", row.type, row, letters), lanes)
    if target.PATH == "avx2":
        return _lookup_halves(builder, split(builder, row, 16), letters)
    if target.NEON:
        return call(builder, "llvm.aarch64.neon.tbl2.v16i8", _BYTES16, *split(builder, row, 16), letters)
    entries = cgutils.alloca_once(builder, I8, size=32)
    write(builder, entries, row)
    result = ir.Constant(letters.type, None)
    for lane in map(I32, range(lanes)):
        index = builder.zext(builder.and_(builder.extract_element(letters, lane), I8(31)), I64)
        result = builder.insert_element(result, builder.load(builder.gep(entries, [index])), lane)
    return result


def _lookup_bytes(builder: Any, row: Any, letters: Any) -> Any:
    lanes = letters.type.count
    padded = _resize(builder, letters, max(lanes, 16))
    parts = split(builder, padded, min(padded.type.count, target.WIDTH))
    return _resize(builder, concatenate(builder, [_lookup_register(builder, row, part) for part in parts]), lanes)


@operation
def lookup(typing: Any, row: Any, letters: Any) -> tuple[Any, Emitter]:
    """Replace each lane with `row[letter]`: `row` is 32 lanes of int8 or int16, and `letters` are bytes below 32."""
    result = Vector(row.scalar, letters.lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entries, indices = arguments
        if row.scalar.bitwidth == 8:
            return _lookup_bytes(builder, entries, indices)
        if target.PATH == "avx512":
            wide = builder.zext(
                _resize(builder, indices, max(letters.lanes, 32)), ir.VectorType(I16, max(letters.lanes, 32))
            )
            parts = [
                call(builder, "llvm.x86.avx512.permvar.hi.512", row.llvm, entries, part)
                for part in split(builder, wide, 32)
            ]
            return _resize(builder, concatenate(builder, parts), letters.lanes)
        both = builder.bitcast(entries, ir.VectorType(I8, 64))
        low, high = (
            _lookup_bytes(builder, shuffle(builder, both, both, range(half, 64, 2)), indices) for half in (0, 1)
        )
        order = (i // 2 + i % 2 * letters.lanes for i in range(2 * letters.lanes))
        return builder.bitcast(shuffle(builder, low, high, order), result.llvm)

    return result(row, letters), emit


def _lookup_in_memory(builder: Any, row: Any, letters: Any) -> Any:
    if target.PATH != "avx2":
        return _lookup_register(builder, read(builder, row, ir.VectorType(I8, 32)), letters)
    halves = [read(builder, builder.gep(row, [I32(start)]), _BYTES16) for start in (0, 16)]  # they spread for free
    return _lookup_halves(builder, halves, letters)


@operation
def add_lookups(typing: Any, sums: Any, table: Any, rows: Any, places: Any, columns: Any, step: Any) -> Any:
    """Add to `sums`, with saturation, the `lookup` of each register c of `columns` in the int8 row that starts at
    `table[places[0] + ROW_UNIT * rows[places[1] + c]]`.

    The constant `step` is 1 to add them first to last, and -1 for the reverse.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, registers = arguments[0], split(builder, arguments[4], sums.lanes)
        origin, first = cgutils.unpack_tuple(builder, arguments[3])
        numbers = address(context, builder, rows, arguments[2], first, len(registers))
        for place in range(len(registers))[:: step.literal_value]:
            number = builder.zext(builder.load(builder.gep(numbers, [I32(place)])), I64)
            start = builder.add(origin, builder.mul(number, I64(ROW_UNIT)))
            row = address(context, builder, table, arguments[1], start, 32)
            found = _lookup_in_memory(builder, row, registers[place])
            total = call(builder, f"llvm.sadd.sat.{sums.suffix}", sums.llvm, total, found)
        return total

    return sums(sums, table, rows, types.UniTuple(types.intp, 2), columns, step), emit


@operation
def lookup_words(typing: Any, row: Any, letters: Any) -> tuple[Any, Emitter]:
    """Replace each of PACK_LANES int32 lanes with `row[letter & 31]`, or from letter 24 on, any of the first 24."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts, indices = split(builder, arguments[0], PACK_LANES), arguments[1]
        if target.PATH == "avx512":
            return call(builder, "llvm.x86.avx512.vpermi2var.d.512", letters.llvm, parts[0], indices, parts[1])
        if target.PATH == "avx2":
            found, *others = (call(builder, "llvm.x86.avx2.permd", letters.llvm, part, indices) for part in parts[:3])
            for other, bit in zip(others, (3, 4), strict=True):
                sign = builder.shl(indices, _filled(indices, 31 - bit))
                found = builder.select(builder.icmp_signed("<", sign, _filled(indices, 0)), other, found)
            return found
        entries, found = cgutils.alloca_once(builder, I32, size=32), ir.Constant(letters.llvm, None)
        write(builder, entries, arguments[0])
        for lane in map(I32, range(PACK_LANES)):
            index = builder.and_(builder.extract_element(indices, lane), I32(31))
            found = builder.insert_element(found, builder.load(builder.gep(entries, [index])), lane)
        return found

    return letters(row, letters), emit


@operation
def permute(typing: Any, row: Any, places: Any) -> tuple[Any, Emitter]:
    """Replace each of PACK_LANES int32 lanes with `row[place % PACK_LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if target.PATH != "portable":
            name = "llvm.x86.avx512.permvar.si.512" if target.PATH == "avx512" else "llvm.x86.avx2.permd"
            return call(builder, name, row.llvm, *arguments)
        found = ir.Constant(row.llvm, None)
        for lane in map(I32, range(PACK_LANES)):
            place = builder.and_(builder.extract_element(arguments[1], lane), I32(PACK_LANES - 1))
            found = builder.insert_element(found, builder.extract_element(arguments[0], place), lane)
        return found

    return row(row, places), emit


@operation
def repeat_bytes(typing: Any, word: Any) -> tuple[Any, Emitter]:
    """Repeat each byte of an int64 four times, the lowest first, in 32 lanes of uint8."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        eight = builder.bitcast(arguments[0], ir.VectorType(I8, 8))
        return shuffle(builder, eight, eight, (lane // 4 for lane in range(32)))

    return Vector(types.uint8, 32)(types.int64), emit


@operation
def reverse(typing: Any, vector: Any) -> tuple[Any, Emitter]:
    order = range(vector.lanes)[::-1]
    return vector(vector), lambda _, builder, __, arguments: shuffle(builder, arguments[0], arguments[0], order)


@operation
def gather_columns(typing: Any, letters: Any, positions: Any, shift: Any, columns: Any, first: Any, like: Any) -> Any:
    """Set `columns[first + c * lanes + lane] = letters[positions[lane] + shift + c]` for c < 16 and `like`'s lanes."""
    lanes = like.lanes

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        offsets = address(context, builder, positions, arguments[1], I64(0), lanes)
        out = address(context, builder, columns, arguments[3], arguments[4], 16 * lanes)

        def window(lane: int) -> Any:
            position = context.cast(
                builder, builder.load(builder.gep(offsets, [I32(lane)])), positions.dtype, types.int64
            )
            start = builder.add(position, arguments[2])
            return read(builder, address(context, builder, letters, arguments[0], start, 16), _BYTES16)

        rows = [concatenate(builder, [window(lane) for lane in range(row, lanes, 16)]) for row in range(16)]
        # Four rounds of interleaving transpose every 16 x 16 block.
        interleave = [
            [block + half + i // 2 + i % 2 * lanes for block in range(0, lanes, 16) for i in range(16)]
            for half in (0, 8)
        ]
        for _ in range(4):
            rows = [shuffle(builder, rows[i // 2], rows[i // 2 + 8], interleave[i % 2]) for i in range(16)]
        for column, value in enumerate(rows):
            write(builder, builder.gep(out, [I32(column * lanes)]), value)

    return types.void(letters, positions, types.intp, columns, types.intp, like), emit


def _packing_orders(builder: Any) -> Any:
    """Define, once a module, the table that gives each mask of 8 lanes the numbers of its set lanes."""
    name = "longword.packing_orders"
    if name not in builder.module.globals:
        orders = b"".join(bytes(i for i in range(8) if mask >> i & 1).ljust(8, b"\0") for mask in range(256))
        cgutils.global_constant(builder.module, name, cgutils.make_bytearray(orders))
    return builder.module.globals[name]


def _pack(builder: Any, pointer: Any, values: Any, selected: Any) -> Any:
    """Store the selected ones of PACK_LANES lanes side by side, and return the address after them."""
    mask = builder.zext(builder.bitcast(selected, ir.IntType(PACK_LANES)), I64)
    count = call(builder, "llvm.ctpop.i64", I64, mask)
    if target.PATH == "avx512":
        # Packing into a register and storing it is many times faster on AMD than the packing store.
        packed = call(builder, "llvm.x86.avx512.mask.compress.v16i32", values.type, values, values, selected)
        # Few lanes are selected, as a rule, and half a register crosses fewer cache lines.
        write(builder, pointer, split(builder, packed, 8)[0])
        with builder.if_then(builder.icmp_unsigned(">", count, I64(8)), likely=False):
            write(builder, pointer, packed)
    elif target.PATH == "avx2":
        row = builder.gep(_packing_orders(builder), [I64(0), builder.shl(mask, I64(3))])
        order = builder.zext(read(builder, row, ir.VectorType(I8, 8)), values.type)
        write(builder, pointer, call(builder, "llvm.x86.avx2.permd", values.type, values, order))
    else:
        place = pointer
        for lane in map(I32, range(PACK_LANES)):
            builder.store(builder.extract_element(values, lane), place)
            place = builder.gep(place, [builder.zext(builder.extract_element(selected, lane), I64)])
    return builder.gep(pointer, [count])


@operation
def store_selected(typing: Any, array: Any, index: Any, vector: Any, mask: Any) -> tuple[Any, Emitter]:
    """Store the PACK_LANES 32-bit lanes that `mask` selects side by side. The rest of that span may be overwritten."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _pack(builder, address(context, builder, array, arguments[0], arguments[1], PACK_LANES), *arguments[2:])

    return types.void(array, types.intp, vector, mask), emit


@operation
def store_selected_pairs(typing: Any, array: Any, index: Any, first: Any, second: Any, mask: Any) -> Any:
    """Store each selected lane of `first`, then that of `second`. It may overwrite 2 * PACK_LANES elements."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = address(context, builder, array, arguments[0], arguments[1], 2 * PACK_LANES)
        for half in (0, PACK_LANES // 2):
            order = [half + i // 2 + i % 2 * PACK_LANES for i in range(PACK_LANES)]
            pairs = shuffle(builder, arguments[2], arguments[3], order)
            pointer = _pack(builder, pointer, pairs, shuffle(builder, arguments[4], arguments[4], order))

    return types.void(array, types.intp, first, second, mask), emit


@operation
def interleave(typing: Any, first: Any, second: Any) -> tuple[Any, Emitter]:
    """Make a vector of twice as many lanes: each lane of `first`, followed by that of `second`."""
    result = Vector(first.scalar, 2 * first.lanes)
    order = [i // 2 + i % 2 * first.lanes for i in range(2 * first.lanes)]
    return result(first, second), lambda _, builder, __, arguments: shuffle(builder, arguments[0], arguments[1], order)


@operation
def load_words(typing: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """Load PACK_LANES little-endian int32 from any index of an array of bytes."""
    vector = Vector(types.int32, PACK_LANES)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return read(builder, address(context, builder, array, arguments[0], arguments[1], 4 * PACK_LANES), vector.llvm)

    return vector(array, types.intp), emit


@operation
def lookup_pairs(typing: Any, table: Any, first: Any, second: Any) -> tuple[Any, Emitter]:
    """Look up `table[32 * first + second]` in each lane, for an int8 table and bytes below 32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entries, (rows, columns) = address(context, builder, table, arguments[0], I64(0), 1024), arguments[1:]
        if target.PATH != "avx512":
            wide = ir.VectorType(I16, first.lanes)
            places = builder.or_(
                builder.shl(builder.zext(rows, wide), ir.Constant(wide, [5] * first.lanes)), builder.zext(columns, wide)
            )
            # Four places are taken out of the vector at a time.
            fours, found = builder.bitcast(places, ir.VectorType(I64, first.lanes // 4)), ir.Constant(first.llvm, None)
            for lane in map(I32, range(first.lanes)):
                if lane.constant % 4 == 0:
                    four = builder.extract_element(fours, I32(lane.constant // 4))
                place, four = builder.and_(four, I64(0xFFFF)), builder.lshr(four, I64(16))
                found = builder.insert_element(found, builder.load(builder.gep(entries, [place])), lane)
            return found
        # One shuffle reads four rows; the upper bits of the row choose among the eight answers.
        rows, columns, register = _resize(builder, rows, 64), _resize(builder, columns, 64), ir.VectorType(I8, 64)
        places = builder.or_(builder.shl(rows, _filled(rows, 5)), columns)
        halves = [read(builder, builder.gep(entries, [I32(start)]), register) for start in range(0, 1024, 64)]
        answers = [
            call(builder, "llvm.x86.avx512.vpermi2var.qi.512", register, low, places, high)
            for low, high in zip(halves[::2], halves[1::2], strict=True)
        ]
        for bit in (4, 8, 16):
            is_set = builder.icmp_signed("!=", builder.and_(rows, _filled(rows, bit)), _filled(rows, 0))
            answers = [builder.select(is_set, high, low) for low, high in zip(answers[::2], answers[1::2], strict=True)]
        return _resize(builder, answers[0], first.lanes)

    return first(table, first, second), emit
