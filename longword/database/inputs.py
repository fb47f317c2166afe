"""Lists the files that belong to a database, which no output may overwrite."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path

from longword.database.configuration import configuration_files
from longword.database.database import SequenceDatabase
from longword.database.lookup import BLAST_PREFIXES
from longword.database.provenance import inputs_beside
from longword.database.taxonomy import Taxonomy
from longword.sequences.programs import DNA

# Headers, letters, lookups by id, taxid and hash, and masks. Longword reads some late, and BLAST+ needs the others.
_BLAST_PARTS = "al in hr sq db ot tf to os og js si sd ni nd pi pd hi hd ti td aa ab ac".split()


def files_behind(database: SequenceDatabase, taxonomy: Taxonomy | None = None) -> Iterator[str | Path]:
    """Yield its parts, sources and indexes, the taxonomy's files, and those that locate them. Some may not exist."""
    yield from database.files
    prefix, sources = BLAST_PREFIXES[database.molecule], inputs_beside(database)
    yield from (source.path for source in sources if not source.is_blast)
    stems = {os.path.splitext(file)[0] for file in database.files if file.suffix in (f"{prefix}al", f"{prefix}in")}
    for stem in stems | {source.path for source in sources if source.is_blast}:
        yield from (stem + prefix + part for part in _BLAST_PARTS)
    if database.molecule == DNA and database.stem is not None:
        yield from glob.glob(f"{glob.escape(os.fspath(database.stem))}.*.lwix")
    yield from (taxonomy or Taxonomy()).files({os.fspath(file.parent) for file in database.files})
    yield from configuration_files()
