"""-no_self_hits, which drops the subject that is the query itself."""

from collections.abc import Sequence

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.deflines import parse_defline
from longword.search.ranking import HspBatch
from longword.sequences.packed import Record


def without_self_hits(found: HspBatch, queries: Sequence[Record], database: SequenceDatabase) -> HspBatch:
    """Drop the HSPs of the subjects that have their query's title and letters."""

    def is_itself(query: Record, ordinal: int) -> bool:
        name = database.deflines(ordinal)[0]
        title = parse_defline(query.title).title if name.is_parsed else query.title
        return title == name.title and np.array_equal(query.letters, database.record(ordinal).letters)

    present, places = np.unique(found.queries, return_inverse=True)
    lengths = np.array([len(queries[number].letters) for number in present.tolist()], np.int64)[places]
    rows = np.flatnonzero(found.hsps["subject_length"] == lengths)
    pairs = list(zip(found.queries[rows].tolist(), found.hsps["subject"][rows].tolist(), strict=True))
    selves = {(number, ordinal) for number, ordinal in set(pairs) if is_itself(queries[number], ordinal)}
    return found.take(np.delete(np.arange(len(found.hsps)), rows[[pair in selves for pair in pairs]]))
