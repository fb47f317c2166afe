"""`makedb`: FASTA files in, one database file out."""

import os
from collections.abc import Sequence
from pathlib import Path

from longword.atomic import open_output, refuse_overwriting
from longword.database.layout import BLOCK_SIZE, SUFFIX
from longword.database.writer import write_database
from longword.errors import InputError, OptionError
from longword.sequences.fasta import read_files
from longword.sequences.text import display_name


def make_database(
    sources: Sequence[str | os.PathLike[str]],
    name: str | os.PathLike[str],
    *,
    title: str | None = None,
    block_size: int = BLOCK_SIZE,
    word_order: bool | None = None,
) -> Path:
    """Write `name`.lwdb and return its path. By default a block gets a word order if it is large enough to gain."""
    if os.path.basename(name) in ("", "-", ".", ".."):
        raise OptionError(f"{os.fspath(name)!r} cannot name a database; give a file name, such as -out proteins")
    path = Path(os.fspath(name).removesuffix(SUFFIX) + SUFFIX)
    refuse_overwriting(path, sources)
    names = [display_name(os.fspath(source)) for source in sources]
    if title is None:
        title = " ".join(map(os.path.basename, names))
    # Writing through a link would change the file under searches that have it mapped.
    with open_output(os.path.realpath(path) if os.path.islink(path) else path) as file:
        if not write_database(read_files(sources), file, title, block_size, word_order):
            raise InputError(f"there are no residues in {', '.join(names) or 'the input'}; give a protein FASTA file")
    return path
