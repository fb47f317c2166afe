"""The taxid index of a version 5 database, which spares a filter the headers. Scanning those is its plain reference.

It numbers the sequences of all the volumes in turn, and is little-endian. After `.p` or `.n`, its files are:
`db`, with tables of the volumes' names and sizes; `tf`, with a table of each taxid's offset in `to`; `to`, which there
has a count and the taxid's sequences; and `ot`: a count of sequences, where each one's taxids end, and those taxids.
"""

import logging
import os
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import damaged, mapped
from longword.database.blast.lmdb import Lmdb
from longword.database.id_search import is_among
from longword.database.source import Storage
from longword.errors import DatabaseChangedError, DatabaseError
from longword.files.watching import Watch
from longword.kernels.buffers import frozen
from longword.kernels.jit import int64, kernel

speed_log = logging.getLogger("longword.speed")

Bits = NDArray[np.uint8]  # one a sequence, from the lowest of each byte
_AT_ONCE = 1 << 20  # words or sequences, after which their pages are given back; a multiple of 8


class Matches(NamedTuple):
    """The sequences that a taxid index picks out, across all its volumes."""

    volumes: dict[str, range]  # each volume's sequences, by its name
    bits: Bits

    def of_volume(self, name: str, size: int) -> NDArray[np.bool_] | None:
        """Flag the matches among one volume's sequences, or return None if the index is not that volume's."""
        if (span := self.volumes.get(name)) is None or len(span) != size:
            return None
        flags = np.unpackbits(self.bits[span.start // 8 : (span.stop + 7) // 8], bitorder="little")
        return flags[span.start % 8 :][:size].view(np.bool_)


def find_matches(prefix: str, taxids: NDArray[np.int32], *, wholly: bool) -> Matches | None:
    """Find the sequences that have one of these ascending taxids and, if `wholly`, no other.

    Return None without a usable index. `prefix` is the index's path up to the suffix's first letter.
    """
    if not all(os.path.isfile(prefix + kind) for kind in ("db", "tf", "to", *["ot"] * wholly)):
        return None
    watch = Watch()
    try:
        with watch:
            volumes = _volumes(mapped(f"{prefix}db", watch))
            size = max((span.stop for span in volumes.values()), default=0)
            bits = _listed(mapped(f"{prefix}to", watch), _offsets(mapped(f"{prefix}tf", watch), taxids), size)
            if wholly:
                _drop_those_with_others(mapped(f"{prefix}ot", watch), frozen(taxids), bits, size)
    except DatabaseChangedError:
        raise
    except DatabaseError as failure:
        speed_log.warning("reading every header in place of the taxid index: %s", failure)
        return None
    return Matches(volumes, bits)


def _volumes(storage: Storage) -> dict[str, range]:
    tables, volumes, first = Lmdb(storage), {}, 0
    names, sizes = tables.items("volname"), tables.items("volinfo")
    for key in (number.to_bytes(4, "little") for number in range(len(sizes))):
        size = int.from_bytes(sizes.get(key, b""), "little")
        if key not in names or key not in sizes or first + size >= 1 << 32:
            raise damaged(storage.name, "its list of volumes is inconsistent")
        volumes[os.fsdecode(names[key])], first = range(first, first + size), first + size
    return volumes


def _offsets(storage: Storage, taxids: NDArray[np.int32]) -> NDArray[np.int64]:
    offsets, bounded = [np.empty(0, np.int64)], np.append(taxids.astype(np.int64), 1 << 32)
    for keys, values in Lmdb(storage).pairs("taxid2offset", "<i4", "<i8"):
        offsets.append(values[bounded[bounded.searchsorted(keys)] == keys])
    return np.unique(np.concatenate(offsets))


def _listed(storage: Storage, offsets: NDArray[np.int64], size: int) -> Bits:
    words, heads = frozen(storage.data[: len(storage.data) // 4 * 4].view("<u4")), offsets // 4
    fault = damaged(storage.name, "a list of sequences is out of place")
    if (offsets % 4).any() or (len(heads) and not 0 <= heads[0] <= heads[-1] < len(words)):
        raise fault
    bits, reach = np.zeros((size + 7) // 8, np.uint8), 0  # the end of a list that began in an earlier window
    for start in range(0, len(words), _AT_ONCE):
        here = heads[slice(*heads.searchsorted([start, start + _AT_ONCE]))]
        starts, ends = np.append(start, here + 1), np.append(reach, here + 1 + words[here])
        reach = int(ends[-1])
        if reach > len(words) or (ends[:-1] > here).any():
            raise fault
        if not _mark(words, starts, np.minimum(ends, start + _AT_ONCE), size, bits):
            raise fault
        storage.release(4 * start, min(4 * (start + _AT_ONCE), len(storage.data)))
    return bits


def _drop_those_with_others(storage: Storage, taxids: NDArray[np.int32], bits: Bits, size: int) -> None:
    data, fault = storage.data, damaged(storage.name, "it does not match its volumes")
    if len(data) < 8 * (size + 1) or len(data) % 4 or int(data[:8].view("<u8")[0]) != size:
        raise fault
    ends, owned = frozen(data[8 : 8 * (size + 1)].view("<i8")), frozen(data[8 * (size + 1) :].view("<i4"))
    for first in range(0, size, _AT_ONCE):
        if not _unmark(ends, owned, taxids, first, min(first + _AT_ONCE, size), bits):
            raise fault
        storage.release()


@kernel
def _mark(words: NDArray[np.uint32], starts: NDArray[np.int64], ends: NDArray[np.int64], size: int, bits: Bits) -> bool:
    """Set the bit of each sequence that is listed in `words`; return False if one is not below `size`.

    starts, ends [lists]: inside `words`.
    """
    for stretch in range(len(starts)):
        for position in range(starts[stretch], ends[stretch]):
            number = int64(words[position])
            if number >= size:
                return False
            bits[number >> 3] |= 1 << (number & 7)
    return True


@kernel
def _unmark(
    ends: NDArray[np.int64], owned: NDArray[np.int32], taxids: NDArray[np.int32], first: int, last: int, bits: Bits
) -> bool:
    """Clear the bits of sequences `first:last` that own another taxid; return False if `ends` lead outside `owned`."""
    for number in range(first, last):
        if bits[number >> 3] >> (number & 7) & 1:
            start = ends[number - 1] if number else 0
            if not 0 <= start < ends[number] <= len(owned):
                return False
            for position in range(start, ends[number]):
                if not is_among(owned[position], taxids):
                    bits[number >> 3] &= ~(1 << (number & 7))
                    break
    return True
