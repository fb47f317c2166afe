"""The letters of the query or the subject in an alignment, and how they are numbered, for protein or DNA."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import FRAMESHIFT, make_run, run_length, run_letters, run_operation
from longword.options import Settings
from longword.report.context import Context
from longword.sequences.alphabet import UNKNOWN, Letters, decode
from longword.sequences.bases import bases_text, reverse_complement
from longword.sequences.packed import Record, pack
from longword.sequences.translation import base_span, translate


class AlignedSequence(NamedTuple):
    text: str  # the letters in the alignment, without gaps
    first: int  # the position printed for the first of them
    step: int  # positions a letter: 1 or -1, or 3 or -3 in a translation
    shifts: NDArray[np.int64] | None = None  # by letter: the bases that frameshifts have added before it

    def positions(self, start: int, end: int) -> tuple[int, int]:
        """Give the positions that are printed before and after `text[start:end]`."""
        way = 1 if self.step > 0 else -1
        first, last = self.first + self.step * start, self.first + self.step * end - way
        if self.shifts is None:
            return first, last
        return first + way * int(self.shifts[start]), last + way * int(self.shifts[end - 1])


class _Stretch(NamedTuple):
    """A part of an alignment's query that lies in one frame."""

    frame: int
    start: int
    end: int
    shift: int  # the bases that frameshifts have added before it


class QueryFrames:
    """Translates and masks each frame of a query at most once. Frame 0 is a protein; blastn has only frame 1."""

    def __init__(self, query: Record, settings: Settings) -> None:
        self._query, self._settings = query, settings
        self._is_translated = settings.program.translates_query
        self._letters: dict[int, Letters] = {}
        self._masks: dict[int, NDArray[np.bool_]] = {}

    def aligned(self, hsp: np.void, script: list[int]) -> AlignedSequence:
        frame, start, end = int(hsp["query_frame"]), int(hsp["query_start"]), int(hsp["query_end"])
        if not self._is_translated:
            letters = self._query.letters[start:end]
            return AlignedSequence(bases_text(letters, self._query.is_rna) if frame else decode(letters), start + 1, 1)
        first, stretches = int(base_span(frame, start, end, len(self._query.letters))[0]), self._stretches(hsp, script)
        text = "".join(decode(self.letters(one.frame)[one.start : one.end]) for one in stretches)
        shifts = None
        if len(stretches) > 1:
            shifts = np.repeat([one.shift for one in stretches], [one.end - one.start for one in stretches])
        return AlignedSequence(text, first, 3 if frame > 0 else -3, shifts)

    def shown_as_masked(self, hsp: np.void, script: list[int]) -> NDArray[np.bool_]:
        """Mark the HSP's query letters that reports show as masked."""
        parts = []
        for frame, start, end, _ in self._stretches(hsp, script):
            parts.append((masked := self.masked(frame))[start:end])
            if frame < 0:  # on this strand BLAST+ leaves the last letter of each masked run in upper case
                parts[-1] = parts[-1] & np.append(masked[start + 1 : end + 1], False)[: end - start]
        return np.concatenate(parts)

    def _stretches(self, hsp: np.void, script: list[int]) -> list[_Stretch]:
        frame, start = int(hsp["query_frame"]), int(hsp["query_start"])
        if not self._settings.frameshift:
            return [_Stretch(frame, start, int(hsp["query_end"]), 0)]
        stretches, base, codons, shift = [], 3 * start + abs(frame) - 1, 0, 0
        for run in [*script, make_run(0, FRAMESHIFT)]:
            if run_operation(run) != FRAMESHIFT:
                codons += run_letters(run)[0]
                continue
            stretches.append(_Stretch((base % 3 + 1) * (1 if frame > 0 else -1), base // 3, base // 3 + codons, shift))
            base, codons, shift = base + 3 * codons + run_length(run), 0, shift + run_length(run)
        return stretches

    def searched(self, frame: int) -> Letters:
        """Give a frame's amino acids as they were scored: within -query_loc, and with any hard mask."""
        letters = self.letters(frame)
        if not self._settings.soft_masking:
            letters = np.where(self.masked(frame), np.uint8(UNKNOWN), letters)
        return letters[self._searched_span(frame)]

    def letters(self, frame: int) -> Letters:
        if not self._is_translated:
            return self._query.letters
        if frame not in self._letters:
            self._letters[frame] = translate(self._query.letters, frame, self._settings.genetic_code)
        return self._letters[frame]

    def masked(self, frame: int) -> NDArray[np.bool_]:
        if frame not in self._masks:
            if self._settings.program.aligns_bases:
                from longword.search.masks import masked_positions

                self._masks[frame] = masked_positions(self._query, self._settings)
            else:
                self._masks[frame] = self._masked_amino_acids(frame)
        return self._masks[frame]

    def _masked_amino_acids(self, frame: int) -> NDArray[np.bool_]:
        letters, span = self.letters(frame), self._searched_span(frame)
        masked = np.zeros(len(letters), np.bool_)
        if self._settings.seg is not None:
            masked[span] = _low_complexity(letters[span], self._settings.seg)
        if self._settings.lcase_masking:
            from longword.search.masks import lower_case_runs

            for start, end in lower_case_runs(self._query, frame):
                masked[start:end] = True
        return masked

    def _searched_span(self, frame: int) -> slice:
        start, end = searched_range(self._query, self._settings)
        if not frame:
            return slice(start, end)
        start, end = self._from_frame_start(frame, start, end)
        return slice((start + 2) // 3, max(end, 0) // 3)

    def _from_frame_start(self, frame: int, start: int, end: int) -> tuple[int, int]:
        """Renumber a range of bases along the frame's strand, from its first codon."""
        if frame < 0:
            start, end = len(self._query.letters) - end, len(self._query.letters) - start
        return start - abs(frame) + 1, end - abs(frame) + 1


def searched_range(query: Record, settings: Settings) -> tuple[int, int]:
    """Find the start and end of the part of a query that -query_loc leaves."""
    length = len(query.letters)
    start, end = settings.query_loc or (0, length)
    return min(start, length), min(end, length)


def aligned_subject(hsp: np.void, context: Context) -> AlignedSequence:
    database = context.database
    ordinal, frame, length = int(hsp["subject"]), int(hsp["subject_frame"]), int(hsp["subject_length"])
    start, end = int(hsp["subject_start"]), int(hsp["subject_end"])
    if not frame:
        return AlignedSequence(decode(database.record(ordinal).letters[start:end]), start + 1, 1)
    if context.aligns_bases and frame > 0:
        return AlignedSequence(bases_text(database.bases(ordinal, start, end), database.is_rna(ordinal)), start + 1, 1)
    if context.aligns_bases:
        bases = reverse_complement(database.bases(ordinal, length - end, length - start))
        return AlignedSequence(bases_text(bases, database.is_rna(ordinal)), length - start, -1)
    first, last = map(int, base_span(frame, start, end, length))
    strand = 1 if frame > 0 else -1
    bases = database.bases(ordinal, min(first, last) - 1, max(first, last))
    return AlignedSequence(decode(translate(bases, strand, context.settings.genetic_code)), first, 3 * strand)


def _low_complexity(letters: Letters, seg: tuple[int, float, float]) -> NDArray[np.bool_]:
    from longword.sequences.seg import SegParameters, low_complexity_bits

    packed = pack([letters])
    bits = np.unpackbits(low_complexity_bits(packed, SegParameters(*seg)), bitorder="little")
    return bits[packed.starts[0] :][: len(letters)].view(np.bool_)
