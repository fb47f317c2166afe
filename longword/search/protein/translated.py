"""The gapped stages where one side is DNA: the protein stages, run on windows of its frames, then linking."""

from collections.abc import Iterable, Iterator

import numpy as np

from longword.buffers import frozen
from longword.extension.protein.ungapped import Segments
from longword.search.protein.aligners import number_by_owners
from longword.search.protein.copies import with_copies
from longword.search.protein.final import align_final
from longword.search.protein.frame_windows import FramesAndProteins, FrameWindows, find_windows, without_lone_weak
from longword.search.protein.linking import link, statistical_lengths
from longword.search.protein.pairs import Sequences, pair_jobs
from longword.search.protein.preliminary import Preliminaries, align_preliminary
from longword.search.protein.views import Comparison
from longword.search.ranking import HspBatch, combine
from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits


class TranslatedAligner:
    def __init__(self, comparison: Comparison) -> None:
        parameters, queries, subjects = comparison.parameters, comparison.queries, comparison.subjects
        self._comparison, self._parameters, self._counts = comparison, parameters, comparison.resources.counts
        self._side = "query" if queries.frames is not None else "subject"
        self._dna, proteins = (queries, subjects) if self._side == "query" else (subjects, queries)
        self._sides = FramesAndProteins(self._dna.sequences, proteins.sequences, f"{self._side}_start")
        settings, lengths = parameters.settings, (self._dna.sequences.lengths, self._dna.owner_lengths)
        self._frame_sizes = statistical_lengths(settings.program, *lengths, settings.comp_based_stats > 0)

    def jobs(self, candidates: Iterable[Segments]) -> list[list[Segments]]:
        """All candidates are needed first, because a weak one is judged by those in its strand's other frames."""
        segments = without_lone_weak(
            self._sides, np.concatenate(list(candidates)), self._parameters.settings.max_intron_length
        )
        proteins = self._sides.places(segments)[1].sequences
        order = np.argsort(proteins, kind="stable")
        return [pair_jobs(segments.take(order), proteins[order])]

    def preliminary(self, job: Segments) -> tuple[FrameWindows, Preliminaries]:
        with self._counts.timing("gapped alignments"):
            windows, sequences, segments = self._into_windows(job)
            return windows, align_preliminary(self._parameters, sequences, segments)

    def final(self, preliminary: tuple[FrameWindows, Preliminaries]) -> HspBatch:
        windows, alignments = preliminary
        with self._counts.timing("gapped alignments"):
            found = self._into_frames(align_final(self._parameters.pairs, alignments), windows)
        self._counts.add("gapped alignments", len(found.hsps))
        number_by_owners(found, self._comparison)
        return found

    def reportable(self, parts: Iterator[HspBatch]) -> Iterator[HspBatch]:
        """Nothing is cut here, because a subject's rank may come from its other strand."""
        settings, database, listed = self._parameters.settings, self._comparison.database, list(parts)
        with self._counts.timing("reported alignments"):
            found = combine(listed)
            if settings.sum_stats:
                lengths = np.array(self._comparison.query_lengths, np.int64)
                residues, size = settings.dbsize or database.statistical.residues, database.statistical.size
                link(found, lengths, settings, self._parameters.pairs.statistics, residues, size)
            found = found.take(np.flatnonzero(found.hsps["evalue"] <= settings.evalue))
        yield from self._counts.timed("reported alignments", with_copies(self._comparison, found))

    def _into_windows(self, segments: Segments) -> tuple[FrameWindows, Sequences, Segments]:
        """Each window becomes a sequence of its own."""
        queries, subjects, side = self._comparison.queries, self._comparison.subjects, self._side
        windows, owners, offsets = find_windows(self._sides, segments)
        cut, sizes = windows.cut(*self._dna.sequences), self._frame_sizes[windows.frames]
        segments = segments.copy()
        segments[f"{side}_start"] = cut.starts[owners] + offsets
        dna = self._dna
        unmasked = cut.letters if dna.unmasked is None else windows.cut(dna.unmasked, dna.sequences.starts).letters
        if side == "query":
            assert subjects.block is not None
            segments["query"], masks = owners, subjects.block.low_complexity
            letters = cut, unmasked, subjects.sequences, subjects.unmasked_letters
            sequences = Sequences(*letters, masks, sizes, subjects.owner_lengths)
        else:
            masks = frozen(low_complexity_bits(cut, SUBJECT_SEG))
            letters = queries.sequences, queries.unmasked_letters, cut, unmasked
            sequences = Sequences(*letters, masks, queries.owner_lengths, sizes)
        return windows, sequences, segments

    def _into_frames(self, found: HspBatch, windows: FrameWindows) -> HspBatch:
        """Queries and subjects are then numbered as in the views. Redundant HSPs are left out."""
        side = self._side
        numbers = found.queries if side == "query" else found.hsps["subject"]
        for end in ("start", "end"):
            found.hsps[f"{side}_{end}"] += windows.offsets[numbers]
        numbers[:] = windows.frames[numbers]
        assert self._dna.frames is not None
        found.hsps[f"{side}_frame"] = self._dna.frames[numbers]
        return found.take(np.flatnonzero(np.isfinite(found.hsps["evalue"])))
