"""Candidates without a search: a profile is aligned again where an earlier one had its HSPs."""

from collections.abc import Iterator

import numpy as np

from longword.extension.protein.segments import SEGMENT, Segments
from longword.search.protein.setup.views import Comparison


def known_candidates(comparison: Comparison) -> Iterator[Segments]:
    queries, subjects = comparison.queries, comparison.subjects
    assert queries.known_segments is not None
    known = np.concatenate(queries.known_segments)
    owners = np.arange(len(queries.known_segments)).repeat([len(part) for part in queries.known_segments])
    numbers = np.flatnonzero(np.isin(subjects.owners, known["subject"]))
    numbers = numbers[np.argsort(subjects.owners[numbers])]
    here = np.flatnonzero(np.isin(known["subject"], subjects.owners[numbers]))
    known, owners, segments = known[here], owners[here], np.zeros(len(here), SEGMENT)
    segments["query"], segments["length"], segments["score"] = owners, known["length"], known["score"]
    segments["query_start"] = queries.sequences.starts[owners] + known["query_start"]
    numbers = numbers[subjects.owners[numbers].searchsorted(known["subject"])]
    segments["subject_start"] = subjects.sequences.starts[numbers] + known["subject_start"]
    yield segments
