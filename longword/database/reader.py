"""Opening a database, or a FASTA file as one, and listing the files behind it."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from longword.database.database import LOWER_CASE, SequenceDatabase, concatenate
from longword.database.deflines import Defline, read_plainly
from longword.database.lookup import (
    BLAST_PREFIXES,
    DatabaseLocation,
    configuration_files,
    find_databases,
    is_dmnd_file,
    reading,
    warn_if_older_than_fasta,
)
from longword.database.lwdb.layout import mask_sections
from longword.database.lwdb.opening import read_database
from longword.database.provenance import changed_source, inputs_beside
from longword.database.source import Storage, map_file
from longword.database.taxonomy.taxonomy import Taxonomy
from longword.errors import DatabaseChangedError, DatabaseError, OptionError
from longword.files.watching import Watch
from longword.sequences.packed import Record
from longword.sequences.programs import (
    BLASTN,
    BLASTP,
    DNA,
    MOLECULE_NAMES,
    PROTEIN,
    Program,
    program_for,
    wrong_database_remedy,
)

IN_MEMORY_BYTES = 1 << 26  # a larger database made from FASTA goes to a temporary file
_BLOCK_LETTERS = 1 << 26  # of such a database: making one must fit in the least memory that a search accepts
# Headers, letters, lookups by id, taxid and hash, and masks. Longword reads some late, and BLAST+ needs the others.
_BLAST_PARTS = "al in hr sq db ot tf to os og js si sd ni nd pi pd hi hd ti td aa ab ac".split()


def open_database(
    name_or_path: str | os.PathLike[str], program: Program | None = BLASTP, *, block_size: int | None = None
) -> SequenceDatabase:
    """Open what `-db` names, as docs/databases.md sets out; without a `program`, a database of either molecule.

    `block_size` is for BLAST's and DIAMOND's databases, whose blocks are made as they are read.
    """
    name = os.fspath(name_or_path)
    if name == "-":
        return database_from_fasta(name, program)
    found = find_databases(name, None if program is None else program.subject_molecule)
    if not found:
        return database_from_fasta(name, program)
    for one in found:
        if program is not None and one.molecule and one.molecule != (wanted := program.subject_molecule):
            raise DatabaseError(
                f"{one.path} is a {MOLECULE_NAMES[one.molecule]} database, but {program} searches a "
                f"{MOLECULE_NAMES[wanted]} one; {wrong_database_remedy(program)}"
            )
        if one.is_blast:
            warn_if_older_than_fasta(one)
    return _open_current(found, program, block_size)


def open_by_dbtype(name: str, dbtype: str | None, *, prefers_foreign: bool = False) -> SequenceDatabase:
    """Open a database for a command that takes `-dbtype` where a search has its program."""
    if dbtype not in (None, "guess", PROTEIN, DNA):
        raise OptionError(f"-dbtype cannot be {dbtype!r}; use prot or nucl")
    molecule = None if dbtype == "guess" else dbtype
    if name == "-" or not (found := find_databases(name, molecule, prefers_foreign=prefers_foreign)):
        return database_from_fasta(name, program_for(molecule, molecule) if molecule else None)
    for one in found:
        if molecule and one.molecule and one.molecule != molecule:
            raise DatabaseError(f"{one.path} is a {MOLECULE_NAMES[one.molecule]} database; give -dbtype {one.molecule}")
    return _open_found(found) if prefers_foreign else _open_current(found, None)


def _open_current(
    found: list[DatabaseLocation], program: Program | None, block_size: int | None = None
) -> SequenceDatabase:
    """Open the databases, putting the source of each outdated copy in that copy's place."""
    current, copies = [], {}
    for one in found:
        if not one.is_blast:
            copy = copies[one.path] = _open_file(one, block_size)
            with copy.watch:
                source = changed_source(copy, one, is_alone=len(found) == 1)
            if source is not None and is_dmnd_file(source.path):
                one, source = DatabaseLocation(source.path, PROTEIN, False, is_dmnd=True), None
            if source is not None and not source.is_blast:
                return database_from_fasta(source.path, program or program_for(copy.molecule, copy.molecule))
            one = one if source is None else DatabaseLocation(source.path, copy.molecule, True)
        current.append(one)
    return _open_found(current, block_size, copies)


def _open_found(
    found: list[DatabaseLocation], block_size: int | None = None, opened: dict[str, SequenceDatabase] | None = None
) -> SequenceDatabase:
    databases = [(opened or {}).get(one.path) or _open_file(one, block_size) for one in found if not one.is_blast]
    if len({one.molecule for one in found}) > 1:
        names = " and ".join(one.path for one in found)
        raise DatabaseError(f"{names} are not all of one kind, protein or DNA; list only those of one")
    if stems := [one.path for one in found if one.is_blast]:
        from longword.database.blast.opening import open_blast

        databases.append(open_blast(stems, found[0].molecule or PROTEIN, block_size))
    database = databases[0] if len(databases) == 1 else concatenate(databases)
    database.reopen = partial(_open_found, [one._replace(path=os.path.abspath(one.path)) for one in found], block_size)
    return database


def database_from_fasta(path: str | os.PathLike[str], program: Program | None = BLASTP) -> SequenceDatabase:
    """Read a FASTA file as a database, as `-subject` does, even if a database of that name exists.

    Its lower case is the mask "lowercase".
    """
    from longword.sequences.reader import read_records
    from longword.sequences.sources import display_name

    name, program = display_name(os.fspath(path)), program or _program_for_file(os.fspath(path))
    molecule = program.subject_molecule
    remedy = wrong_database_remedy(program)
    records = read_records(path, molecule=molecule, error=DatabaseError, remedy=remedy, keep_case=True)
    database = database_of_subjects(records, name, molecule, marks_case=program.aligns_bases)
    if not database.residues:
        raise DatabaseError(
            f"there are no residues in {name}; give a {MOLECULE_NAMES[molecule]} FASTA file or a database"
        )
    if os.path.isfile(path) and not os.fspath(path).startswith("/dev/"):
        database.reopen = partial(database_from_fasta, os.path.abspath(path), program)
    return database


def database_of_subjects(
    records: Iterable[Record], name: str, molecule: str, *, marks_case: bool = False
) -> SequenceDatabase:
    """Make a temporary database of records, with their lower case as a mask.

    The mask counts in the fingerprint only with `marks_case`, as it does in blastn's stored checkpoints.
    """
    unmarked = () if marks_case else mask_sections(LOWER_CASE)
    return database_from_records(records, name, molecule=molecule, masks_lower_case=True, unmarked=unmarked)


def database_from_records(
    records: Iterable[Record],
    title: str,
    block_size: int | None = None,
    *,
    molecule: str = PROTEIN,
    frames: bool = False,
    read_title: Callable[[str], tuple[Defline, ...]] = read_plainly,
    masks_lower_case: bool = False,
    unmarked: Sequence[str] = (),
) -> SequenceDatabase:
    """Make a database that lives in memory or, if it is large, in a temporary file that has no name."""
    import tempfile

    from longword.database.lwdb.writer import write_database

    block_size = block_size or _BLOCK_LETTERS
    try:
        with tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
            write_database(records, file, title, block_size, molecule, read_title, masks_lower_case, frames=frames)
            if file.tell() > IN_MEMORY_BYTES:
                file.flush()
                return read_database(map_file(file, title, Watch()), unmarked=unmarked)
            file.seek(0)
            return read_database(Storage(np.frombuffer(file.read(), np.uint8), None, title), unmarked=unmarked)
    except OSError as failure:
        raise DatabaseError(
            f"cannot hold {title} in a temporary file: {failure.strerror or failure}; "
            "set TMPDIR to a folder with more space, or build a database with longword makedb"
        ) from failure


def _program_for_file(path: str) -> Program:
    """Choose blastn or blastp, by the molecule of the FASTA file's first record."""
    from longword.sequences.reader import read_records

    if not os.path.isfile(path):  # a pipe can be read only once
        raise DatabaseError(f"cannot tell whether {path} holds proteins or DNA; give -dbtype prot or -dbtype nucl")
    try:
        next(read_records(path, molecule=DNA, error=DatabaseError), None)
    except DatabaseChangedError:
        raise
    except DatabaseError:
        return BLASTP
    return BLASTN


def _open_file(found: DatabaseLocation, block_size: int | None) -> SequenceDatabase:
    path, watch = found.path, Watch()
    with reading(path), open(path, "rb") as file, watch:
        if found.is_dmnd:
            from longword.database.dmnd.opening import read_dmnd

            database = read_dmnd(map_file(file, path, watch), Path(path), block_size)
        else:
            database = read_database(map_file(file, path, watch), Path(path))
    database.watch = watch
    return database


def files_behind(database: SequenceDatabase, taxonomy: Taxonomy | None = None) -> Iterator[str | Path]:
    """Yield the files that belong to a database, which no output may overwrite. Some may not exist.

    They are its parts, sources and indexes, the taxonomy's files, and the configuration that locates them.
    """
    yield from database.files
    prefix, sources = BLAST_PREFIXES[database.molecule], inputs_beside(database)
    yield from (source.path for source in sources if not source.is_blast)
    stems = {os.path.splitext(file)[0] for file in database.files if file.suffix in (f"{prefix}al", f"{prefix}in")}
    for stem in stems | {source.path for source in sources if source.is_blast}:
        yield from (stem + prefix + part for part in _BLAST_PARTS)
    if database.molecule == DNA and database.stem is not None:
        yield from glob.glob(f"{glob.escape(os.fspath(database.stem))}.*.lwix")
    yield from (taxonomy or Taxonomy()).files(database)
    yield from configuration_files()
