"""Many sequences in one array, as kernels read them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.sequences.alphabet import PADDING, SENTINEL, Letters, decode
from longword.sequences.bases import bases_text
from longword.sequences.programs import DNA

if TYPE_CHECKING:
    from longword.sequences.pssm import Pssm

NEXT_TITLE = "\1"  # Ctrl-A, with which NCBI's FASTA joins the titles of identical sequences


def split_id(title: str) -> tuple[str, str]:
    """Split a title into its id, which ends at a space or Ctrl-A, and the rest."""
    word, rest = (*title.split(None, 1), "", "")[:2]
    if NEXT_TITLE not in word:
        return word, rest
    word = word.partition(NEXT_TITLE)[0]
    return word, title.lstrip()[len(word) :]


class Record(NamedTuple):
    """One sequence. `title` is the whole title line, without `>`."""

    title: str
    letters: Letters
    lower_case: NDArray[np.int64] | None = None  # [runs, 2]: starts and ends, if the reader was asked to keep them
    is_rna: bool = False  # written with U, which is stored as T
    quality: bytes | None = None  # from FASTQ
    pssm: "Pssm | None" = None  # of a query that is a profile

    @property
    def id(self) -> str:
        return split_id(self.title)[0]


def letters_of(record: Record, molecule: str) -> str:
    return bases_text(record.letters, record.is_rna) if molecule == DNA else decode(record.letters)


class Packed(NamedTuple):
    """Sequences end to end in one array. Sequence i is `letters[starts[i] : starts[i + 1] - 1]`.

    A SENTINEL follows each, and PADDING more lie at both ends.
    """

    letters: Letters
    starts: NDArray[np.int64]

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.starts) - 1

    def sequence(self, number: int) -> Letters:
        return self.letters[self.starts[number] : self.starts[number + 1] - 1]


def pack(sequences: Sequence[Letters]) -> Packed:
    starts = np.cumsum([PADDING, *(len(sequence) + 1 for sequence in sequences)], dtype=np.int64)
    letters = np.full(starts[-1] + PADDING, SENTINEL, np.uint8)
    for start, sequence in zip(starts.tolist(), sequences, strict=False):
        letters[start : start + len(sequence)] = sequence
    return Packed(frozen(letters), frozen(starts))
