"""DNA that codes for given proteins, so that translated searches can be scored on a protein gold standard."""

import functools
import hashlib
import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from longword.files.atomic import open_output
from longword.sequences.alphabet import LETTERS, decode
from longword.sequences.bases import decode_bases, encode_bases
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.translation import translate

# Letters without codons of their own take those of what they may be, or of the residue that they resemble.
_STAND_INS = {"B": "DN", "J": "IL", "Z": "EQ", "U": "C", "O": "K"}


def back_translate(protein: Record, genetic_code: int, seed: int) -> Record:
    """Make DNA that codes for the protein in frame +1. Each of a letter's codons is equally likely; X gives NNN."""
    codons, counts = _synonyms(genetic_code)
    # A hash, unlike NumPy's generators, gives the same choices in every release.
    stream = hashlib.shake_128(b"%d:" % seed + protein.letters.tobytes())
    draws = np.frombuffer(stream.digest(4 * len(protein.letters)), "<u4")
    return Record(protein.title, codons[protein.letters, draws % counts[protein.letters]].ravel())


@functools.cache
def _synonyms(genetic_code: int) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """Tabulate each letter's codons: letter i's are `codons[i, : counts[i]]`."""
    every = encode_bases("".join(map("".join, itertools.product("ACGT", repeat=3))))
    meanings = translate(every, 1, genetic_code)
    codons, counts = np.tile(encode_bases("NNN"), (len(LETTERS), 64, 1)), np.ones(len(LETTERS), np.int64)
    for code, letter in enumerate(LETTERS):
        own = every.reshape(-1, 3)[np.isin(meanings, [LETTERS.index(one) for one in _STAND_INS.get(letter, letter)])]
        codons[code, : len(own)], counts[code] = own, max(1, len(own))
    return codons, counts


def write_fasta(path: Path, records: Iterable[Record], molecule: str = PROTEIN) -> Path:
    """Write records as FASTA, one line a sequence."""
    spell = decode_bases if molecule == DNA else decode
    with open_output(path) as output:
        for record in records:
            output.write(f">{record.title}\n{spell(record.letters)}\n".encode())
    return path
