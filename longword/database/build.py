"""`makedb`: FASTA files in, one database file out."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from longword.atomic import open_output, refuse_overwriting
from longword.database.layout import HEADER, SUFFIX, molecule_of
from longword.database.writer import write_database
from longword.errors import InputError, OptionError
from longword.sequences.fasta import read_files
from longword.sequences.programs import MOLECULE_NAMES, PROTEIN, wrong_dbtype_remedy
from longword.sequences.text import display_name


def make_database(
    sources: Sequence[str | os.PathLike[str]],
    name: str | os.PathLike[str],
    *,
    title: str | None = None,
    molecule: str = PROTEIN,
    block_size: int | None = None,
    word_order: bool | None = None,
) -> Path:
    """Write `name`.lwdb and return its path. By default a block gets a word order if it is large enough to gain."""
    if os.path.basename(name) in ("", "-", ".", ".."):
        raise OptionError(f"{os.fspath(name)!r} cannot name a database; give a file name, such as -out proteins")
    path = Path(os.fspath(name).removesuffix(SUFFIX) + SUFFIX)
    refuse_overwriting(path, sources)
    _refuse_replacing_other_molecule(path, molecule)
    names = [display_name(os.fspath(source)) for source in sources]
    if title is None:
        title = " ".join(map(os.path.basename, names))
    # Writing through a link would change the file under searches that have it mapped.
    with open_output(os.path.realpath(path) if os.path.islink(path) else path) as file:
        records = read_files(sources, molecule=molecule, remedy=wrong_dbtype_remedy(molecule))
        if not write_database(records, file, title, block_size, word_order, molecule):
            inputs = ", ".join(names) or "the input"
            raise InputError(f"there are no residues in {inputs}; give a {MOLECULE_NAMES[molecule]} FASTA file")
    return path


def _refuse_replacing_other_molecule(path: Path, molecule: str) -> None:
    """BLAST+ keeps a protein and a DNA database under one name, so its users do not expect to lose the first."""
    held = None
    with contextlib.suppress(OSError):  # writing reports it, if it matters
        if path.is_file():
            with path.open("rb") as file:
                held = molecule_of(file.read(HEADER.size))
    if held is not None and held != molecule:
        raise OptionError(
            f"{path} is a {MOLECULE_NAMES[held]} database, which -dbtype {molecule} would replace; "
            f"choose another name with -out, delete that file, or rebuild it with -dbtype {held}"
        )
