"""The bytes of a `.lwdb` file, as docs/internals/file-formats.md describes them."""

import re
import struct
from typing import NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from longword.errors import DatabaseError, OptionError
from longword.sequences.programs import DNA, PROTEIN

SUFFIX = ".lwdb"
MAGIC = b"\x89LWDB\r\n\x1a"
VERSION = 2  # the one that is written; the reader also takes 1
MOLECULE_NUMBERS = {PROTEIN: 1, DNA: 2}

BLOCK_SIZE = 1 << 28
DNA_BLOCK_SIZE = 1 << 26  # its six frames have twice as many letters
LARGEST_BLOCK = 1 << 30
LONGEST_SEQUENCE = 1_000_000_000

HEADER = struct.Struct("<8sII")  # magic, version, molecule
COUNTS = struct.Struct("<QQQQ")  # directory offset, blocks, sections, file length
SEAL = struct.Struct("<Q8s")  # checksum of the header, directory and counts; magic

BLOCK = np.dtype([("size", "<i8"), ("residues", "<i8"), ("longest", "<i8"), ("sections", "<i8")])
SECTION = np.dtype(
    [("name", "S24"), ("type", "S4"), ("flags", "<u4"), ("offset", "<i8"), ("length", "<i8"), ("checksum", "<u8")]
)
REQUIRED = 1  # a section flag: a reader that does not know the section must refuse the file
ALIGNMENT = 64

WORDS = 15**6
# A block may have one word order, whose names tell which positions it has.
FAMILY_ORDER = "own110101011_starts", "own110101011_positions"
ORDER_WITHOUT_COPIES = "once110101011_starts", "once110101011_positions"
FRAME_ORDER = "frame110101011_starts", "frame110101011_positions"  # of a DNA block's `frames`
# Each order's spaced pattern. makedb writes the first two, and earlier releases wrote the others.
WORD_ORDERS = {
    FAMILY_ORDER: "110101011",
    FRAME_ORDER: "110101011",
    ("word110101011_starts", "word110101011_positions"): "110101011",
    ORDER_WITHOUT_COPIES: "110101011",
    ("word6_starts", "word6_positions"): "111111",
}
WORD_SECTIONS = [name for names in WORD_ORDERS for name in names]
LETTER_SECTIONS = ("letters", "frames")
TWO_BIT_TYPES = {"bases": "|u1", "ambiguity_starts": "<i4", "ambiguity_ends": "<i4", "ambiguity_codes": "|u1"}
FAMILY_TYPES = {"parents": "<i4", "tie_starts": "<i4", "ties": "<u2"}
REQUIRED_TYPES = {
    **TWO_BIT_TYPES,
    **FAMILY_TYPES,
    "seeded": "|u1",
    "ordinal_shifts": "<i4",
    "place_shifts": "<i4",
    "base_starts": "<i8",
    "letters": "|u1",
    "starts": "<i8",
    "low_complexity": "|u1",
    "ids": "|u1",
    "id_starts": "<i8",
    "titles": "|u1",
    "title_starts": "<i8",
}
TYPES = {
    **REQUIRED_TYPES,
    **dict.fromkeys(WORD_SECTIONS, "<u4"),
    "copies": "<i4",
    "frames": "|u1",
    "deflines": "|u1",
    "defline_starts": "<i8",
    "leaf_taxids": "|u1",
    "leaf_taxid_starts": "<i8",
    "taxid_owners": "<i4",
    "taxids": "<i4",
    "rna": "|u1",
    "alias_totals": "<i8",
    "provenance": "|u1",
    "taxa": "<i4",
    "taxon_names": "|u1",
    "taxon_name_starts": "<i8",
}
MASK_STARTS = re.compile(r"mask_(.+)_starts")


class Directory(NamedTuple):
    """A file's tables of blocks and sections, and its header. Each block's sections follow those of the one before."""

    blocks: NDArray[np.void]
    sections: NDArray[np.void]
    title: str
    molecule: str
    version: int


def block_size_for(molecule: str, block_size: int | None) -> int:
    if block_size is None:
        return DNA_BLOCK_SIZE if molecule == DNA else BLOCK_SIZE
    if not 0 < block_size <= LARGEST_BLOCK:
        raise OptionError(f"a block cannot hold {block_size} letters; choose from 1 to {LARGEST_BLOCK}")
    return block_size


def mask_sections(name: str) -> tuple[str, str]:
    return f"mask_{name}_starts", f"mask_{name}_ends"


def type_of(section: str) -> str:
    return "<i4" if section.startswith("mask_") else TYPES[section]


def checksum(data: bytes | memoryview) -> int:
    return xxhash.xxh3_64_intdigest(data)


def header(molecule: str, version: int) -> bytes:
    return HEADER.pack(MAGIC, version, MOLECULE_NUMBERS[molecule])


def molecule_of(start: bytes) -> str | None:
    """Read the molecule from a file's first bytes; None if the file is no database or its molecule is unknown."""
    if len(start) < HEADER.size or not start.startswith(MAGIC):
        return None
    return {number: molecule for molecule, number in MOLECULE_NUMBERS.items()}.get(HEADER.unpack_from(start)[2])


def ending(directory: Directory, offset: int) -> bytes:
    """Encode the directory and trailer of a file that has `offset` bytes. They come last, so a writer never seeks."""
    tables = directory.blocks.tobytes() + directory.sections.tobytes() + directory.title.encode(errors="replace")
    length = offset + len(tables) + COUNTS.size + SEAL.size
    sealed = tables + COUNTS.pack(offset, len(directory.blocks), len(directory.sections), length)
    return sealed + SEAL.pack(checksum(header(directory.molecule, directory.version) + sealed), MAGIC)


def damaged(name: str, cause: str) -> DatabaseError:
    return DatabaseError(f"the database {name} is damaged ({cause}); copy it again or rebuild it with longword makedb")


def _too_new(name: str, cause: str) -> DatabaseError:
    return DatabaseError(f"the database {name} {cause}; upgrade Longword or rebuild it with longword makedb")


def read_directory(data: NDArray[np.uint8], name: str) -> Directory:
    """Read and check the directory of the file `data`, so that every section is known to lie inside the file."""
    start = data[: HEADER.size].tobytes()
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise DatabaseError(f"{name} is not a Longword database; build one with longword makedb")
    version = HEADER.unpack(start)[1] if len(start) == HEADER.size else VERSION
    if version > VERSION:
        raise _too_new(name, f"has format {version}, newer than this Longword's format {VERSION}")
    counts_offset = len(data) - COUNTS.size - SEAL.size
    if counts_offset < HEADER.size or data[-len(MAGIC) :].tobytes() != MAGIC:
        raise damaged(name, "it is truncated")

    offset, block_count, section_count, length = COUNTS.unpack_from(data.data, counts_offset)
    expected, _ = SEAL.unpack_from(data.data, len(data) - SEAL.size)
    sections_offset = offset + block_count * BLOCK.itemsize
    title_offset = sections_offset + section_count * SECTION.itemsize
    if length != len(data):
        raise damaged(name, f"it has {len(data)} bytes instead of {length}")
    digest = xxhash.xxh3_64(start)
    digest.update(data[min(offset, length) : -SEAL.size].data)
    if title_offset > counts_offset or digest.intdigest() != expected:
        raise damaged(name, "its directory fails its checksum")
    if (molecule := molecule_of(start)) is None:
        raise _too_new(name, "holds a kind of sequence that this Longword does not know")

    directory = Directory(
        data[offset:sections_offset].view(BLOCK),
        data[sections_offset:title_offset].view(SECTION),
        data[title_offset:counts_offset].tobytes().decode(errors="replace"),
        molecule,
        version,
    )
    _check_tables(directory, offset, name)
    return directory


def _check_tables(directory: Directory, sections_end: int, name: str) -> None:
    blocks, sections = directory.blocks, directory.sections
    offsets, lengths = sections["offset"], sections["length"]
    inside = (offsets >= HEADER.size) & (lengths >= 0) & (lengths <= sections_end - offsets)
    if not inside.all() or (offsets % ALIGNMENT).any():
        raise damaged(name, "a section is out of place")
    if (blocks.view("<i8") < 0).any() or blocks["sections"].sum() != len(sections):
        raise damaged(name, "its table of blocks is inconsistent")
    for section in set(sections["name"][sections["flags"] & REQUIRED != 0].tolist()):
        if (needed := section.decode(errors="replace")) not in TYPES:
            raise _too_new(name, f"needs a section, {needed!r}, that this Longword does not know")
