"""How a search is run, as opposed to what it finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from longword.sequences.sources import Progress

# Asked from any thread: the queries that are finished, and the share of the whole search, if that can be known.
Status = Callable[[], tuple[int, float | None]]


@dataclass(frozen=True, kw_only=True)
class Execution:
    max_memory: int | None = None  # bytes, for the whole process
    held_bytes: int | None = None  # what the process held before its first search, if this is one of several
    checkpoint: Path | None = None  # a folder in which finished batches are kept, and from which they are taken
    identity: Mapping[str, Any] = field(default_factory=dict)  # what else a resumed run must share, by its name
    client: Any = None  # Dask's client, if the search runs on a cluster
    reading: Progress = field(default_factory=Progress)  # how far the queries are read; it sizes the batches
    watch: Callable[[Status], None] | None = None  # called once, as the search starts
