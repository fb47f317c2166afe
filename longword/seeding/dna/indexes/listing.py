"""What `dbinfo` says about a database's indexes."""

from collections.abc import Iterator
from itertools import product

from longword.database.database import MASKS, SequenceDatabase
from longword.errors import DatabaseChangedError, DatabaseError
from longword.options.fields import INDEX_KINDS
from longword.seeding.dna.indexes.files import index_path, open_index


def describe_indexes(database: SequenceDatabase, verifies: bool) -> Iterator[str]:
    """Yield a line for each index beside the database, even for a mask that the database lacks."""
    for mask, kind in product(dict.fromkeys([None, *database.masks, *MASKS]), INDEX_KINDS):
        if (path := index_path(database, kind, mask)) is None or not (path.exists() or path.is_symlink()):
            continue
        try:
            index = open_index(database, kind, mask)
            if verifies:
                index.verify()
            state = f"matches, {index.size:,} bytes"
        except DatabaseChangedError:
            raise
        except DatabaseError as refusal:
            state = f"unusable: {refusal}"
        yield f"{kind}, {f'mask {mask}' if mask else 'no mask'}: {state}"
