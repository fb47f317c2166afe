"""The gapped stages where one side is DNA: the protein stages, run on windows of its frames, then linking."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import HSP
from longword.extension.protein.segments import Segments
from longword.kernels.buffers import frozen
from longword.search.protein.copies import with_copies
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
from longword.search.protein.setup.views import Comparison
from longword.search.protein.translated.frame_windows import (
    FramesAndProteins,
    FrameWindows,
    final_windows,
    preliminary_windows,
    without_lone_weak,
)
from longword.search.protein.translated.linking import link, statistical_lengths
from longword.search.ranking import HspBatch, combine
from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits

_NO_BITS = frozen(np.empty(0, np.uint8))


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

    def jobs(self, candidates: Segments) -> list[Segments]:
        """Drop the weak candidates that nothing in their strand's frames could link with, and split the rest."""
        segments = without_lone_weak(self._sides, candidates, self._parameters.settings.max_intron_length)
        proteins = self._sides.places(segments)[1].sequences
        order = np.argsort(proteins, kind="stable")
        return pair_jobs(segments.take(order), proteins[order])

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

    def reportable(self, parts: list[HspBatch]) -> Iterator[HspBatch]:
        """Link the HSPs, and add the copies'. No list is cut, as a subject's rank may come from its other strand."""
        with self._counts.timing("reported alignments"):
            found = combine(parts)
            self._link(found)
            found = found.take(np.flatnonzero(found.hsps["evalue"] <= self._parameters.settings.evalue))
        yield from self._counts.timed("reported alignments", with_copies(self._comparison, found))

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
        queries, subjects, dna = self._comparison.queries, self._comparison.subjects, self._dna
        cut, sizes = windows.cut(*dna.sequences), self._frame_sizes[windows.frames]
        is_masked = is_final and dna.unmasked is not None
        unmasked = windows.cut(dna.unmasked_letters, dna.sequences.starts).letters if is_masked else cut.letters
        if self._side == "query":
            assert subjects.block is not None
            letters = cut, unmasked, subjects.sequences, subjects.unmasked_letters
            return Sequences(*letters, subjects.block.low_complexity, sizes, subjects.owner_lengths)
        masks = frozen(low_complexity_bits(cut, SUBJECT_SEG)) if is_final and self._is_adjusted else _NO_BITS
        return Sequences(
            queries.sequences, queries.unmasked_letters, cut, unmasked, masks, queries.owner_lengths, sizes
        )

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
