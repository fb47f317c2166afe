"""The letters of one side of an alignment, and how they are numbered, whether that side is protein or DNA."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.reader import Database
from longword.options import Settings
from longword.sequences.alphabet import UNKNOWN, Letters
from longword.sequences.packed import pack
from longword.sequences.translation import base_span, translate


class Side(NamedTuple):
    letters: Letters  # those in the alignment
    first: int  # the position printed for the first of them
    step: int  # positions a letter: 1, or 3 or -3 in DNA
    lower_case: NDArray[np.bool_] | None = None

    def positions(self, start: int, end: int) -> tuple[int, int]:
        """What is printed before and after `letters[start:end]`."""
        return self.first + self.step * start, self.first + self.step * end - (1 if self.step > 0 else -1)


class QueryFrames:
    """Translates and masks each frame of a query at most once. Frame 0 is a protein."""

    def __init__(self, sequence: NDArray[np.uint8], settings: Settings) -> None:
        self._sequence, self._settings = sequence, settings
        self._frames: dict[int, tuple[Letters, NDArray[np.bool_]]] = {}

    def searched(self, frame: int) -> Letters:
        letters, masked = self._frame(frame)
        return np.where(masked, np.uint8(UNKNOWN), letters)

    def side(self, hsp: np.void) -> Side:
        frame, start, end = int(hsp["query_frame"]), int(hsp["query_start"]), int(hsp["query_end"])
        letters, masked = self._frame(frame)
        lower_case = masked[start:end]
        if not frame:
            return Side(letters[start:end], start + 1, 1, lower_case)
        if frame < 0:  # on this strand BLAST+ leaves the last letter of each masked run in upper case
            lower_case = lower_case & np.append(masked[start + 1 : end + 1], False)[: end - start]
        first, _ = base_span(frame, start, end, len(self._sequence))
        return Side(letters[start:end], int(first), 3 if frame > 0 else -3, lower_case)

    def _frame(self, frame: int) -> tuple[Letters, NDArray[np.bool_]]:
        if frame not in self._frames:
            letters = translate(self._sequence, frame, self._settings.genetic_code) if frame else self._sequence
            self._frames[frame] = letters, _masked_positions(letters, self._settings.seg)
        return self._frames[frame]


def subject_side(hsp: np.void, database: Database, genetic_code: int) -> Side:
    ordinal, frame = int(hsp["subject"]), int(hsp["subject_frame"])
    start, end = int(hsp["subject_start"]), int(hsp["subject_end"])
    if not frame:
        return Side(database.record(ordinal).letters[start:end], start + 1, 1)
    first, last = map(int, base_span(frame, start, end, int(hsp["subject_length"])))
    strand = 1 if frame > 0 else -1
    bases = database.bases(ordinal, min(first, last) - 1, max(first, last))
    return Side(translate(bases, strand, genetic_code), first, 3 * strand)


def _masked_positions(letters: Letters, seg: tuple[int, float, float] | None) -> NDArray[np.bool_]:
    if seg is None:
        return np.zeros(len(letters), np.bool_)
    from longword.sequences.seg import SegParameters, low_complexity_bits

    packed = pack([letters])
    bits = np.unpackbits(low_complexity_bits(packed, SegParameters(*seg)), bitorder="little")
    return bits[packed.starts[0] :][: len(letters)].view(np.bool_)
