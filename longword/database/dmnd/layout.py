"""A `.dmnd` file, which is little-endian. After the header come:

records      for each sequence: DELIMITER, letters, DELIMITER, title, NUL
table        a RECORD for each, and one more with the table's own position
taxid lists  as `taxid_lists.py` tells
nodes        u32 n, one above the largest taxid; n i32 parents; n ranks, a byte each
names        u32 n; n strings that end with NUL
"""

import struct
from typing import NamedTuple

import numpy as np

from longword.errors import DatabaseError
from longword.sequences.alphabet import LETTERS

SUFFIX = ".dmnd"
MAGIC = (0x024AF8A415EE186D).to_bytes(8, "little")
VERSIONS = 2, 3  # the last is written
BUILD = 188  # DIAMOND 2.2.8's
HEADER = struct.Struct("<8sIIQQQQ16sQQQQ")
REST = 48  # bytes of the header after the field that says so
RECORD = np.dtype([("position", "<i8"), ("length", "<u4"), ("unused", "<u4")])
DELIMITER = 0xFF  # on both sides of a record's letters
AMINO_ACIDS = LETTERS.index("*") + 1  # the codes below this are ours too


class Header(NamedTuple):
    """The last four fields are 0 for a part that is absent."""

    magic: bytes
    build: int
    version: int
    size: int
    residues: int
    table: int
    rest: int
    digest: bytes
    taxid_lists: int
    taxid_bytes: int
    nodes: int
    names: int


def damaged(name: str, fault: str) -> DatabaseError:
    return DatabaseError(f"the DIAMOND database {name} is damaged: {fault}; download or build it again")
