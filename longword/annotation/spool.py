"""Lists that are too long for memory, such as the queries, which every search reads and a pipe gives only once."""

import io
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import xxhash

from longword.sequences.alphabet import DECODING, ENCODING
from longword.sequences.bases import BASE_ENCODING, decode_bases
from longword.sequences.packed import Record, split_id
from longword.sequences.programs import DNA

Item = TypeVar("Item")

_CHUNK_BYTES = 1 << 16


class Spool(Generic[Item]):
    """A list on disk, written once and read any number of times, even at once. A kill leaves no file behind."""

    def __init__(self, items: Iterable[Item], folder: Path) -> None:
        self._file, self._count = tempfile.TemporaryFile(dir=folder), 0
        self._chunks: list[tuple[int, int]] = []  # the bytes and the items of each
        try:
            start = first = 0
            for item in items:
                pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
                self._count += 1
                if (end := self._file.tell()) - start >= _CHUNK_BYTES:
                    self._chunks.append((end - start, self._count - first))
                    start, first = end, self._count
            self._chunks.append((self._file.tell() - start, self._count - first))
            self._file.flush()
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Item]:
        start = 0
        for size, count in self._chunks:
            self._file.seek(start)
            chunk, start = io.BytesIO(self._file.read(size)), start + size
            for _ in range(count):
                yield pickle.load(chunk)

    def close(self) -> None:
        self._file.close()


class Query(NamedTuple):
    id: str
    description: str
    sequence: bytes  # as it was written, in case too


class SpooledQueries:
    """The queries as they were written, kept on disk."""

    def __init__(self, records: Iterable[Record], molecule: str, folder: Path) -> None:
        self.molecule, self.letters, self._digest = molecule, 0, xxhash.xxh3_128()
        self._spool = Spool(map(self._admit, records), folder)
        self.fingerprint = self._digest.hexdigest()

    def __len__(self) -> int:
        return len(self._spool)

    def __iter__(self) -> Iterator[Query]:
        return map(Query._make, self._spool)

    def record(self, query: Query) -> Record:
        codes = query.sequence.translate(BASE_ENCODING if self.molecule == DNA else ENCODING)
        is_lower = np.frombuffer(b"A%bA" % query.sequence, np.uint8) >= ord("a")
        runs = np.flatnonzero(is_lower[1:] != is_lower[:-1]).reshape(-1, 2)
        return Record(query.id, np.frombuffer(codes, np.uint8), runs if len(runs) else None)

    def close(self) -> None:
        self._spool.close()

    def _admit(self, record: Record) -> tuple[str, str, bytes]:
        if self.molecule == DNA:
            text = decode_bases(record.letters).encode().replace(b"T", b"U" if record.is_rna else b"T")
        else:
            text = record.letters.tobytes().translate(DECODING)
        if record.lower_case is not None and len(record.lower_case):
            cased = bytearray(text)
            for start, end in record.lower_case.tolist():
                cased[start:end] = text[start:end].lower()
            text = bytes(cased)
        self.letters += len(text)
        self._digest.update(b">%b\n%b\n" % (record.title.encode(errors="replace"), text))
        return *split_id(record.title), text
