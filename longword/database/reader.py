"""Opening a database, or a FASTA file as one."""

import bisect
import logging
import mmap
import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from longword.database import layout
from longword.database.block import Block, Storage, Strings
from longword.errors import DatabaseError
from longword.sequences.bases import Bases
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, MOLECULE_NAMES, MOLECULES, PROTEIN, wrong_database_remedy

log = logging.getLogger("longword")

IN_MEMORY_BYTES = 1 << 27  # a larger database made from FASTA goes to a temporary file
_BLAST_SUFFIXES = (".pin", ".pal", ".psq", ".phr", ".pdb", ".nin", ".nal", ".nsq", ".nhr", ".00.pin", ".00.nin")


class Database:
    """Sequences are numbered from 0 in input order. `path` is the database file, or None if there is none.

    In a database of DNA, `residues` and `longest` count bases, and the letters of a record are codes of bases.
    """

    def __init__(self, storage: Storage, path: Path | None = None) -> None:
        directory = layout.read_directory(storage.data, storage.name)
        self.path = path
        self.title, self.molecule = directory.title, directory.molecule
        self.blocks: list[Block] = []
        self.size = self.residues = self.longest = section = 0
        for size, residues, longest, section_count in directory.blocks.tolist():
            sections = directory.sections[section : section + section_count]
            self.blocks.append(Block(storage, self.molecule, self.size, (size, residues, longest), sections))
            self.size += size
            self.residues += residues
            self.longest = max(self.longest, longest)
            section += section_count
        self._firsts = [block.first for block in self.blocks]

    def record(self, ordinal: int) -> Record:
        block, number = self._locate(ordinal)
        letters = block.bases_of(number) if self.molecule == DNA else block.sequences.sequence(number)
        return Record(block.titles.string(number), letters)

    def title_of(self, ordinal: int) -> str:
        block, number = self._locate(ordinal)
        return block.titles.string(number)

    def length_of(self, ordinal: int) -> int:
        block, number = self._locate(ordinal)
        if self.molecule == DNA:
            return int(block.base_starts[number + 1] - block.base_starts[number])
        return len(block.sequences.sequence(number))

    def bases(self, ordinal: int, start: int, end: int) -> Bases:
        """`record(ordinal).letters[start:end]` of DNA, without unpacking the rest."""
        block, number = self._locate(ordinal)
        return block.bases_of(number, start, end)

    def _locate(self, ordinal: int) -> tuple[Block, int]:
        if not 0 <= ordinal < self.size:
            raise IndexError(f"no sequence {ordinal} among {self.size}")
        block = self.blocks[bisect.bisect_right(self._firsts, ordinal) - 1]
        return block, ordinal - block.first

    def ids(self, ordinals: NDArray[np.int64]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """The first word of each title, as UTF-8 `text` and `offsets`: id i is `text[offsets[i] : offsets[i + 1]]`."""
        if len(ordinals) and not 0 <= ordinals.min() <= ordinals.max() < self.size:
            raise IndexError(f"not all of these sequences are among the {self.size}")
        if len(self.blocks) == 1:
            ids = _select(self.blocks[0].ids, ordinals)
        else:
            ids = self._ids_across_blocks(ordinals)
        ids.text.flags.writeable = ids.starts.flags.writeable = False
        return ids.text, ids.starts

    def _ids_across_blocks(self, ordinals: NDArray[np.int64]) -> Strings:
        ascending, places = np.unique(ordinals, return_inverse=True)
        bounds = np.searchsorted(ascending, [*self._firsts, self.size])
        texts, lengths = [np.empty(0, np.uint8)], [np.zeros(1, np.int64)]
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            block = self.blocks[number]
            ids = _select(block.ids, ascending[bounds[number] : bounds[number + 1]] - block.first)
            texts.append(ids.text)
            lengths.append(np.diff(ids.starts))
        return _select(Strings(np.concatenate(texts), np.concatenate(lengths).cumsum()), places)

    def verify(self) -> None:
        """Check every checksum; raise DatabaseError at the first that fails."""
        for block in self.blocks:
            block.verify()
            block.release()


def _select(strings: Strings, numbers: NDArray[np.int64]) -> Strings:
    sources = strings.starts[numbers]
    lengths = strings.starts[numbers + 1] - sources
    starts = np.zeros(len(numbers) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return Strings(strings.text[np.repeat(sources - starts[:-1], lengths) + np.arange(starts[-1])], starts)


def open_database(name_or_path: str | os.PathLike[str], program: str = "blastp") -> Database:
    """Open NAME.lwdb if there is one; else NAME itself, which is a database or FASTA ("-" is standard input)."""
    name = os.fspath(name_or_path)
    if name == "-":
        return database_from_fasta(name, program)
    try:
        if os.path.isfile(built := name + layout.SUFFIX):
            if os.path.isfile(name) and os.path.getmtime(name) > os.path.getmtime(built):
                log.warning("searching %s, which is older than %s; run longword makedb to update it", built, name)
            return _open_file(built, program)
        if os.path.isfile(name) and (name.endswith(layout.SUFFIX) or _has_magic(name)):
            return _open_file(name, program)
        _refuse_blast_database(name, MOLECULES[program][1])
        if os.path.isdir(name):
            raise FileNotFoundError
        os.stat(name)
    except (FileNotFoundError, NotADirectoryError):
        files = name if name.endswith(layout.SUFFIX) else f"{name}{layout.SUFFIX} or FASTA file {name}"
        raise DatabaseError(f"there is no database {files}; check the path, or build it with longword makedb") from None
    except OSError as failure:
        raise DatabaseError(
            f"cannot open the database {name}: {failure.strerror or failure}; check its permissions and memory limits"
        ) from failure
    return database_from_fasta(name, program)


def database_from_fasta(path: str | os.PathLike[str], program: str = "blastp") -> Database:
    """A FASTA file as a database, even if a database of that name exists: what `-subject` means."""
    from longword.sequences.fasta import read_records
    from longword.sequences.text import display_name

    name = display_name(os.fspath(path))
    _, molecule = MOLECULES[program]
    records = read_records(path, molecule=molecule, error=DatabaseError, remedy=wrong_database_remedy(program))
    database = database_from_records(records, name, molecule=molecule)
    if not database.residues:
        raise DatabaseError(
            f"there are no residues in {name}; give a {MOLECULE_NAMES[molecule]} FASTA file or a database"
        )
    return database


def database_from_records(
    records: Iterable[Record],
    title: str,
    block_size: int | None = None,
    *,
    molecule: str = PROTEIN,
    word_order: bool | None = False,
) -> Database:
    """A database that lives in memory or, if it is large, in a temporary file that has no name."""
    import tempfile

    from longword.database.writer import write_database

    try:
        with tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
            write_database(records, file, title, block_size, word_order, molecule)
            if file.tell() > IN_MEMORY_BYTES:
                file.flush()
                return Database(_map(file, title))
            file.seek(0)
            return Database(Storage(np.frombuffer(file.read(), np.uint8), None, title))
    except OSError as failure:
        raise DatabaseError(
            f"cannot hold {title} in a temporary file: {failure.strerror or failure}; "
            "set TMPDIR to a folder with more space, or build a database with longword makedb"
        ) from failure


def _map(file: IO[bytes], name: str) -> Storage:
    if not os.fstat(file.fileno()).st_size:
        return Storage(np.empty(0, np.uint8), None, name)
    mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return Storage(np.frombuffer(mapping, np.uint8), mapping, name)


def _open_file(path: str, program: str) -> Database:
    with open(path, "rb") as file:
        database = Database(_map(file, path), Path(path))
    _, wanted = MOLECULES[program]
    if database.molecule != wanted:
        raise DatabaseError(
            f"{path} is a {MOLECULE_NAMES[database.molecule]} database, but {program} searches a "
            f"{MOLECULE_NAMES[wanted]} one; {wrong_database_remedy(program)}"
        )
    return database


def _has_magic(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(len(layout.MAGIC)) == layout.MAGIC


def _refuse_blast_database(name: str, molecule: str) -> None:
    if os.path.exists(name) and not os.path.isdir(name):
        stem, suffix = os.path.splitext(name)
        if suffix not in _BLAST_SUFFIXES:
            return
    elif any(os.path.isfile(name + suffix) for suffix in _BLAST_SUFFIXES):
        stem = name
    else:
        return
    raise DatabaseError(
        f"{name} is in BLAST's database format, which Longword does not read; "
        f"convert it: blastdbcmd -db {stem} -entry all | longword makedb -in - -dbtype {molecule} -out {stem}"
    )
