"""blastn, in algorithm order."""

import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.database.lwdb.writer import LOWER_CASE
from longword.database.runs import spans, starts_of
from longword.extension.dna.prefilter import Prefilter, prefilter_for, prefilter_hits
from longword.extension.dna.spans import DnaSubjects
from longword.extension.dna.ungapped import DnaUngappedRule, by_strand, promising, segments_of
from longword.options import Settings
from longword.search.batches import TooManyHsps
from longword.search.budget import Budget
from longword.search.dna.pairs import DnaPairRule, align_pairs
from longword.search.dna.parameters import rules
from longword.search.dna.seeders import Seeders
from longword.search.masks import masked_runs
from longword.search.ranking import NO_HSPS, HspBatch, combine, rank
from longword.search.runner import Runner
from longword.search.stage_counts import StageCounts
from longword.seeding.dna.matches import DnaSeeder, Job, Seeds, seeds_of
from longword.seeding.dna.strands import Strands, strands_of
from longword.seeding.dna.text import intervals, text_of
from longword.sequences.packed import Record

_JOB_SEEDS = 1 << 14


class _Queries(NamedTuple):
    lengths: NDArray[np.int64]
    strands: Strands
    ungapped: DnaUngappedRule
    pairs: DnaPairRule
    prefilter: Prefilter | None


def _subject_mask(database: SequenceDatabase, settings: Settings) -> str | None:
    """As in BLAST+, -lcase_masking also applies to the FASTA file of -subject, and there always softly."""
    if settings.db_soft_mask:
        return database.mask_named(settings.db_soft_mask)
    return LOWER_CASE if settings.lcase_masking and not database.files and LOWER_CASE in database.masks else None


class DnaSearcher:
    def __init__(
        self, database: SequenceDatabase, settings: Settings, budget: Budget, runner: Runner, counts: StageCounts
    ) -> None:
        self.database, self._settings, self._budget = database, settings, budget
        self._runner, self._counts = runner, counts
        self._mask = _subject_mask(database, settings)
        self._seeders = Seeders(database, settings, self._mask, budget, counts)
        self._kept: dict[int, DnaSubjects] = {}
        self._lock = threading.Lock()

    def overlap(self) -> int:
        """A batch has serial steps, so threads do better on batches of their own."""
        return min(self._budget.threads, 4)

    def search(self, queries: Sequence[Record], blocks: range) -> Iterator[HspBatch]:
        prepared = self._prepare(queries)
        with self._counts.timing("word hits"):
            seeder = self._seeders.choose(prepared.strands)
        room = self._budget.hsps // self.overlap() if len(queries) > 1 else None
        for number in blocks:
            yield self._search_block(prepared, seeder, number, room)

    def _search_block(self, queries: _Queries, seeder: DnaSeeder, number: int, room: int | None) -> HspBatch:
        block, subjects = self.database.blocks[number], self._subjects(number)
        seeds, starts = self._seeds(seeder, queries, subjects, number, room)
        extend = partial(self._extend, queries, subjects, seeds, starts)
        found = combine(self._runner.map(extend, spans(starts, _JOB_SEEDS) if len(seeds) else []))
        found.hsps["subject"] += block.first
        self._counts.advance(queries.strands.text.length / 2 * block.residues / self.database.residues)
        with self._counts.timing("reported alignments"):
            return rank(found, self._settings, queries.lengths)

    def _prepare(self, queries: Sequence[Record]) -> _Queries:
        settings, letters = self._settings, [query.letters for query in queries]
        with self._counts.timing("unmasked bases"):
            lengths = np.fromiter(map(len, letters), np.int64, len(letters))
            starts = starts_of(lengths)
            masks = masked_runs(queries, starts, settings)
            strands = strands_of(letters, starts, masks, not settings.soft_masking, settings.word_size)
        self._counts.add("unmasked bases", int(np.diff(strands.text.stretches.bounds).sum()) // 2)
        ungapped, pairs = rules(settings, lengths, (self.database.residues, self.database.size))
        return _Queries(lengths, strands, ungapped, pairs, prefilter_for(ungapped, strands, settings.word_size))

    def _subjects(self, number: int) -> DnaSubjects:
        with self._lock:
            if number in self._kept:
                return self._kept[number]
            block = self.database.blocks[number]
            bases, starts = block.two_bit, block.base_starts
            text = text_of(bases, starts, block.mask(self._mask) if self._mask else None, self._settings.word_size)
            sequences = intervals(starts[:-1], starts[1:], text.length)
            ambiguities = intervals(bases.run_starts, bases.run_ends, text.length)
            subjects = DnaSubjects(text, sequences, ambiguities, bases.run_codes.copy())
            block.release()
            if self._budget.keeps_subjects:
                self._kept[number] = subjects
            return subjects

    def _seeds(
        self, seeder: DnaSeeder, queries: _Queries, subjects: DnaSubjects, number: int, room: int | None
    ) -> tuple[Seeds, NDArray[np.int64]]:
        """Those that may trigger, by strand. Raises TooManyHsps if there are more than `room`."""
        counts, parts, count = self._counts, [np.empty((0, 3), np.int32)], [0]

        def has_too_many() -> bool:
            return room is not None and count[0] > room

        def collect(job: Job) -> None:
            for hits in counts.timed("word hits", job):
                if has_too_many() or self._runner.stopping.is_set():
                    return
                counts.add("word hits", len(hits.pairs))
                with counts.timing("seeds"):
                    if queries.prefilter is not None:
                        hits = prefilter_hits(queries.prefilter, queries.strands.text, subjects.text, hits)
                    seeds = seeds_of(hits, queries.strands.text, subjects.text, self._settings.word_size)
                with counts.timing("filtered seeds"):
                    kept = promising(queries.ungapped, queries.strands, subjects, seeds)
                counts.add("seeds", len(seeds))
                counts.add("filtered seeds", len(kept))
                parts.append(kept)
                count[0] += len(kept)

        for jobs in counts.timed("word hits", seeder.rounds(subjects.text, number)):
            self._runner.map(collect, jobs)
            if has_too_many():
                raise TooManyHsps
        with counts.timing("ungapped segments"):
            return by_strand(queries.strands, np.concatenate(parts))

    def _extend(
        self, queries: _Queries, subjects: DnaSubjects, seeds: Seeds, starts: NDArray[np.int64], strands: range
    ) -> HspBatch:
        if self._runner.stopping.is_set():
            return NO_HSPS
        with self._counts.timing("ungapped segments"):
            segments = segments_of(queries.ungapped, queries.strands, subjects, seeds, starts, strands)
        with self._counts.timing("gapped alignments"):
            found = align_pairs(queries.pairs, queries.strands, subjects, segments)
        self._counts.add("ungapped segments", len(segments))
        self._counts.add("gapped alignments", len(found.hsps))
        return found
