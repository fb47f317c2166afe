"""Writes records as FASTA, one line a sequence."""

from collections.abc import Iterable
from pathlib import Path

from longword.files.atomic import open_output
from longword.sequences.alphabet import decode
from longword.sequences.bases import DNA, PROTEIN, decode_bases
from longword.sequences.packed import Record


def write_fasta(path: Path, records: Iterable[Record], molecule: str = PROTEIN) -> Path:
    spell = decode_bases if molecule == DNA else decode
    with open_output(path) as output:
        for record in records:
            output.write(f">{record.title}\n{spell(record.letters)}\n".encode())
    return path
