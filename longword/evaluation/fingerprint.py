"""Short digests of inputs, to tell whether a stored measurement still applies."""

from collections.abc import Iterable

import xxhash

from longword.database.database import SequenceDatabase
from longword.sequences.packed import Record
from longword.sequences.programs import DNA


def fingerprint(records: Iterable[Record]) -> str:
    digest = xxhash.xxh3_64()
    for record in records:
        digest.update(f">{record.title}\n".encode() + record.letters.tobytes())
    return digest.hexdigest()


def database_fingerprint(database: SequenceDatabase) -> str:
    digest = xxhash.xxh3_64()
    for block in database.blocks:
        for array in block.bases() if database.molecule == DNA else [block.sequences.letters]:
            digest.update(array.data)
        block.release()
    return digest.hexdigest()
