"""The gapped stage where one side is DNA: the protein stage, run on windows of its frames, then sum statistics."""

from collections.abc import Iterable

import numpy as np

from longword.buffers import frozen
from longword.database.database import SequenceDatabase
from longword.search.protein.candidates import Segments
from longword.search.protein.final import Sequences
from longword.search.protein.frame_windows import FramesAndProteins, find_windows, without_lone_weak
from longword.search.protein.linking import link, statistical_lengths
from longword.search.protein.pairs import align_pairs, pair_jobs
from longword.search.protein.parameters import Parameters
from longword.search.protein.views import View
from longword.search.ranking import HspBatch, combine
from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits


class TranslatedAligner:
    def __init__(self, parameters: Parameters, queries: View, subjects: View, database: SequenceDatabase) -> None:
        self._parameters, self._queries, self._subjects, self._database = parameters, queries, subjects, database
        self._side = "query" if queries.frames is not None else "subject"
        self._dna, proteins = (queries, subjects) if self._side == "query" else (subjects, queries)
        self._sides = FramesAndProteins(self._dna.sequences, proteins.sequences, f"{self._side}_start")
        settings, lengths = parameters.settings, (self._dna.sequences.lengths, self._dna.owner_lengths)
        self._frame_sizes = statistical_lengths(settings.program, *lengths, settings.comp_based_stats > 0)

    def jobs(self, passes: Iterable[Segments]) -> list[Segments]:
        """All candidates are needed first, because a weak one is judged by those in its strand's other frames."""
        segments = without_lone_weak(
            self._sides, np.concatenate(list(passes)), self._parameters.settings.max_intron_length
        )
        proteins = self._sides.places(segments)[1].sequences
        order = np.argsort(proteins, kind="stable")
        return pair_jobs(segments.take(order), proteins[order])

    def align(self, segments: Segments) -> HspBatch:
        """Queries and subjects are numbered as in the views."""
        queries, subjects, side = self._queries, self._subjects, self._side
        windows, owners, offsets = find_windows(self._sides, segments)
        cut, sizes = windows.cut(*self._dna.sequences), self._frame_sizes[windows.frames]
        segments = segments.copy()
        segments[f"{side}_start"] = cut.starts[owners] + offsets
        unmasked = queries.unmasked_letters
        if side == "query":
            assert subjects.block is not None
            segments["query"], unmasked = owners, windows.cut(unmasked, queries.sequences.starts).letters
            sequences = Sequences(
                cut, unmasked, subjects.sequences, subjects.block.low_complexity, sizes, subjects.owner_lengths
            )
        else:
            masks = frozen(low_complexity_bits(cut, SUBJECT_SEG))
            sequences = Sequences(queries.sequences, unmasked, cut, masks, queries.owner_lengths, sizes)

        found = align_pairs(self._parameters, sequences, segments)
        numbers = found.queries if side == "query" else found.hsps["subject"]
        for end in ("start", "end"):
            found.hsps[f"{side}_{end}"] += windows.offsets[numbers]
        numbers[:] = windows.frames[numbers]
        assert self._dna.frames is not None
        found.hsps[f"{side}_frame"] = self._dna.frames[numbers]
        return found.take(np.flatnonzero(np.isfinite(found.hsps["evalue"])))

    def link(self, parts: list[HspBatch], query_lengths: list[int]) -> HspBatch:
        """`parts` are numbered by their owners."""
        found, settings = combine(parts), self._parameters.settings
        if settings.sum_stats:
            residues, statistics = settings.dbsize or self._database.residues, self._parameters.pairs.statistics
            link(found, np.array(query_lengths, np.int64), settings, statistics, residues, self._database.size)
        return found
