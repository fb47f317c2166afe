"""What `dbinfo` says about a database."""

from collections.abc import Iterator

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.numbers import as_array
from longword.sequences.programs import DNA, MOLECULE_NAMES


def describe(database: SequenceDatabase) -> Iterator[tuple[str, str]]:
    """Labels and their values."""
    unit = "bases" if database.molecule == DNA else "residues"
    yield "Title", " ".join(database.title.split())
    yield "Format", database.format if database.files else "FASTA"
    yield "Molecule", MOLECULE_NAMES[database.molecule]
    if database.date:
        yield "Date", database.date
    yield "Sequences", f"{database.size:,}"
    yield "Length", f"{database.residues:,} {unit}"
    yield "Longest", f"{database.longest:,} {unit}"
    if (space := database.statistical) != (database.residues, database.size):
        yield "E-values for", f"{space.size:,} sequences and {space.residues:,} {unit}, as an alias file says"
    yield "Blocks", f"{len(database.blocks):,}"
    yield "Masks", ", ".join(database.masks) or "none"
    if database.molecule != DNA:
        ordered = sum(block.word_order is not None for block in database.blocks)
        yield "Word order", f"in {ordered:,} of {len(database.blocks):,} blocks" if ordered else "none"
    yield "Fingerprint", database.fingerprint
    for number, path in enumerate(dict.fromkeys(database.files)):
        yield "" if number else "Files", str(path)


def count_taxa(database: SequenceDatabase) -> int:
    """Reads every header of a BLAST database."""
    taxa = np.empty(0, np.int64)
    for source in database.sources:
        is_member = np.zeros(source.size, bool)
        for block in database.blocks:
            if block.source is source:
                is_member[as_array(block.numbers)] = True
        for owners, taxids in source.taxids():
            taxa = np.union1d(taxa, taxids[is_member[owners]])
        source.release()
    return int(np.count_nonzero(taxa))
