"""The gold standard: ASTRAL domains, their SCOP superfamilies, and which of them are queries."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from longword.errors import InputError
from longword.sequences.packed import Record
from longword.sequences.reader import read_records

_CLASSIFICATION = re.compile(r"(?P<superfamily>(?P<fold>[a-z]\.\d+)\.\d+)\.\d+")


class Astral:
    """ASTRAL's domains and their superfamilies, in arrays with one entry a domain.

    `folds` ("all", "train" or "test") picks the queries, not the subjects. Every `sample`th query is kept.
    """

    def __init__(
        self, records: Sequence[Record], folds: str = "all", name: str = "the ASTRAL file", sample: int = 1
    ) -> None:
        self.records, self.folds, self.name = records, folds, name
        self.numbers = _number_domains(records, name)
        classes = [_classify(record, name) for record in records]
        _, self.superfamily, sizes = np.unique(
            [found["superfamily"] for found in classes], return_inverse=True, return_counts=True
        )
        self.chosen = np.array([folds in ("all", half_of(found["fold"])) for found in classes], bool)
        relatives = sizes[self.superfamily] - 1
        self.chosen[np.delete(np.flatnonzero(relatives * self.chosen), slice(None, None, sample))] = False
        self.true_pairs = relatives * self.chosen  # with this domain as the query
        self.query_numbers = np.flatnonzero(self.true_pairs)
        if not self.query_numbers.size:
            where = name if folds == "all" else f"the {folds} folds of {name}"
            raise InputError(f"no two domains in {where} share a superfamily; use a larger ASTRAL subset")
        self._share = self.query_numbers.size / np.count_nonzero(relatives)

    @property
    def queries(self) -> list[Record]:
        return [self.records[number] for number in self.query_numbers.tolist()]

    def scaled(self, n: int) -> int:
        """Scale `n`, the false positives allowed to all queries, to the chosen queries."""
        return max(1, round(n * self._share))


def read_astral(path: str | Path, folds: str = "all", sample: int = 1) -> Astral:
    return Astral(read_proteins(path), folds, str(path), sample)


def read_proteins(path: str | Path) -> list[Record]:
    records = list(read_records(path))
    if not any(record.letters.size for record in records):
        raise InputError(f"there are no residues in {path}; give a protein FASTA file")
    return records


def half_of(fold: str) -> str:
    """Assign a fold to "train" or "test" by its name alone, so that every subset and release is split alike."""
    return ("train", "test")[hashlib.sha256(fold.encode()).digest()[0] % 2]


def _number_domains(records: Sequence[Record], name: str) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, record in enumerate(records):
        if numbers.setdefault(record.id, number) != number:
            raise InputError(f"{name} has two domains named {record.id}; remove one of them")
    return numbers


def _classify(record: Record, name: str) -> re.Match[str]:
    words = record.title.split()
    if len(words) > 1 and (found := _CLASSIFICATION.fullmatch(words[1])):
        return found
    raise InputError(
        f"{record.id} in {name} has no SCOP classification; use an ASTRAL file, with titles like >d1dlwa_ a.1.1.1"
    )
