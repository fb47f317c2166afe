"""A `.lwdb` file as a `SequenceDatabase`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from longword.database.block import Part
from longword.database.database import AliasTotals, SequenceDatabase, Totals, blocks_of, fingerprint_of
from longword.database.lwdb import layout
from longword.database.lwdb.family_blocks import ScatteredBlock, StoredFamilies
from longword.database.lwdb.sections import Sections
from longword.database.lwdb.stored import StoredBlock
from longword.database.lwdb.taxa import StoredTaxa
from longword.database.source import Storage


def read_database(storage: Storage, path: Path | None = None, unmarked: Sequence[str] = ()) -> SequenceDatabase:
    """Open the database whose `.lwdb` bytes are `storage`. Its fingerprint omits the `unmarked` sections."""
    directory = layout.read_directory(storage.data, storage.name)
    sources, by_family, totals = _sources(storage, directory)
    first_block = Sections(storage, directory.sections[: directory.blocks["sections"][:1].sum()], 0)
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
        taxa=StoredTaxa(first_block) if "taxa" in first_block else None,
        family_blocks=blocks_of(Part(source, range(source.size)) for source in by_family),
    )


def _sources(storage: Storage, directory: layout.Directory) -> tuple[list[StoredBlock], list[StoredBlock], AliasTotals]:
    """Open the blocks in the input's order and, if the file has families, in their order too."""
    sources, homes = list[StoredBlock](), list[StoredFamilies]()
    first, place, section, totals = 0, 0, 0, AliasTotals()
    for size, residues, longest, section_count in directory.blocks.tolist():
        table, summary = directory.sections[section : section + section_count], (size, residues, longest)
        section += section_count
        if b"ordinal_shifts" in table["name"]:  # family blocks come last
            homes.append(StoredFamilies(Sections(storage, table, place), summary, place, first))
            place += size
            continue
        if "place_shifts" in (sections := Sections(storage, table, first)):
            sources.append(ScatteredBlock(sections, summary, first, homes))
        else:
            sources.append(StoredBlock(sections, directory.molecule, summary))
            place += size
        totals, first = _alias_totals(sections) if "alias_totals" in sections else totals, first + size
    if place != first:
        raise layout.damaged(storage.name, "its table of blocks is inconsistent")
    plain = [source for source in sources if not isinstance(source, ScatteredBlock)]
    return sources, [*plain, *homes] if homes else [], totals


def _alias_totals(sections: Sections) -> AliasTotals:
    numbers = sections.checked("alias_totals").tolist()
    if len(numbers) != 4 or min(numbers) < 0:
        raise sections.damaged("alias_totals", "is inconsistent")
    return AliasTotals(Totals(*numbers[:2]), Totals(*numbers[2:]))
