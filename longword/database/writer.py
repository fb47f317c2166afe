"""Records in, the bytes of a database out, one block at a time."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from longword.database import layout
from longword.database.two_bit import pack_bases
from longword.database.word_order import STORED_WORD_SIZE, sort_by_word, worth_storing
from longword.errors import InputError, OptionError
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.bases import DNA, PROTEIN, are_base_codes
from longword.sequences.packed import Packed, Record

_PAGE = 1 << 12
_HUGE_PAGE = 1 << 21
_LARGE = 16  # a section gets an alignment once it is this many times longer, which bounds the waste
_TITLE_BYTES = 1 << 28  # ends a block early, so that short sequences with long titles do not exhaust memory
_SEPARATOR = bytes([SENTINEL])

_Sections = Iterator[tuple[str, NDArray[Any]]]


def write_database(
    records: Iterable[Record],
    file: IO[bytes],
    title: str,
    block_size: int | None,
    word_order: bool | None,
    molecule: str = PROTEIN,
) -> int:
    """Write a whole database and return its count of residues. `word_order=None` stores one where it pays."""
    if block_size is None:
        block_size = layout.DNA_BLOCK_SIZE if molecule == DNA else layout.BLOCK_SIZE
    if not 0 < block_size <= layout.LARGEST_BLOCK:
        raise OptionError(f"a block cannot hold {block_size} letters; choose from 1 to {layout.LARGEST_BLOCK}")

    def new_block() -> _GrowingBlock:
        return _DnaBlock() if molecule == DNA else _ProteinBlock(word_order)

    writer = _Writer(file, molecule)
    block = new_block()
    for record in records:
        if len(record.letters) > layout.LONGEST_SEQUENCE:
            raise InputError(f"the sequence {record.id} has over {layout.LONGEST_SEQUENCE:,} letters; split it")
        if not block.has_room(len(record.letters), block_size):
            writer.add_block(block)
            block = new_block()
        block.add(record)
    if block.size:
        writer.add_block(block)
    return writer.finish(title)


def _read_only(buffer: "bytearray | array[int]", dtype: type[np.integer]) -> NDArray[Any]:
    return np.frombuffer(memoryview(buffer).toreadonly(), dtype)


class _GrowingBlock(ABC):
    def __init__(self) -> None:
        self.size = self.residues = self.longest = 0
        self._ids, self._id_starts = bytearray(), array("q", [0])
        self._titles, self._title_starts = bytearray(), array("q", [0])

    def has_room(self, length: int, block_size: int) -> bool:
        fits = self.residues + length + self._sentinels(self.size + 1) <= block_size
        return (fits and len(self._titles) < _TITLE_BYTES) or not self.size

    def add(self, record: Record) -> None:
        self.size += 1
        self.residues += len(record.letters)
        self.longest = max(self.longest, len(record.letters))
        self._add_letters(record.letters.tobytes())
        self._ids += record.id.encode(errors="replace")
        self._id_starts.append(len(self._ids))
        self._titles += record.title.encode(errors="replace")
        self._title_starts.append(len(self._titles))

    def _text_sections(self) -> _Sections:
        yield "ids", _read_only(self._ids, np.uint8)
        yield "id_starts", _read_only(self._id_starts, np.int64)
        yield "titles", _read_only(self._titles, np.uint8)
        yield "title_starts", _read_only(self._title_starts, np.int64)

    @abstractmethod
    def _sentinels(self, sequences: int) -> int: ...

    @abstractmethod
    def _add_letters(self, letters: bytes) -> None: ...

    @abstractmethod
    def finish(self) -> _Sections: ...


class _ProteinBlock(_GrowingBlock):
    def __init__(self, word_order: bool | None) -> None:
        super().__init__()
        self._word_order = word_order
        self._letters, self._starts = bytearray(_SEPARATOR * PADDING), array("q", [PADDING])

    def _sentinels(self, sequences: int) -> int:
        return sequences + 2 * PADDING

    def _add_letters(self, letters: bytes) -> None:
        self._letters += letters
        self._letters += _SEPARATOR
        self._starts.append(len(self._letters))

    def finish(self) -> _Sections:
        from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits  # late: it imports numba

        self._letters += _SEPARATOR * PADDING
        packed = Packed(_read_only(self._letters, np.uint8), _read_only(self._starts, np.int64))
        if packed.letters.max() > SENTINEL:  # kernels index score matrices by letter, unchecked
            raise InputError("a sequence holds a character that is not an amino acid; remove it")
        yield "letters", packed.letters
        yield "starts", packed.starts
        yield "low_complexity", low_complexity_bits(packed, SUBJECT_SEG)
        yield from self._text_sections()
        if worth_storing(len(packed.letters)) if self._word_order is None else self._word_order:
            order = sort_by_word(packed.letters, STORED_WORD_SIZE)
            yield layout.WORD_STARTS, order.word_starts
            yield layout.WORD_POSITIONS, order.positions


class _DnaBlock(_GrowingBlock):
    def __init__(self) -> None:
        super().__init__()
        self._codes, self._starts = bytearray(), array("q", [0])

    def _sentinels(self, sequences: int) -> int:
        return 0

    def _add_letters(self, letters: bytes) -> None:
        self._codes += letters
        self._starts.append(len(self._codes))

    def finish(self) -> _Sections:
        codes = _read_only(self._codes, np.uint8)
        if not are_base_codes(codes):
            raise InputError("a sequence holds a character that is not a base; remove it")
        yield from zip(layout.TWO_BIT_TYPES, pack_bases(codes), strict=True)
        yield "base_starts", _read_only(self._starts, np.int64)
        yield from self._text_sections()


def _alignment(name: str, length: int) -> int:
    if name == "letters" and length >= _LARGE * _HUGE_PAGE:  # searches read them at random
        return _HUGE_PAGE
    return _PAGE if length >= _LARGE * _PAGE else layout.ALIGNMENT


class _Writer:
    def __init__(self, file: IO[bytes], molecule: str) -> None:
        self._file, self._molecule = file, molecule
        self._blocks: list[tuple[int, int, int, int]] = []
        self._sections: list[tuple[str, str, int, int, int, int]] = []
        self._offset = file.write(layout.header(molecule))

    def add_block(self, block: _GrowingBlock) -> None:
        earlier_sections = len(self._sections)
        for name, values in block.finish():
            self._add_section(name, values)
        self._blocks.append((block.size, block.residues, block.longest, len(self._sections) - earlier_sections))

    def _add_section(self, name: str, values: NDArray[Any]) -> None:
        data = np.ascontiguousarray(values, layout.TYPES[name]).view(np.uint8).data
        self._offset += self._file.write(bytes(-self._offset % _alignment(name, len(data))))
        flags = layout.REQUIRED if name in layout.REQUIRED_TYPES else 0
        self._sections.append((name, layout.TYPES[name], flags, self._offset, len(data), layout.checksum(data)))
        self._offset += self._file.write(data)

    def finish(self, title: str) -> int:
        blocks = np.array(self._blocks, layout.BLOCK)
        self._offset += self._file.write(bytes(-self._offset % layout.ALIGNMENT))
        directory = layout.Directory(blocks, np.array(self._sections, layout.SECTION), title, self._molecule)
        self._file.write(layout.ending(directory, self._offset))
        return int(blocks["residues"].sum())
