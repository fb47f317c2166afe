"""The record of an HSP, and a list of them with their edit scripts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# How the scores of a pair were adjusted for composition.
UNADJUSTED, RESCALED, MATRIX_ADJUSTED = range(3)

# Coordinates are zero-based and half-open, within the sequence or, for DNA, within the translation of its frame.
# In blastn the query's frame is 1, and the subject's -1 means that they are within its reverse complement.
HSP = np.dtype(
    [
        ("subject", np.int64),  # ordinal in the whole database
        ("evalue", np.float64),
        ("bits", np.float64),
        ("bound", np.float64),  # the least of `ranking.demerits` that its pair was expected to have, or 0
        ("script_start", np.int64),  # of its runs, which `edit_scripts` reads
        ("script_length", np.int32),
        ("subject_length", np.int32),  # in bases, for DNA
        ("score", np.int32),
        ("query_start", np.int32),
        ("query_end", np.int32),
        ("subject_start", np.int32),
        ("subject_end", np.int32),
        ("length", np.int32),  # columns, gaps included
        ("identities", np.int32),
        ("positives", np.int32),
        ("gap_opens", np.int32),
        ("gaps", np.int32),
        ("adjustment", np.int16),
        ("end_shift", np.int16),  # after frameshifts: the 0 to 2 bases by which it ends beyond `query_end`
        ("query_frame", np.int8),  # 1 to 3 or -1 to -3; 0 for a protein
        ("subject_frame", np.int8),
        ("linked", np.int16),  # how many HSPs share its E-value by sum statistics; 0 if it stands alone
    ],
    align=True,
)


class Hits(NamedTuple):
    """HSPs in report order (best subject first, each subject's HSPs together) and the scripts they point into."""

    hsps: NDArray[np.void]
    scripts: NDArray[np.int32]

    def take(self, chosen: NDArray[np.intp]) -> "Hits":
        """Select the chosen HSPs, with only their own scripts, in their order."""
        hsps = self.hsps.take(chosen)
        lengths = hsps["script_length"].astype(np.int64)
        starts = lengths.cumsum() - lengths
        scripts = self.scripts[np.repeat(hsps["script_start"] - starts, lengths) + np.arange(lengths.sum())]
        hsps["script_start"] = starts
        return Hits(hsps, scripts)

    def by_subject(self) -> list[NDArray[np.void]]:
        if not len(self.hsps):
            return []
        return np.split(self.hsps, np.flatnonzero(np.diff(self.hsps["subject"])) + 1)
