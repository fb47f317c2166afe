"""Chooses how a batch's seeds are found. The choice changes only the time."""

import logging
import math

from longword.database.database import SequenceDatabase
from longword.errors import DatabaseError, OptionError
from longword.files.watching import Watch
from longword.options import Settings
from longword.search.budget import Budget
from longword.search.stage_counts import StageCounts
from longword.seeding.dna.indexes.files import Index, index_path, open_index
from longword.seeding.dna.indexes.kinds import KINDS
from longword.seeding.dna.matches import DnaSeeder
from longword.seeding.dna.scan import Scan, cheapest_plan
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.templates import TemplateScan

speed_log = logging.getLogger("longword.speed")

_MAPPED_NANOSECONDS, _MAPPED_SHARE = 0.025, 30  # for each byte of an index, and at most for each of its seeding
# A shorter search would spend much of its time on an index's checksums.
_VERIFIED_BASES, _VERIFIED_NANOSECONDS = 1 << 16, 0.5  # of a batch, and of its seeding for each byte of the index


class Seeders:
    """The seeders that a search may use: the scan, and the indexes that fit its settings."""

    def __init__(
        self, database: SequenceDatabase, settings: Settings, mask: str | None, budget: Budget, counts: StageCounts
    ) -> None:
        self._threads = budget.threads
        self._database, self._settings, self._counts = database, settings, counts
        self._indexes: dict[str, Index] = {}
        if settings.seeder == "auto" and not settings.templates:
            self._open_those_present(mask)
        elif settings.seeder in KINDS:
            if settings.word_size < (shortest := KINDS[settings.seeder].shortest_word):
                raise OptionError(
                    f"-seeder {settings.seeder} needs words of at least {shortest}, not {settings.word_size}; "
                    "raise -word_size, or drop -seeder"
                )
            self._indexes[settings.seeder] = open_index(database, settings.seeder, mask)
        for index in self._indexes.values():
            index.stays_resident = index.size < budget.room // 8
        self.watch = Watch(*(index.watch for index in self._indexes.values()))

    def _open_those_present(self, mask: str | None) -> None:
        for name, kind in KINDS.items():
            path = index_path(self._database, name, mask)
            if self._settings.word_size >= kind.shortest_word and path is not None and path.is_file():
                try:
                    self._indexes[name] = open_index(self._database, name, mask)
                except DatabaseError as refusal:
                    speed_log.warning("not using an index: %s", refusal)

    def choose(self, queries: Strands) -> DnaSeeder:
        """Make the seeder that is expected to be fastest for these queries."""
        settings, span = self._settings, queries.span(self._settings.strands)
        if settings.templates:
            self._counts.seeders.add("scan")
            return TemplateScan(queries.text, span, settings.templates, self._threads)
        plan = cheapest_plan(settings.word_size, len(span), self._database.residues, len(settings.strands) == 2)
        costs = {"scan": plan.nanoseconds if settings.seeder in ("auto", "scan") else math.inf}
        for name, index in self._indexes.items():
            costs[name] = KINDS[name].nanoseconds(settings.word_size, len(span), self._database.residues, index.volumes)
        name = min(costs, key=lambda name: costs[name] + self._mapping_time(name, costs[name]))
        self._counts.seeders.add(name)
        if name == "scan":
            return Scan(queries.text, span, settings.word_size, plan, self._threads)
        if len(span) >= _VERIFIED_BASES and costs[name] >= self._indexes[name].size * _VERIFIED_NANOSECONDS:
            self._indexes[name].verify()
        self._indexes[name].was_read = True
        return KINDS[name].seeder(self._indexes[name], queries, settings, self._counts.add)

    def _mapping_time(self, name: str, seeding: float) -> float:
        """Estimate the nanoseconds of mapping an index's pages, which a very short search does not all touch."""
        if (index := self._indexes.get(name)) is None or (index.was_read and index.stays_resident):
            return 0.0
        return min(index.size * _MAPPED_NANOSECONDS, _MAPPED_SHARE * seeding)
