"""`longword index`: a volume at a time, so that memory does not grow with the database."""

from collections.abc import Callable, Iterator
from pathlib import Path

from longword.database.database import SequenceDatabase
from longword.errors import DatabaseError
from longword.files.atomic import open_output
from longword.seeding.dna.indexes.files import IndexVolume, index_path, write_index
from longword.seeding.dna.indexes.kinds import KINDS
from longword.seeding.dna.text import text_of

VOLUME_BASES = 1 << 26


def build_index(
    database: SequenceDatabase,
    kind: str,
    mask: str | None = None,
    progress: Callable[[int], None] | None = None,
    volume_bases: int = VOLUME_BASES,
) -> Path:
    """Write the index beside the database, and return its path. `progress` is told the bases done so far."""
    mask = mask and database.mask_named(mask)
    if (path := index_path(database, kind, mask)) is None:
        raise DatabaseError("only one whole, stored database can have an index; build it first with longword makedb")

    def volumes() -> Iterator[IndexVolume]:
        done = 0
        for number, block in enumerate(database.blocks):
            masked = block.mask(mask) if mask else None
            text = text_of(block.two_bit, block.base_starts, masked, KINDS[kind].shortest_word)
            block.release()
            for start in range(0, text.length, volume_bases):
                span = range(start, min(start + volume_bases, text.length))
                yield IndexVolume(number, span, KINDS[kind].build(text, span))
                done += len(span)
                if progress:
                    progress(done)

    with open_output(path, is_mapped=True) as file, database.watch:
        write_index(file, database, kind, mask, volumes())
    return path
