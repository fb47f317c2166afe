"""Reversed proteins keep their length and composition but have no relatives, so every hit to one is false."""

from collections.abc import Iterable, Iterator

from longword.evaluation.tables import PairEvalues
from longword.sequences.packed import Record

DECOY_CUTOFFS = (0.001, 0.01, 1.0)


def reverse(records: Iterable[Record]) -> Iterator[Record]:
    return (Record(f"decoy{number}", record.letters[::-1].copy()) for number, record in enumerate(records))


def count_pairs(evalues: PairEvalues) -> dict[str, int]:
    return {f"{cutoff:g}": sum(evalue <= cutoff for evalue in evalues.values()) for cutoff in DECOY_CUTOFFS}
