"""blastn's stages, for one batch against one block. Each counts and times itself for -verbose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import spans
from longword.extension.dna.prefilter import Prefilter, prefilter_hits
from longword.extension.dna.spans import DnaSubjects, Spans
from longword.extension.dna.ungapped import DnaUngappedRule, by_strand, promising, promising_bridges, segments_of
from longword.search.budget import TooManyHsps
from longword.search.dna.pairs import (
    DnaPairRule,
    Traced,
    align_final,
    align_preliminary,
    bound_scores,
    purge,
    realign_gaps,
)
from longword.search.dna.subjects import template_text
from longword.search.ranking import HspBatch
from longword.search.runner import Resources
from longword.seeding.dna.bridges import AmbiguousText, bridging_seeds, longest_of
from longword.seeding.dna.matches import DnaSeeder, Job, Seeds, WordHits, seeds_of
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.two_hits import DnaTwoHits, Side, two_hit_seeds

_JOB_SEEDS = 1 << 14


class DnaQueries(NamedTuple):
    """A batch of queries, with the rules that each stage applies to it."""

    word_size: int
    span: range  # the positions of the strands to search
    lengths: NDArray[np.int64]
    strands: Strands
    ungapped: DnaUngappedRule
    pairs: DnaPairRule
    prefilter: Prefilter | None
    two_hits: DnaTwoHits | None  # if words are templates


class StrandSeeds(NamedTuple):
    """One job's share of the seeds that `by_strand` sorted."""

    seeds: Seeds
    starts: NDArray[np.int64]
    strands: range


class DnaStages:
    """The stages of one batch against one block. `seed` raises TooManyHsps if over `room` seeds pass the filter."""

    def __init__(self, queries: DnaQueries, subjects: DnaSubjects, resources: Resources, room: int | None) -> None:
        self._queries, self._subjects, self._room = queries, subjects, room
        _, self._runner, self._counts = resources
        self._pairs = queries.pairs, queries.strands, subjects
        self._text = template_text(subjects) if queries.two_hits else subjects.text
        self._survivors, self._count = [np.empty((0, 3), np.int32)], 0

    def seed(self, seeder: DnaSeeder, block_number: int) -> Iterator[list[Job]]:
        """Yield rounds of jobs. A job makes its word hits as the filter asks for them."""
        for jobs in self._counts.timed("word hits", seeder.rounds(self._text, block_number)):
            yield jobs
            if self._has_too_many():
                raise TooManyHsps

    def filter(self, job: Job) -> None:
        """Grow the job's word hits into seeds, and keep those that may trigger."""
        queries, subjects, counts = self._queries, self._subjects, self._counts
        for hits in counts.timed("word hits", job):
            if self._has_too_many() or self._runner.stopping.is_set():
                return
            counts.add("word hits", len(hits.pairs))
            for seeds in counts.timed("seeds", self._seeds(hits)):
                with counts.timing("filtered seeds"):
                    kept = promising(queries.ungapped, queries.strands, subjects, seeds)
                counts.add("seeds", len(seeds))
                counts.add("filtered seeds", len(kept))
                self._survivors.append(kept)
                self._count += len(kept)

    def _seeds(self, hits: WordHits) -> Iterator[Seeds]:
        queries, strands = self._queries, self._queries.strands
        if queries.two_hits:
            sides = Side(strands.text, strands.sequences), Side(self._text, self._subjects.sequences)
            yield from two_hit_seeds(queries.two_hits, *sides, hits)
            return
        if queries.prefilter is not None:
            hits = prefilter_hits(queries.prefilter, strands.text, self._text, hits)
        yield seeds_of(hits, strands.text, self._text, queries.word_size)

    def bridge(self) -> None:
        """Add the seeds that cross ambiguity codes of the subjects, and may trigger."""
        if self._queries.two_hits:  # templates cross them in the scan
            return
        queries, subjects, counts, kept = self._queries, self._subjects, self._counts, [np.empty((0, 3), np.int32)]
        text = AmbiguousText(subjects.text.bits, subjects.unmasked, subjects.ambiguities, subjects.ambiguity_codes)
        for seeds in counts.timed("seeds", bridging_seeds(queries.strands.text, queries.span, text, queries.word_size)):
            if self._runner.stopping.is_set():
                return
            with counts.timing("filtered seeds"):
                kept.append(promising_bridges(queries.ungapped, queries.strands, subjects, seeds))
            counts.add("seeds", len(seeds))
            counts.add("filtered seeds", len(kept[-1]))
            self._count += len(kept[-1])
            if self._has_too_many():
                raise TooManyHsps
        self._survivors.append(longest_of(np.concatenate(kept)))

    def take_survivors(self) -> list[StrandSeeds]:
        with self._counts.timing("ungapped segments"):
            seeds, starts = by_strand(self._queries.strands, np.concatenate(self._survivors))
        self._survivors.clear()
        return [StrandSeeds(seeds, starts, strands) for strands in spans(starts, _JOB_SEEDS)] if len(seeds) else []

    def ungapped(self, seeds: StrandSeeds) -> Spans:
        with self._counts.timing("ungapped segments"):
            segments = segments_of(self._queries.ungapped, self._queries.strands, self._subjects, *seeds)
        self._counts.add("ungapped segments", len(segments))
        return segments

    def bands(self, segments: Spans) -> Spans:
        with self._counts.timing("gapped alignments"):
            return bound_scores(*self._pairs, segments)

    def preliminary(self, segments: Spans) -> Spans:
        with self._counts.timing("gapped alignments"):
            return align_preliminary(*self._pairs, segments)

    def final(self, preliminary: Spans) -> Traced:
        with self._counts.timing("gapped alignments"):
            return align_final(*self._pairs, preliminary)

    def realign(self, final: Traced) -> Traced:
        with self._counts.timing("gapped alignments"):
            return realign_gaps(*self._pairs, final)

    def purge(self, final: Traced) -> HspBatch:
        with self._counts.timing("gapped alignments"):
            found = purge(*self._pairs, final)
        self._counts.add("gapped alignments", len(found.hsps))
        return found

    def _has_too_many(self) -> bool:
        return self._room is not None and self._count > self._room
