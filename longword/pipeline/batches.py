"""Groups queries into batches, each of which shares one pass over the database."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.search.ranking import NO_HSPS, HspBatch
from longword.sequences.packed import Record

TITLE_BYTES = 1 << 24  # so many bytes of titles end a batch, whatever its letters


class Batch(NamedTuple):
    first: int  # the number of its first query in the input
    letters: int
    records: list[Record]
    distinct: list[Record]
    numbers: list[int]  # each record's place in `distinct`
    tells_titles: bool  # queries with other titles are distinct, whatever their letters


class BatchState(NamedTuple):
    """How far the search of a batch has come."""

    subjects: int  # how many subjects, from the first, the unsettled queries have been searched against
    found: HspBatch
    level: int  # how many of -screen's quick searches are done
    settled: NDArray[np.intp]  # the numbers of the distinct queries that the quick searches have settled

    def unsettled(self, queries: int) -> NDArray[np.int32]:
        """List the distinct queries, numbered below `queries`, that no quick search has settled."""
        return np.delete(np.arange(queries, dtype=np.int32), self.settled)

    def at_next_level(self, settled: NDArray[np.int32]) -> "BatchState":
        """Keep only the settled queries' HSPs, so that the other queries end with what the last level alone finds."""
        every = np.concatenate((self.settled, settled), dtype=np.intp)
        return BatchState(0, self.found.take(np.flatnonzero(np.isin(self.found.queries, every))), self.level + 1, every)


UNSEARCHED = BatchState(0, NO_HSPS, 0, np.empty(0, np.intp))


def batches(
    records: Iterable[Record], size_at: Callable[[int], tuple[int, int]], tells_titles: bool = False
) -> Iterator[Batch]:
    """Group records into batches. `size_at(n)` gives the most letters and queries of a batch that starts at query n."""
    waiting: list[Record] = []
    first = letters = titles = most_letters = most_queries = 0
    for record in records:
        letters, titles = letters + len(record.letters), titles + len(record.title)
        if letters > most_letters or len(waiting) == most_queries or titles > TITLE_BYTES:
            if waiting:
                yield batch_of(first, waiting, tells_titles)
            first, waiting, letters, titles = first + len(waiting), [], len(record.letters), len(record.title)
            most_letters, most_queries = size_at(first)
        waiting.append(record)
    if waiting:
        yield batch_of(first, waiting, tells_titles)


def batch_of(first: int, records: list[Record], tells_titles: bool = False) -> Batch:
    """Make a batch of the records, in which identical queries are searched only once."""
    places: dict[object, int] = {}
    numbers = [
        places.setdefault(
            pssm or (letters.tobytes() if case is None else (letters.tobytes(), case.tobytes())), len(places)
        )
        for _, letters, case, _, _, pssm in records
    ]
    if tells_titles:
        titled: dict[tuple[int, str], int] = {}
        numbers = [
            titled.setdefault((number, record.title), len(titled))
            for number, record in zip(numbers, records, strict=True)
        ]
    distinct = list(dict(zip(numbers, records, strict=True)).values())
    return Batch(first, sum([len(record.letters) for record in records]), records, distinct, numbers, tells_titles)


def quarters(batch: Batch) -> list[Batch]:
    size = -(-len(batch.records) // 4)
    starts = range(0, len(batch.records), size)
    return [batch_of(batch.first + start, batch.records[start : start + size], batch.tells_titles) for start in starts]
