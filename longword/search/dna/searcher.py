"""blastn: the algorithm, and the searcher that runs it on each block."""

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from longword.database.database import SequenceDatabase
from longword.database.runs import starts_of
from longword.extension.dna.prefilter import prefilter_for
from longword.extension.dna.spans import DnaSubjects
from longword.options import Settings
from longword.search.dna.parameters import rules
from longword.search.dna.seeders import Seeders
from longword.search.dna.stages import DnaQueries, DnaStages, StrandSeeds
from longword.search.dna.subjects import subjects_of
from longword.search.masks import masked_runs, subject_mask
from longword.search.ranking import NO_HSPS, HspBatch, combine, rank
from longword.search.runner import Resources, Runner
from longword.search.self_hits import without_self_hits
from longword.seeding.dna.matches import DnaSeeder
from longword.seeding.dna.strands import strands_of
from longword.seeding.dna.two_hits import two_hit_rule
from longword.sequences.packed import Record

_CHECKED_BASES = 1 << 28  # the checksums of a smaller database take no time worth saving


def find_hsps(stages: DnaStages, seeder: DnaSeeder, block_number: int, runner: Runner) -> HspBatch:
    """Find a batch's HSPs in one block.

    Each `runner.map` shares jobs among the threads. A job of `extend` has all the seeds of some strands.
    """
    for word_hits in stages.seed(seeder, block_number):
        runner.map(stages.filter, word_hits)
    stages.bridge()

    def extend(seeds: StrandSeeds) -> HspBatch:
        if runner.stopping.is_set():
            return NO_HSPS
        segments = stages.ungapped(seeds)
        segments = stages.bands(segments)
        preliminary = stages.preliminary(segments)
        final = stages.final(preliminary)
        realigned = stages.realign(final)
        return stages.purge(realigned)

    return combine(runner.map(extend, stages.take_survivors()))


class DnaSearcher:
    """Searches batches of DNA queries against the blocks of one DNA database."""

    def __init__(self, database: SequenceDatabase, settings: Settings, resources: Resources) -> None:
        self._database, self._settings, self._resources = database, settings, resources
        self._budget, self._runner, self._counts = resources
        self.blocks = database.blocks
        self._mask = subject_mask(database, settings)
        self._seeders = Seeders(database, settings, self._mask, self._budget, self._counts)
        self._kept: dict[int, DnaSubjects] = {}
        self._lock = threading.Lock()

    def overlap(self) -> int:
        return self._budget.overlap

    def search(self, queries: Sequence[Record], blocks: range, level: Settings | None = None) -> Iterator[HspBatch]:
        assert level is None
        prepared = self._prepare(queries)
        with self._counts.timing("word hits"), self._seeders.watch:
            seeder = self._seeders.choose(prepared.strands)
        room = self._budget.hsps // self.overlap() if len(queries) > 1 else None
        for number in blocks:
            with self._seeders.watch:
                found = self._search_block(prepared, seeder, number, room)
            with self._counts.timing("reported alignments"):
                if self._settings.no_self_hits:
                    found = without_self_hits(found, queries, self._database)
                found = rank(found, self._settings, prepared.lengths) if len(found.hsps) else found
            yield found

    def _search_block(self, queries: DnaQueries, seeder: DnaSeeder, number: int, room: int | None) -> HspBatch:
        block, subjects = self.blocks[number], self._subjects(number)
        found = find_hsps(DnaStages(queries, subjects, self._resources, room), seeder, number, self._runner)
        if len(found.hsps) or seeder.checks_all or self._database.residues < _CHECKED_BASES:
            block.verify_bases()
        if not self._budget.keeps_subjects:
            block.release()
        found.hsps["subject"] += block.first
        self._counts.advance(queries.strands.text.length / 2 * block.residues / self._database.residues)
        return found

    def _prepare(self, queries: Sequence[Record]) -> DnaQueries:
        settings, letters = self._settings, [query.letters for query in queries]
        with self._counts.timing("unmasked bases"):
            lengths = np.fromiter(map(len, letters), np.int64, len(letters))
            codes, starts = np.concatenate(letters), starts_of(lengths)
            masks = masked_runs(queries, codes, starts, settings)
            strands = strands_of(codes, starts, masks, not settings.soft_masking, settings.word_size)
        self._counts.add("unmasked bases", int(np.diff(strands.text.stretches.bounds).sum()) // 2)
        ungapped, pairs = rules(settings, strands, self._database.statistical)
        two_hits = two_hit_rule(settings.templates, settings.window_size) if settings.templates else None
        prefilter = None if two_hits else prefilter_for(ungapped, strands, settings.word_size)
        return DnaQueries(
            settings.word_size, strands.span(settings.strands), lengths, strands, ungapped, pairs, prefilter, two_hits
        )

    def _subjects(self, number: int) -> DnaSubjects:
        with self._lock:
            if number in self._kept:
                return self._kept[number]
            subjects = subjects_of(self.blocks[number], self._mask, self._settings)
            if self._budget.keeps_subjects:
                self._kept[number] = subjects
            return subjects
