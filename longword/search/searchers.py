"""What the pipeline asks of a program's stages, or of a cluster that runs them."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from longword.database.database import Database
from longword.options import Settings
from longword.search.budget import Budget
from longword.search.ranking import Found
from longword.search.runner import Runner
from longword.search.stage_counts import Tally
from longword.sequences.packed import Record


class Searcher(Protocol):
    database: Database  # in the blocks that it searches

    def overlap(self) -> int:
        """How many batches to search at once."""

    def search(self, queries: Sequence[Record], blocks: range) -> Iterator[Found]:
        """The ranked HSPs in each of these blocks. With several queries, it may raise Crowded."""


def local_searcher(database: Database, settings: Settings, budget: Budget, runner: Runner, tally: Tally) -> Searcher:
    if settings.program == "blastn":
        from longword.search.dna.searcher import DnaSearcher

        return DnaSearcher(database, settings, budget, runner, tally)
    from longword.search.protein.searcher import ProteinSearcher

    return ProteinSearcher(database, settings, budget, runner, tally)
