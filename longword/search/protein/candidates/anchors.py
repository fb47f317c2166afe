"""Candidates without a search: a profile is aligned again where an earlier one had its HSPs."""

from collections.abc import Iterator

import numpy as np

from longword.extension.protein.segments import SEGMENT, Segments
from longword.search.protein.setup.views import Comparison


def anchored_candidates(comparison: Comparison) -> Iterator[Segments]:
    queries, subjects = comparison.queries, comparison.subjects
    assert queries.anchors is not None
    anchors = np.concatenate(queries.anchors)
    owners = np.arange(len(queries.anchors)).repeat([len(part) for part in queries.anchors])
    here = np.flatnonzero((anchors["subject"] >= subjects.owners[0]) & (anchors["subject"] <= subjects.owners[-1]))
    anchors, owners, segments = anchors[here], owners[here], np.zeros(len(here), SEGMENT)
    segments["query"], segments["length"], segments["score"] = owners, anchors["length"], anchors["score"]
    segments["query_start"] = queries.sequences.starts[owners] + anchors["query_start"]
    segments["subject_start"] = (
        subjects.sequences.starts[anchors["subject"] - subjects.owners[0]] + anchors["subject_start"]
    )
    yield segments
