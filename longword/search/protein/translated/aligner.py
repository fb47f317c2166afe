"""The gapped stages where one side is DNA: the protein stages, run on windows of its frames, then linking."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import HSP
from longword.extension.protein.segments import SEGMENT, Segments, sequences_at
from longword.kernels.buffers import frozen
from longword.kernels.radix import sort_keys
from longword.search.protein.gapped.aligner import number_by_owners
from longword.search.protein.gapped.final import align_final
from longword.search.protein.gapped.pairs import Sequences, pair_jobs
from longword.search.protein.gapped.preliminary import (
    BOX_FIELDS,
    Listed,
    align_preliminary,
    list_alignments,
    pair_alignments,
)
from longword.search.protein.gapped.score_bounds import Bounds, bounds_of, by_diagonal, known_scores, scored_bands
from longword.search.protein.setup.views import FRAMES, Comparison
from longword.search.protein.translated.frame_windows import (
    NO_BITS,
    FramesAndProteins,
    FrameWindows,
    Numbers,
    final_windows,
    loci,
    preliminary_windows,
    without_lone_weak,
)
from longword.search.protein.translated.linking import link, statistical_lengths
from longword.search.ranking import HspBatch, combine
from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits

_LINK_BITS = 12.0  # that linking two HSPs may gain over a gap between them


class TranslatedAligner:
    def __init__(self, comparison: Comparison) -> None:
        parameters, queries, subjects = comparison.parameters, comparison.queries, comparison.subjects
        self._comparison, self._parameters, self._counts = comparison, parameters, comparison.resources.counts
        self._side = "query" if queries.frames is not None else "subject"
        self._dna, proteins = (queries, subjects) if self._side == "query" else (subjects, queries)
        self._sides = FramesAndProteins(self._dna.sequences, proteins.sequences, self._side)
        settings, lengths = parameters.settings, (self._dna.sequences.lengths, self._dna.owner_lengths)
        self._is_adjusted = settings.comp_based_stats > 0
        self._frame_sizes = statistical_lengths(settings.program, *lengths, self._is_adjusted)
        self._query_lengths = np.array(comparison.query_lengths, np.int64)
        # For bounds: the shortest length that an E-value may count, which is a frame's unless linking shortens it.
        is_shortened = self._side == "subject" and settings.sum_stats and not self._is_adjusted
        shortest = np.maximum((self._dna.owner_lengths - 2) // (9 if is_shortened else 3), 1)
        sizes = (shortest, subjects.owner_lengths) if self._side == "query" else (queries.owner_lengths, shortest)
        masks, self._mask_subjects = NO_BITS, None
        if subjects.block and self._side == "query" and self._is_adjusted:
            masks, self._mask_subjects = subjects.block.lazy_low_complexity()
        letters = queries.sequences, queries.unmasked_letters, subjects.sequences, subjects.unmasked_letters
        self._whole = Sequences(*letters, masks, *sizes)

    def jobs(self, candidates: list[Segments]) -> list[Segments]:
        """Split candidates by their proteins, since a frame may be a whole chromosome's."""
        segments = np.concatenate([np.empty(0, SEGMENT), *candidates])
        proteins = sequences_at(self._sides.proteins, segments[f"{self._sides.protein_side}_start"])
        keys = sort_keys(proteins << 32 | np.arange(len(proteins)), 32)
        return pair_jobs(segments.take(keys & 0xFFFFFFFF), keys >> 32, self._comparison.resources.runner.free_threads)

    def bound(self, job: Segments) -> Bounds:
        """Drop the weak candidates that nothing could link with, and bound each frame by the best locus that it has."""
        settings, rule, bounding = self._parameters.settings, self._parameters.pairs, self._parameters.bounding
        with self._counts.timing("bounded pairs"):
            pairs = by_diagonal(self._whole, without_lone_weak(self._sides, job, settings.max_intron_length))
            if self._mask_subjects:
                self._mask_subjects(pairs.subjects)
            if bounding is None or not len(pairs.subjects):
                return bounds_of(rule, pairs)
            self._counts.add("bounded pairs", len(pairs.subjects))
            numbers = pairs.segments["query"][pairs.bounds[:-1]].astype(np.int64), pairs.subjects
            frames, proteins = numbers if self._side == "query" else numbers[::-1]
            # A faint frame beside a strong one is bounded too, or its subject would always be aligned.
            strands = np.unique(proteins << 32 | frames // FRAMES, return_inverse=True)[1]
            known = np.zeros(len(strands), np.int32)
            np.maximum.at(known, strands, known_scores(pairs))
            bands = scored_bands(rule, bounding, pairs, known[strands])
            if settings.sum_stats:
                self._add_up_loci(bands, frames[bands["pair"]], proteins[bands["pair"]])
            return bounds_of(rule, pairs, bands)

    def preliminary(self, job: Segments) -> Listed:
        """Align in windows of the frames, and leave out what could not be reported, alone or linked."""
        side = self._side
        with self._counts.timing("gapped alignments"):
            windows, owners, offsets = preliminary_windows(self._sides, job)
            sequences, segments = self._sequences(windows, is_final=False), job.copy()
            cut = sequences.queries if side == "query" else sequences.subjects
            segments[f"{side}_start"] = cut.starts[owners] + offsets
            if side == "query":
                segments["query"] = owners
            listed = list_alignments(align_preliminary(self._parameters, sequences, segments))
            numbers = listed.numbers(side)
            listed.shift(side, windows.offsets[numbers])
            numbers[:] = windows.frames[numbers]
            return self._promising(listed) if self._parameters.settings.sum_stats else listed

    def final(self, preliminary: Listed) -> HspBatch:
        numbers = preliminary.numbers(self._side)
        with self._counts.timing("gapped alignments"):
            windows, numbers[:] = final_windows(self._sides, preliminary, self._is_adjusted)
            preliminary.shift(self._side, -windows.offsets[numbers])
            paired = pair_alignments(self._sequences(windows, is_final=True), preliminary)
            found = self._into_frames(align_final(self._parameters.pairs, paired), windows)
        self._counts.add("gapped alignments", len(found.hsps))
        self._number_by_owners(found)
        return found

    def reportable(self, parts: list[HspBatch]) -> list[HspBatch]:
        """Link the HSPs. No list is cut, as a subject's rank may come from its other strand."""
        with self._counts.timing("reported alignments"):
            found = combine(parts)
            self._link(found)
            return [found.take(np.flatnonzero(found.hsps["evalue"] <= self._parameters.settings.evalue))]

    def _add_up_loci(self, bands: NDArray[np.void], frames: Numbers, proteins: Numbers) -> None:
        """Give each band the sum of its locus, which no linked set there can outscore.

        Within a band, each further segment may be an HSP that is linked across a gap which the band's path had to pay.
        """
        settings, spans = self._parameters.settings, (bands["start"], bands["end"])
        order, firsts = loci(self._dna.sequences, frames, proteins, spans, settings.max_intron_length)
        link_score = _LINK_BITS * math.log(2) / self._parameters.pairs.statistics.lambda_
        scores = np.ceil(bands["score"] + (bands["segments"] - 1) * link_score)
        bands["score"][order] = np.add.reduceat(scores[order], firsts).repeat(np.diff(firsts, append=len(order)))

    def _promising(self, listed: Listed) -> Listed:
        """Link the alignments, and as in BLAST+ keep the sets whose E-value would let a lone alignment go on."""
        hsps = np.zeros(len(listed.queries), HSP)
        for name in (*BOX_FIELDS, "score", "evalue"):
            hsps[name] = listed.alignments[name]
        hsps["subject"] = listed.subjects
        found = HspBatch(listed.queries.astype(np.int32), hsps, np.empty(0, np.int32))
        self._number_by_owners(found)
        self._link(found)
        evalues = np.minimum(hsps["evalue"], listed.alignments["evalue"])
        return listed.take(np.flatnonzero(evalues <= self._parameters.pairs.preliminary_evalue))

    def _link(self, found: HspBatch) -> None:
        settings, database = self._parameters.settings, self._comparison.database
        residues, size = settings.dbsize or database.statistical.residues, database.statistical.size
        link(found, self._query_lengths, settings, self._parameters.pairs.statistics, residues, size)

    def _sequences(self, windows: FrameWindows, is_final: bool) -> Sequences:
        """Cut out each window as a sequence of its own. Only final alignments mask the subject."""
        dna = self._dna
        cut, sizes = windows.cut(*dna.sequences), self._frame_sizes[windows.frames]
        is_masked = is_final and dna.unmasked is not None
        unmasked = windows.cut(dna.unmasked_letters, dna.sequences.starts).letters if is_masked else cut.letters
        if self._side == "query":
            return self._whole._replace(queries=cut, unmasked_queries=unmasked, query_sizes=sizes)
        masks = frozen(low_complexity_bits(cut, SUBJECT_SEG)) if is_final and self._is_adjusted else NO_BITS
        return self._whole._replace(subjects=cut, unmasked_subjects=unmasked, low_complexity=masks, subject_sizes=sizes)

    def _into_frames(self, found: HspBatch, windows: FrameWindows) -> HspBatch:
        """Move HSPs from windows to the view's frames, and leave out the redundant ones."""
        numbers = self._frame_numbers(found)
        for end in ("start", "end"):
            found.hsps[f"{self._side}_{end}"] += windows.offsets[numbers]
        numbers[:] = windows.frames[numbers]
        return found.take(np.flatnonzero(np.isfinite(found.hsps["evalue"])))

    def _number_by_owners(self, found: HspBatch) -> None:
        assert self._dna.frames is not None
        found.hsps[f"{self._side}_frame"] = self._dna.frames[self._frame_numbers(found)]
        number_by_owners(found, self._comparison)

    def _frame_numbers(self, found: HspBatch) -> NDArray[np.integer]:
        return found.queries if self._side == "query" else found.hsps["subject"]
