"""Records in, the bytes of a database out, one block at a time."""

from array import array
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from longword.database import layout
from longword.database.word_order import STORED_WORD_SIZE, sort_by_word, worth_storing
from longword.errors import InputError, OptionError
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.packed import Packed, Record

_PAGE = 1 << 12
_HUGE_PAGE = 1 << 21
_LARGE = 16  # a section gets an alignment once it is this many times longer, which bounds the waste
_TITLE_BYTES = 1 << 28  # ends a block early, so that short sequences with long titles do not exhaust memory
_SEPARATOR = bytes([SENTINEL])


def write_database(
    records: Iterable[Record], file: IO[bytes], title: str, block_size: int, word_order: bool | None
) -> int:
    """Write a whole database and return its count of residues. `word_order=None` stores one where it pays."""
    if not 0 < block_size <= layout.LARGEST_BLOCK:
        raise OptionError(f"a block cannot hold {block_size} letters; choose from 1 to {layout.LARGEST_BLOCK}")
    writer = _Writer(file, word_order)
    block = _GrowingBlock()
    for record in records:
        if len(record.letters) > layout.LONGEST_SEQUENCE:
            raise InputError(f"the sequence {record.id} has over {layout.LONGEST_SEQUENCE:,} letters; split it")
        if not block.has_room(len(record.letters), block_size):
            writer.add_block(block)
            block = _GrowingBlock()
        block.add(record)
    if block.size:
        writer.add_block(block)
    return writer.finish(title)


def _read_only(buffer: "bytearray | array[int]", dtype: type[np.integer]) -> NDArray[Any]:
    return np.frombuffer(memoryview(buffer).toreadonly(), dtype)


class _GrowingBlock:
    def __init__(self) -> None:
        self.size = 0
        self._letters, self._starts = bytearray(_SEPARATOR * PADDING), array("q", [PADDING])
        self._ids, self._id_starts = bytearray(), array("q", [0])
        self._titles, self._title_starts = bytearray(), array("q", [0])

    def has_room(self, length: int, block_size: int) -> bool:
        fits = len(self._letters) + length + 1 + PADDING <= block_size and len(self._titles) < _TITLE_BYTES
        return fits or not self.size

    def add(self, record: Record) -> None:
        self.size += 1
        self._letters += record.letters.tobytes()
        self._letters += _SEPARATOR
        self._starts.append(len(self._letters))
        self._ids += record.id.encode(errors="replace")
        self._id_starts.append(len(self._ids))
        self._titles += record.title.encode(errors="replace")
        self._title_starts.append(len(self._titles))

    def finish_sequences(self) -> Packed:
        self._letters += _SEPARATOR * PADDING
        return Packed(_read_only(self._letters, np.uint8), _read_only(self._starts, np.int64))

    def text_sections(self) -> dict[str, NDArray[Any]]:
        return {
            "ids": _read_only(self._ids, np.uint8),
            "id_starts": _read_only(self._id_starts, np.int64),
            "titles": _read_only(self._titles, np.uint8),
            "title_starts": _read_only(self._title_starts, np.int64),
        }


def _alignment(name: str, length: int) -> int:
    if name == "letters" and length >= _LARGE * _HUGE_PAGE:  # searches read them at random
        return _HUGE_PAGE
    return _PAGE if length >= _LARGE * _PAGE else layout.ALIGNMENT


class _Writer:
    def __init__(self, file: IO[bytes], word_order: bool | None) -> None:
        self._file, self._word_order = file, word_order
        self._blocks: list[tuple[int, int, int, int]] = []
        self._sections: list[tuple[str, str, int, int, int, int]] = []
        self._offset = file.write(layout.header())

    def add_block(self, block: _GrowingBlock) -> None:
        from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits  # late: it imports numba

        packed = block.finish_sequences()
        if packed.letters.max() > SENTINEL:  # kernels index score matrices by letter, unchecked
            raise InputError("a sequence holds a character that is not an amino acid; remove it")
        earlier_sections = len(self._sections)
        self._add_section("letters", packed.letters)
        self._add_section("starts", packed.starts)
        self._add_section("low_complexity", low_complexity_bits(packed, SUBJECT_SEG))
        for name, values in block.text_sections().items():
            self._add_section(name, values)
        if worth_storing(len(packed.letters)) if self._word_order is None else self._word_order:
            order = sort_by_word(packed.letters, STORED_WORD_SIZE)
            self._add_section(layout.WORD_STARTS, order.word_starts)
            self._add_section(layout.WORD_POSITIONS, order.positions)
        lengths = packed.lengths
        self._blocks.append(
            (packed.size, int(lengths.sum()), int(lengths.max()), len(self._sections) - earlier_sections)
        )

    def _add_section(self, name: str, values: NDArray[Any]) -> None:
        data = np.ascontiguousarray(values, layout.TYPES[name]).view(np.uint8).data
        self._offset += self._file.write(bytes(-self._offset % _alignment(name, len(data))))
        flags = layout.REQUIRED if name in layout.REQUIRED_TYPES else 0
        self._sections.append((name, layout.TYPES[name], flags, self._offset, len(data), layout.checksum(data)))
        self._offset += self._file.write(data)

    def finish(self, title: str) -> int:
        blocks = np.array(self._blocks, layout.BLOCK)
        self._offset += self._file.write(bytes(-self._offset % layout.ALIGNMENT))
        directory = layout.Directory(blocks, np.array(self._sections, layout.SECTION), title)
        self._file.write(layout.ending(directory, self._offset))
        return int(blocks["residues"].sum())
