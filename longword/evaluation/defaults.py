"""The evaluation's defaults and choices, which help shows, kept apart from NumPy so that it is quick."""

from typing import NamedTuple

DEFAULT_N = 10_000
FOLDS = ("all", "train", "test")
UNITS = ("superfamilies", "queries")


class Resampling(NamedTuple):
    unit: str = UNITS[0]
    replicates: int = 1000
    seed: int = 0
