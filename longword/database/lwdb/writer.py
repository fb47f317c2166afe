"""Writes records, or another database, as a `.lwdb` file, one block at a time."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain, starmap
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.block import Block
from longword.database.database import LOWER_CASE, SequenceDatabase
from longword.database.deflines import Defline, read_plainly
from longword.database.lwdb import layout
from longword.database.lwdb.labels import Labels, NamedArrays, read_only
from longword.database.lwdb.taxa import taxa_sections
from longword.database.runs import Runs, as_runs
from longword.database.two_bit import pack_bases
from longword.database.word_order import six_frame_starts, six_frames, worth_storing
from longword.errors import InputError
from longword.kernels.buffers import frozen
from longword.process.limits import claim, is_limited
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.bases import Bases, are_base_codes
from longword.sequences.packed import Packed, Record
from longword.sequences.programs import DNA, PROTEIN

if TYPE_CHECKING:
    from longword.database.lwdb.pool import FamilyBlock, Pool

_PAGE = 1 << 12
_HUGE_PAGE = 1 << 21
_LARGE = 16  # a section gets an alignment once it is this many times longer, which bounds the waste
_LEAST_TITLE_BYTES = 1 << 26  # titles end a block once they outgrow both this and the room for its letters
_BYTES_A_RECORD = 64  # for a record's offsets and id
_PIECE = 1 << 22  # bytes that are copied at a time
_SEG_BYTES = 52  # of SEG's tables, for a letter of the longest protein
_RUN_BYTES = 20  # for a run of an ambiguous base, while they are gathered
_SEPARATOR = bytes([SENTINEL])

Masker = Callable[[Bases, NDArray[np.int64]], NDArray[np.int64]]  # a block's codes and starts -> runs [runs, 2]


def write_database(
    records: Iterable[Record],
    file: IO[bytes],
    title: str,
    block_size: int | None,
    molecule: str = PROTEIN,
    read_title: Callable[[str], tuple[Defline, ...]] = read_plainly,
    masks_lower_case: bool = False,
    provenance: bytes = b"",
    frames: bool = False,
    pool: "Pool | None" = None,
) -> int:
    """Write a whole database and return its count of residues.

    Proteins get families and a word order through `pool`. DNA gets an order with its `frames`, many times its size.
    """
    block_size = layout.block_size_for(molecule, block_size)

    def new_block() -> _GrowingBlock:
        return _DnaBlock(masks_lower_case, frames) if molecule == DNA else _ProteinBlock(masks_lower_case, writer)

    writer = _Writer(file, molecule, block_size, pool)
    block = new_block()
    for record in records:
        if len(record.letters) > layout.LONGEST_SEQUENCE:
            raise InputError(f"the sequence {record.id} has over {layout.LONGEST_SEQUENCE:,} letters; split it")
        if not block.has_room(len(record.letters), block_size):
            writer.add_block(block, block.finish())
            block = new_block()
        block.add(record, read_title(record.title))
        del record  # or a chromosome would stay while the next is read
        if block.residues > block_size:
            writer.add_block(block, block.finish())
            block = new_block()
    if block.size:
        writer.add_block(block, block.finish())
    del block  # its letters make way for the families
    return writer.finish(title, provenance)


def copy_database(
    database: SequenceDatabase,
    file: IO[bytes],
    title: str,
    maskers: Mapping[str, Masker],
    relabel: Callable[[tuple[Defline, ...]], tuple[Defline, ...]] | None = None,
    provenance: bytes = b"",
    frames: bool = False,
    pool: "Pool | None" = None,
) -> int:
    """Write `database` block for block, with the masks that it has and those of `maskers`."""
    writer = _Writer(file, database.molecule, layout.BLOCK_SIZE, pool)
    for block in database.blocks:
        labels = Labels()
        for number in range(block.size):
            deflines = block.deflines(number)
            labels.add(relabel(deflines) if relabel else deflines, database.is_rna(block.first + number))
        if database.molecule == DNA:
            sections = _copied_dna(block, labels, frames)
        else:
            sections = chain(writer.protein_sections(block.sequences), labels.sections())
        if not block.first and any(database.alias_totals.numbers):
            sections = chain(sections, [("alias_totals", np.array(database.alias_totals.numbers))])
        if not block.first and database.taxa is not None:
            sections = chain(sections, taxa_sections(database.taxa))
        writer.add_block(block, chain(sections, _copied_masks(block, database.masks, maskers)))
        block.release()
    return writer.finish(title, provenance)


def _copied_dna(block: Block, labels: Labels, has_frames: bool) -> NamedArrays:
    yield from zip(layout.TWO_BIT_TYPES, block.two_bit, strict=True)
    yield "base_starts", block.base_starts
    yield from labels.sections()
    if has_frames:
        yield from _frame_sections(*block.bases())


def _frame_sections(codes: Bases, starts: NDArray[np.int64]) -> NamedArrays:
    """Yield DNA's six frames and their word order, unless the frames outgrow the block that a search can take."""
    from longword.database.word_sort import sort_by_word  # late: it imports numba

    if six_frame_starts(np.diff(starts))[-1] <= layout.LARGEST_BLOCK:
        letters = six_frames(codes, starts).letters
        yield "frames", letters
        yield from zip(layout.FRAME_ORDER, sort_by_word(letters, layout.WORD_ORDERS[layout.FRAME_ORDER]), strict=True)


def _copied_masks(block: Block, masks: Collection[str], maskers: Mapping[str, Masker]) -> NamedArrays:
    for name in dict.fromkeys([*masks, *maskers]):
        yield from _mask_sections(
            name, as_runs(*maskers[name](*block.bases()).T) if name in maskers else block.mask(name)
        )


def _mask_sections(name: str, runs: Runs) -> NamedArrays:
    return zip(layout.mask_sections(name), runs, strict=True)


class _GrowingBlock(ABC):
    def __init__(self, masks_lower_case: bool) -> None:
        self.size = self.residues = self.longest = 0
        self._lower_case = bytearray() if masks_lower_case else None
        self._labels = Labels()

    def has_room(self, length: int, block_size: int) -> bool:
        fits = self.residues + length + self._sentinels(self.size + 1) <= block_size
        labels = self._labels.text_bytes + _BYTES_A_RECORD * self.size
        return (fits and (labels < block_size or labels < _LEAST_TITLE_BYTES)) or not self.size

    def add(self, record: Record, deflines: tuple[Defline, ...]) -> None:
        self.size += 1
        self.residues += len(record.letters)
        self.longest = max(self.longest, len(record.letters))
        self._add_letters(record)
        self._labels.add(deflines, record.is_rna)

    def _add_case(self, record: Record, place: int) -> None:
        if self._lower_case is not None and record.lower_case is not None and len(record.lower_case):
            self._lower_case += (record.lower_case + place).astype(np.int32).tobytes()

    def _case_sections(self) -> NamedArrays:
        if self._lower_case is not None:
            yield from _mask_sections(LOWER_CASE, as_runs(*read_only(self._lower_case, np.int32).reshape(-1, 2).T))

    @abstractmethod
    def _sentinels(self, sequences: int) -> int: ...

    @abstractmethod
    def _add_letters(self, record: Record) -> None: ...

    @abstractmethod
    def finish(self) -> NamedArrays: ...


class _ProteinBlock(_GrowingBlock):
    def __init__(self, masks_lower_case: bool, writer: "_Writer") -> None:
        super().__init__(masks_lower_case)
        self._writer = writer
        self._letters, self._starts = bytearray(_SEPARATOR * PADDING), array("q", [PADDING])

    def _sentinels(self, sequences: int) -> int:
        return sequences + 2 * PADDING

    def _add_letters(self, record: Record) -> None:
        if len(record.letters) > _PIECE:
            claim(_SEG_BYTES * len(record.letters), f"the sequence {record.id}")
        self._add_case(record, len(self._letters))
        self._letters += record.letters.tobytes()
        self._letters += _SEPARATOR
        self._starts.append(len(self._letters))

    def finish(self) -> NamedArrays:
        self._letters += _SEPARATOR * PADDING
        packed = Packed(read_only(self._letters, np.uint8), read_only(self._starts, np.int64))
        if packed.letters.max() > SENTINEL:  # kernels index score matrices by letter, unchecked
            raise InputError("a sequence holds a character that is not an amino acid; remove it")
        yield from self._writer.protein_sections(packed)
        yield from self._labels.sections()
        yield from self._case_sections()


class _DnaBlock(_GrowingBlock):
    def __init__(self, masks_lower_case: bool, has_frames: bool) -> None:
        super().__init__(masks_lower_case)
        self._has_frames = has_frames
        self._codes, self._starts = bytearray(), array("q", [0])
        self._chromosome: Bases | None = None  # a long sequence that is alone so far, held without a copy

    def _sentinels(self, sequences: int) -> int:
        return 0

    def _add_letters(self, record: Record) -> None:
        self._add_case(record, self._starts[-1])
        self._starts.append(self.residues)
        if self._chromosome is not None:
            self._append(self._chromosome)
            self._chromosome = None
        if len(record.letters) <= _PIECE:
            self._codes += record.letters.tobytes()
        elif self._codes:
            self._append(record.letters)
        else:
            self._chromosome = frozen(np.ascontiguousarray(record.letters).view())

    def _append(self, codes: Bases) -> None:
        claim(len(codes), "the sequences")
        self._codes += np.ascontiguousarray(codes).data

    def finish(self) -> NamedArrays:
        codes = read_only(self._codes, np.uint8) if self._chromosome is None else self._chromosome
        if not are_base_codes(codes):
            raise InputError("a sequence holds a character that is not a base; remove it")
        if is_limited() and len(codes) > _PIECE:
            claim(len(codes) // 4 + _RUN_BYTES * _count_ambiguous_runs(codes), "the sequences")
        yield from zip(layout.TWO_BIT_TYPES, pack_bases(codes), strict=True)
        yield "base_starts", read_only(self._starts, np.int64)
        yield from self._labels.sections()
        if self._has_frames:
            yield from _frame_sections(codes, read_only(self._starts, np.int64))
        yield from self._case_sections()


def _count_ambiguous_runs(codes: Bases) -> int:
    pieces = (codes[start : start + _PIECE + 1] for start in range(0, len(codes), _PIECE))
    return sum(
        int(np.count_nonzero((piece[1:] != piece[:-1]) & (piece[1:] & (piece[1:] - 1) != 0))) for piece in pieces
    )


def _alignment(name: str, length: int) -> int:
    if name in layout.LETTER_SECTIONS and length >= _LARGE * _HUGE_PAGE:  # searches read them at random
        return _HUGE_PAGE
    return _PAGE if length >= _LARGE * _PAGE else layout.ALIGNMENT


class _Entry(NamedTuple):
    """A block in the file's directory."""

    size: int
    residues: int
    longest: int
    sections: list[tuple[str, str, int, int, int, int]]


class _Writer:
    def __init__(self, file: IO[bytes], molecule: str, block_size: int, pool: "Pool | None") -> None:
        self._file, self._molecule, self._block_size, self._pool = file, molecule, block_size, pool
        self._blocks, self._family_blocks = list[_Entry](), list[_Entry]()
        self._pooled: list[int] = []  # the numbers of the blocks whose proteins are in the pool
        self._offset = file.write(layout.header(molecule, layout.VERSION))

    def add_block(self, block: Block | _GrowingBlock, sections: NamedArrays) -> None:
        self._blocks.append(self._entry(block, sections))

    def protein_sections(self, proteins: Packed) -> NamedArrays:
        """Yield the sections of the next block's proteins. From the first large block on, the pool has them."""
        from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits  # late: it imports numba

        if (pool := self._pool) is None or not (pool.takes_all or worth_storing(len(proteins.letters))):
            yield "letters", proteins.letters
            yield "starts", proteins.starts
            yield "low_complexity", low_complexity_bits(proteins, SUBJECT_SEG)
            return
        if not pool.has_room(proteins):
            self._add_families()
        pool.add(proteins)
        self._pooled.append(len(self._blocks))
        yield "starts", proteins.starts

    def finish(self, title: str, provenance: bytes) -> int:
        self._add_families()
        if provenance and self._blocks:
            self._blocks[-1].sections.append(self._section("provenance", np.frombuffer(provenance, np.uint8)))
        self._offset += self._file.write(bytes(-self._offset % layout.ALIGNMENT))
        entries = self._blocks + self._family_blocks
        blocks = np.array([(*entry[:-1], len(entry.sections)) for entry in entries], layout.BLOCK)
        sections = np.array([section for entry in entries for section in entry.sections], layout.SECTION)
        directory = layout.Directory(blocks, sections, title, self._molecule, layout.VERSION)
        self._file.write(layout.ending(directory, self._offset))
        return sum(entry.residues for entry in self._blocks)

    def _add_families(self) -> None:
        if self._pool is None or not self._pooled:
            return
        shifts, blocks = self._pool.drain(self._block_size)
        for entry in (self._blocks[number] for number in self._pooled):
            entry.sections.append(self._section("place_shifts", shifts[: entry.size]))
            shifts = shifts[entry.size :]
        self._family_blocks += [self._entry(block, block.sections) for block in blocks]
        self._pooled = []

    def _entry(self, block: "Block | _GrowingBlock | FamilyBlock", sections: NamedArrays) -> _Entry:
        return _Entry(block.size, block.residues, block.longest, list(starmap(self._section, sections)))

    def _section(self, name: str, values: NDArray[Any]) -> tuple[str, str, int, int, int, int]:
        """Write a section, and return its row of the directory."""
        data = np.ascontiguousarray(values, layout.type_of(name)).view(np.uint8).data
        self._offset += self._file.write(bytes(-self._offset % _alignment(name, len(data))))
        flags = layout.REQUIRED if name in layout.REQUIRED_TYPES else 0
        row = name, layout.type_of(name), flags, self._offset, len(data), layout.checksum(data)
        # A spooled file would take it all before it moves to the disk. Aligned pieces can be cached in huge pages.
        for start in range(-(self._offset % _PIECE), len(data), _PIECE):
            self._offset += self._file.write(data[max(start, 0) : start + _PIECE])
        return row
