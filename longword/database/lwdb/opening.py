"""A `.lwdb` file as a `SequenceDatabase`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from longword.database.block import Part
from longword.database.database import AliasTotals, SequenceDatabase, Totals, blocks_of, fingerprint_of
from longword.database.lwdb import layout
from longword.database.lwdb.sections import Sections
from longword.database.lwdb.stored import StoredBlock
from longword.database.source import Storage


def read_database(storage: Storage, path: Path | None = None, unmarked: Sequence[str] = ()) -> SequenceDatabase:
    """Open the database whose `.lwdb` bytes are `storage`. Its fingerprint omits the `unmarked` sections."""
    directory = layout.read_directory(storage.data, storage.name)
    sources, first, section, totals = [], 0, 0, AliasTotals()
    for size, residues, longest, section_count in directory.blocks.tolist():
        sections = Sections(storage, directory.sections[section : section + section_count], first)
        sources.append(StoredBlock(sections, directory.molecule, (size, residues, longest)))
        if "alias_totals" in sections:
            totals = _alias_totals(sections)
        first, section = first + size, section + section_count
    omitted = [name.encode() for name in (*layout.WORD_SECTIONS, "copies", "frames", "provenance", *unmarked)]
    contents = directory.sections[~np.isin(directory.sections["name"], omitted)]
    return SequenceDatabase(
        blocks_of(Part(source, range(source.size)) for source in sources),
        directory.molecule,
        directory.title,
        residues=sum(source.residues for source in sources),
        longest=max((source.longest for source in sources), default=0),
        take_fingerprint=lambda: fingerprint_of([contents["name"].tobytes(), contents["checksum"].tobytes()]),
        format=f"Longword {directory.version}",
        path=path,
        stem=path and path.with_name(path.name.removesuffix(layout.SUFFIX) or path.name),
        files=(path,) if path else (),
        alias_totals=totals,
    )


def _alias_totals(sections: Sections) -> AliasTotals:
    numbers = sections.checked("alias_totals").tolist()
    if len(numbers) != 4 or min(numbers) < 0:
        raise sections.damaged("alias_totals", "is inconsistent")
    return AliasTotals(Totals(*numbers[:2]), Totals(*numbers[2:]))
