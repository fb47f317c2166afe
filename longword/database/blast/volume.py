"""One volume: an index of offsets (.pin, .nin), sequences (.psq, .nsq) and headers (.phr, .nhr)."""

import functools
import os
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.database.blast import headers
from longword.database.blast.ambiguities import read_ambiguities
from longword.database.blast.files import WORD, Cursor, damaged
from longword.database.blast.masks import MaskColumn, open_mask_column
from longword.database.blast.pool import FilePool, PooledFile
from longword.database.database import fingerprint_of, samples_of
from longword.database.deflines import Defline
from longword.database.lookup import BLAST_PREFIXES
from longword.database.runs import Runs, as_runs, spans_by
from longword.database.source import IdKind, Numbers, Source, as_array
from longword.database.strings import Strings, strings_of
from longword.database.two_bit import REVERSED_BASES, TwoBit, unpack_bases
from longword.errors import DatabaseError
from longword.files.watching import Stamp, Watch, stamp_of
from longword.kernels.buffers import frozen
from longword.sequences.alphabet import ENCODING, INVALID, PADDING
from longword.sequences.packed import Packed
from longword.sequences.programs import DNA, PROTEIN

VERSIONS = (4, 5)
_MOLECULE_NUMBERS = {DNA: 0, PROTEIN: 1}
_AMINO_ACIDS = b"XABCDEFGHIKLMNPQRSTVWXYZU*OJ"  # by NCBI's codes; the first is a gap there
_OUR_CODES = np.frombuffer(_AMINO_ACIDS.translate(ENCODING).ljust(256, bytes([INVALID])), np.uint8)
_VERIFIED_AT_ONCE = 1 << 24


class SharedByVolumes:
    """The open files and caches that a database's volumes share, so that these do not grow with their number."""

    def __init__(self, watch: Watch) -> None:
        self.pool = FilePool(watch)
        self.taxid_stamps: dict[str, list[Stamp | None]] = {}  # of each taxid index, as its volumes were opened
        self.deflines = functools.lru_cache(1 << 14)(BlastVolume.decode_deflines)
        self.ambiguities = functools.lru_cache(1 << 8)(BlastVolume.ambiguities_of)


class BlastVolume(Source):
    """A volume as a source. With a `membership` bit, deflines that lack it are left out, as under MEMB_BIT."""

    may_merge = True

    def __init__(self, stem: str, molecule: str, membership: int, shared: SharedByVolumes) -> None:
        self.molecule, self.stem, self._membership, self._shared = molecule, stem, membership, shared
        self._prefix = stem + BLAST_PREFIXES[molecule]
        self._index = PooledFile(f"{self._prefix}in", shared.pool)
        self._read_index()
        if self._tables and self._tables not in shared.taxid_stamps:
            shared.taxid_stamps[self._tables] = self._taxid_stamps()
        self._sequences, self._headers = (PooledFile(self._prefix + kind, shared.pool) for kind in ("sq", "hr"))
        self._end = self._offset(self.size)
        for file, end in ((self._sequences, self._end), (self._headers, self._word(self._header_table, self.size))):
            if file.size < end:
                raise damaged(file.name, f"it is truncated, with {file.size} of {end} bytes")
        self._check_totals()
        self._column: MaskColumn | None = open_mask_column(self._prefix, self.size, shared.pool)

    def _read_index(self) -> None:
        cursor = Cursor(self._index.storage)
        self.version = cursor.number()
        if self.version not in VERSIONS:
            raise DatabaseError(
                f"{self._index.name} is not the index of a BLAST database of version 4 or 5; "
                "upgrade Longword, or rebuild the database with longword makedb"
            )
        if cursor.number() != _MOLECULE_NUMBERS[self.molecule]:
            raise damaged(self._index.name, "it is for the other kind of sequence")
        if self.version == 5:
            cursor.number()  # skips the volume's number
        self.name = cursor.text(cursor.number())
        tables = os.path.basename(cursor.text(cursor.number())) if self.version == 5 else ""  # the .pdb or .ndb file
        self._tables = tables and os.path.join(os.path.dirname(os.path.abspath(self.stem)), tables.removesuffix("db"))
        self.date = cursor.text(cursor.number())
        self.size, self.residues, self.longest = cursor.number(), cursor.number("<Q"), cursor.number()
        self._header_table, self._table = cursor.skip(4 * (self.size + 1)), cursor.skip(4 * (self.size + 1))
        self._ambiguity_table = cursor.skip(4 * (self.size + 1) if self.molecule == DNA else 0)

    def _taxid_stamps(self) -> list[Stamp | None]:
        return [stamp_of(self._tables + kind) for kind in ("db", "tf", "to", "ot")]

    def _check_totals(self) -> None:
        room = self._end - self._offset(0)
        fits = self.residues <= 4 * room if self.molecule == DNA else self.residues == room - self.size
        if not (fits and self.longest <= self.residues <= self.longest * self.size):
            raise damaged(self._index.name, "its totals are inconsistent")

    @property
    def files(self) -> list[PooledFile]:
        return [self._index, self._sequences, self._headers, *(self._column.files if self._column else ())]

    def fingerprint(self) -> str:
        """Hash each file's length and samples of it. The index begins with the minute when the volume was made."""

        def pieces() -> Iterator[bytes]:
            yield str(self._membership).encode()
            for file in self.files[: None if self.molecule == DNA else 3]:  # stored checkpoints omit proteins' masks
                yield from samples_of(file.size, file.read)

        return fingerprint_of(pieces())

    def spans(self, numbers: range, most: int) -> Iterator[range]:
        return spans_by(self._offset, numbers, most // 4 if self.molecule == DNA else most)

    def blocks(self, block_size: int) -> Iterator[range]:
        return self.spans(range(self.size), block_size - (0 if self.molecule == DNA else 2 * PADDING))

    def rough_residues(self, numbers: range) -> int:
        """Estimate the total length from the offsets: exact for proteins, but DNA's bytes also hold ambiguities."""
        size = self._offset(numbers.stop) - self._offset(numbers.start)
        return min(max(4 * size if self.molecule == DNA else size - len(numbers), 0), self.residues)

    def lengths(self, numbers: Numbers) -> NDArray[np.int64]:
        numbers = as_array(numbers)
        starts, ends = self._extents(self._offsets, numbers)
        if self.molecule == DNA:
            middles = self._ambiguity_offsets[numbers].astype(np.int64)
            if ((middles <= starts) | (middles > ends)).any():
                raise self._misplaced()
            lengths = 4 * (middles - starts - 1) + (self._sequences.data[middles - 1] & 3)  # the last byte has 0 to 3
        else:
            lengths = ends - starts - 1
        if lengths.min(initial=0) < 0 or lengths.max(initial=0) > self.longest:
            raise self._misplaced()
        if len(numbers) == self.size and (lengths.sum(), lengths.max(initial=0)) != (self.residues, self.longest):
            raise damaged(self._index.name, "its totals are not those of the sequences")
        return lengths

    def length(self, number: int) -> int:
        """Compute one sequence's length as `lengths` does, without the overhead of arrays."""
        start, end = self._offsets[number : number + 2].tolist()
        middle = int(self._ambiguity_offsets[number]) if self.molecule == DNA else end
        if not start < middle <= end <= self._end:
            raise self._misplaced()
        length = middle - start - 1
        if self.molecule == DNA:
            length = 4 * length + int(self._sequences.data[middle - 1] & 3)
        if length > self.longest:
            raise self._misplaced()
        return length

    def letters(self, number: int, start: int, end: int) -> NDArray[np.uint8]:
        if self.molecule == DNA:
            runs, codes = self._shared.ambiguities(self, number)
            bases = TwoBit(self._sequences.data[self._offsets[number] :], *runs, codes)
            return unpack_bases(bases, start, end, highest_first=True)
        origin = int(self._offsets[number])
        return self._valid(frozen(_OUR_CODES.take(self._sequences.data[origin + start : origin + end])))

    def proteins(self, numbers: Numbers) -> Packed:
        from longword.database.gather import gather_proteins

        origins = self._offsets[as_array(numbers)].astype(np.int64)
        packed = gather_proteins(self._sequences.data, origins, self.lengths(numbers), _OUR_CODES)
        self._sequences.release()
        self._valid(packed.letters)
        return packed

    def two_bit(self, numbers: Numbers) -> TwoBit:
        from longword.database.gather import clear_bases, gather_bits

        numbers, lengths = as_array(numbers), self.lengths(numbers)
        bits = gather_bits(self._sequences.data, 4 * self._offsets[numbers].astype(np.int64), lengths, REVERSED_BASES)
        runs, codes = self._ambiguities(numbers, lengths)
        clear_bases(bits, runs)  # BLAST stores random bases there
        self._sequences.release()
        return TwoBit(frozen(bits), *runs, codes)

    @property
    def masks(self) -> tuple[str, ...]:
        return tuple(self._column.algorithms) if self._column else ()

    def mask(self, name: str, numbers: Numbers) -> Runs:
        assert self._column is not None
        lengths = self.lengths(numbers)
        return self._column.runs(name, as_array(numbers), lengths, self.places(lengths))

    def deflines(self, number: int) -> tuple[Defline, ...]:
        return self._shared.deflines(self, number)

    def ids(self, numbers: NDArray[np.int64], kind: IdKind) -> Strings:
        distinct, places = np.unique(numbers, return_inverse=True)
        data, (starts, ends) = self._headers.data.data, self._extents(self._header_offsets, distinct)
        ids = (
            headers.unparsed_id(bytes(data[start:end])) or getattr(self.deflines(number)[0], kind)
            for number, start, end in zip(distinct.tolist(), starts.tolist(), ends.tolist(), strict=True)
        )
        return strings_of(ids).select(places)

    def taxids(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        from longword.database.blast.header_scan import scan_taxids

        return scan_taxids(self._headers.storage, self._all_header_offsets())

    def indexed_taxa(self, taxids: NDArray[np.int32], wholly: bool, shared: dict[str, Any]) -> NDArray[np.bool_] | None:
        if not self._tables:
            return None
        if self._tables not in shared:
            from longword.database.blast.taxid_index import find_matches

            # An index that came later may be another database's, and the headers tell the same.
            first = self._shared.taxid_stamps[self._tables]
            found = find_matches(self._tables, taxids, wholly=wholly) if self._taxid_stamps() == first else None
            shared[self._tables] = found if self._taxid_stamps() == first else None
        matches = shared[self._tables]
        return None if matches is None else matches.of_volume(os.path.basename(self.stem), self.size)

    def search_ids(self, words: Collection[str]) -> NDArray[np.int64]:
        from longword.database.blast.header_scan import scan_for_words

        return scan_for_words(self._headers.storage, self._all_header_offsets(), words)

    def verify(self) -> None:
        self.lengths(range(self.size))
        for span in self.blocks(_VERIFIED_AT_ONCE):
            _ = self.two_bit(span) if self.molecule == DNA else self.proteins(span)
            _ = [self.mask(name, span) for name in self.masks]
        for _ in self.taxids():  # walks every header
            pass

    def release(self) -> None:
        for file in self.files:
            file.release()

    @property
    def _offsets(self) -> NDArray[np.uint32]:
        return self._index.data[self._table].view(WORD)

    @property
    def _header_offsets(self) -> NDArray[np.uint32]:
        return self._index.data[self._header_table].view(WORD)

    @property
    def _ambiguity_offsets(self) -> NDArray[np.uint32]:
        return self._index.data[self._ambiguity_table].view(WORD)

    def _offset(self, number: int) -> int:
        """Read `_offsets[number]` without mapping its page."""
        return self._word(self._table, number)

    def _word(self, table: slice, number: int) -> int:
        return int.from_bytes(self._index.read(table.start + 4 * number, 4))

    def _extents(self, offsets: NDArray[np.uint32], numbers: NDArray[np.int64]) -> tuple[NDArray[np.int64], ...]:
        starts, ends = offsets[numbers].astype(np.int64), offsets[numbers + 1].astype(np.int64)
        if (starts > ends).any() or ends.max(initial=0) > offsets[-1] or (starts[1:] < ends[:-1]).any():
            raise self._misplaced()
        return starts, ends

    def _all_header_offsets(self) -> NDArray[np.int64]:
        offsets = self._header_offsets.astype(np.int64)
        if (offsets[1:] < offsets[:-1]).any():
            raise self._misplaced()
        return offsets

    def _ambiguities(self, numbers: NDArray[np.int64], lengths: NDArray[np.int64]) -> tuple[Runs, NDArray[np.uint8]]:
        starts, ends = self._ambiguity_offsets[numbers].astype(np.int64), self._offsets[numbers + 1].astype(np.int64)
        if (starts == ends).all():
            return as_runs(starts[:0], ends[:0]), frozen(np.empty(0, np.uint8))
        return read_ambiguities(self._sequences.storage, starts, ends, lengths)

    def ambiguities_of(self, number: int) -> tuple[Runs, NDArray[np.uint8]]:
        return self._ambiguities(np.array([number]), np.array([self.length(number)]))

    def decode_deflines(self, number: int) -> tuple[Defline, ...]:
        start, end = self._header_offsets[number : number + 2].tolist()
        try:
            return headers.decode(self._headers.data[start:end].tobytes(), self._membership)
        except ValueError:
            raise damaged(self._headers.name, f"the header of sequence {number} is malformed") from None

    def _valid(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if letters.max(initial=0) == INVALID:
            raise damaged(self._sequences.name, "a letter is not an amino acid")
        return letters

    def _misplaced(self) -> DatabaseError:
        return damaged(self._index.name, "an offset is out of place")
