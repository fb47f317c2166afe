"""What a search hands to a report."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.sequences.packed import Record

# An edit script is a list of runs, each `length << 2 | operation`, from the start of the alignment to its end.
MATCH, QUERY_GAP, SUBJECT_GAP = range(3)  # QUERY_GAP puts dashes in the query, so it consumes subject letters

# How the scores of a pair were adjusted for composition.
UNADJUSTED, RESCALED, MATRIX_ADJUSTED = range(3)

# Coordinates are zero-based and half-open, within the sequence or, for DNA, within the translation of its frame.
HSP = np.dtype(
    [
        ("subject", np.int64),  # ordinal in the whole database
        ("evalue", np.float64),
        ("bits", np.float64),
        ("script_start", np.int64),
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
        ("adjustment", np.int32),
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


@dataclass(frozen=True)
class QueryResult:
    query: Record
    hits: Hits
