"""What `dbinfo` says about a database."""

import shlex
from collections import Counter
from collections.abc import Iterator

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.provenance import provenance_of
from longword.database.source import as_array
from longword.database.word_order import worth_storing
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
    if database.taxa is not None:
        yield "Taxonomy", f"{len(database.taxa.nodes.taxids):,} taxa"
    if database.molecule != DNA:
        for number, line in enumerate(_word_orders(database)):
            yield "" if number else "Word order", line
        yield from _families(database)
        yield from _upgrade(database)
    elif count := sum(block.word_pattern is not None for block in database.blocks):
        yield "Frames", f"stored for tblastn, in {count:,} of {len(database.blocks):,} blocks"
    for number, source in enumerate(provenance.inputs if (provenance := provenance_of(database)) else []):
        yield "" if number else "Made from", source.path
    yield "Fingerprint", database.fingerprint
    for number, path in enumerate(dict.fromkeys(database.files)):
        yield "" if number else "Files", str(path)


def _word_orders(database: SequenceDatabase) -> list[str]:
    blocks, kind = (database.family_blocks, "family blocks") if database.family_blocks else (database.blocks, "blocks")
    patterns = Counter(block.word_pattern for block in blocks if block.word_order is not None)
    return [f"pattern {name}, in {count:,} of {len(blocks):,} {kind}" for name, count in patterns.items()] or ["none"]


def _families(database: SequenceDatabase) -> Iterator[tuple[str, str]]:
    members = copies = spared = 0
    for block in database.family_blocks or database.blocks:
        if (families := block.families) is not None and (order := block.word_order) is not None:
            members, copies = members + block.size - len(families.representatives()), copies + len(families.copies())
            spared += block.residues - len(order.positions)
        block.release()
    if members or database.family_blocks:
        yield "Families", f"{database.size - members:,}, with {members:,} more members, of which {copies:,} are copies"
        yield "Shared", f"{spared / max(database.residues, 1):.0%} of the residues need no seeds"


def _upgrade(database: SequenceDatabase) -> Iterator[tuple[str, str]]:
    """Say how to give families to a database, or a file of it, that is large enough for them."""
    blocks = database.family_blocks or database.blocks
    plain = [block for block in blocks if block.source.ordinal_shifts(range(0)) is None]
    is_large = worth_storing(sum(block.rough_residues for block in plain))
    if any(is_large or block.word_pattern for block in plain):
        if database.path is not None and not database.blast_stems:
            source = f"-in {shlex.quote(str(database.path))}"
        elif len(database.blast_stems) == 1 and not database.family_blocks:
            source = f"-in {shlex.quote(database.blast_stems[0])} -input_type blastdb -dbtype prot"
        else:
            source = (
                "-in NAME, for each database that lacks them"
                if database.files
                else f"-in {shlex.quote(database.title)}"
            )
        yield "Upgrade", "searches are slower than they would be with families, until you run"
        yield "", f"longword makedb {source}"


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
