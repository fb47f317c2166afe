"""What the pipeline asks of a program's stages, or of a cluster that runs them."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from longword.database.block import Block
from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.search.ranking import HspBatch
from longword.search.runner import Resources
from longword.sequences.packed import Record


class Searcher(Protocol):
    blocks: list[Block]  # in the order in which it searches them

    def overlap(self) -> int:
        """Tell how many batches to search at once."""

    def search(self, queries: Sequence[Record], blocks: range, level: Settings | None = None) -> Iterator[HspBatch]:
        """Yield the ranked HSPs in each of these blocks. With several queries, it may raise TooManyHsps.

        `level` replaces the searcher's own settings, for a quick search of -screen. That reports no progress.
        """


def local_searcher(database: SequenceDatabase, settings: Settings, resources: Resources) -> Searcher:
    if settings.program.aligns_bases:
        from longword.search.dna.searcher import DnaSearcher

        return DnaSearcher(database, settings, resources)
    from longword.search.protein.searcher import ProteinSearcher

    return ProteinSearcher(database, settings, resources)


def has_seeds(database: SequenceDatabase, settings: Settings) -> bool:
    """Tell whether a search of amino acids uses seeds, which it does not in a small database."""
    from longword.search.protein.setup.effort import effort_for

    return effort_for(settings, database.residues).has_seeds
