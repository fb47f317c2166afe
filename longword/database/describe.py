"""What `dbinfo` says about a database."""

import shlex
from collections import Counter
from collections.abc import Iterator

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.provenance import provenance_of
from longword.database.source import as_array
from longword.options.presets import SPACED_WORD
from longword.sequences.programs import DNA, MOLECULE_NAMES


def describe(database: SequenceDatabase) -> Iterator[tuple[str, str]]:
    """Yield the label and value of each line that `dbinfo` prints."""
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
        for number, line in enumerate(_word_orders(database)):
            yield "" if number else "Word order", line
        if copies := _count_copies(database):
            yield "Copies", f"{copies:,}, which are not searched again"
        yield from _upgrade(database)
    elif count := sum(block.word_pattern is not None for block in database.blocks):
        yield "Frames", f"stored for tblastn, in {count:,} of {len(database.blocks):,} blocks"
    for number, source in enumerate(provenance.inputs if (provenance := provenance_of(database)) else []):
        yield "" if number else "Made from", source.path
    yield "Fingerprint", database.fingerprint
    for number, path in enumerate(dict.fromkeys(database.files)):
        yield "" if number else "Files", str(path)


def _word_orders(database: SequenceDatabase) -> list[str]:
    patterns = Counter(block.word_pattern for block in database.blocks if block.word_order is not None)
    lines = [f"pattern {name}, in {count:,} of {len(database.blocks):,} blocks" for name, count in patterns.items()]
    return lines or ["none"]


def _count_copies(database: SequenceDatabase) -> int:
    count = 0
    for block in database.blocks:
        count += len(block.copies.numbers) if block.copies else 0
        block.release()
    return count


def _upgrade(database: SequenceDatabase) -> Iterator[tuple[str, str]]:
    if any(block.word_pattern not in (None, SPACED_WORD) for block in database.blocks):
        file = shlex.quote(str(database.path)) if database.path else "FILE, for each file with another pattern"
        yield "Upgrade", f"default searches use the pattern {SPACED_WORD}, so they are slower until you run"
        yield "", f"longword makedb -in {file}"


def count_taxa(database: SequenceDatabase) -> int:
    """Count the distinct taxids of a database, which reads every header of a BLAST one."""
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
