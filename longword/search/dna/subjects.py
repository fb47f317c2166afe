"""A block of the database in the form that blastn's kernels read."""

import numpy as np
from numpy.typing import NDArray

from longword.database.block import Block
from longword.database.runs import Runs
from longword.database.two_bit import TwoBit
from longword.extension.dna.spans import DnaSubjects
from longword.extension.dna.ungapped import SHORT_RUN
from longword.options import Settings
from longword.seeding.dna.text import PAD, DnaText, intervals, stretches_between, text_of
from longword.sequences.bases import BASE_LETTERS

_HARD_MASK = BASE_LETTERS.index("B")  # what BLAST+'s scores show that it puts under a hard mask, rather than N


def subjects_of(block: Block, mask_name: str | None, settings: Settings) -> DnaSubjects:
    starts, mask, bases = block.base_starts, block.mask(mask_name) if mask_name else None, block.padded_bases(PAD)
    text = text_of(bases, starts, mask, settings.word_size)
    sequences = intervals(starts[:-1], starts[1:], text.length)
    unmasked = stretches_between([(starts, starts), mask], text.length, settings.word_size) if mask else sequences
    if mask and settings.db_hard_mask:
        bases = _hard_masked(bases, mask)
    ambiguities = intervals(bases.run_starts, bases.run_ends, text.length)
    return DnaSubjects(text, sequences, ambiguities, bases.run_codes.copy(), unmasked, bool(settings.db_hard_mask))


def template_text(subjects: DnaSubjects) -> DnaText:
    """Make the text that templates read, whose stretches cross short runs of an ambiguity code, read as A."""
    zones, runs, length = subjects.unmasked.bounds[:-1], subjects.ambiguities.bounds[:-1], subjects.text.length
    is_long = runs[:, 1] - runs[:, 0] > SHORT_RUN
    if is_long.all():
        return subjects.text
    barriers = [(np.append(0, zones[:, 1]), np.append(zones[:, 0], length)), (runs[is_long, 0], runs[is_long, 1])]
    return subjects.text._replace(stretches=stretches_between(barriers, length, 1))


def _hard_masked(bases: TwoBit, mask: Runs) -> TwoBit:
    """Add the mask's runs to the ambiguous runs. The mask prevails where they overlap."""
    edges = np.unique(np.concatenate([bases.run_starts, bases.run_ends, *mask]))

    def codes_of(starts: NDArray[np.int32], ends: NDArray[np.int32], codes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Look up the code of each piece between two edges; 0 outside these runs."""
        runs = ends.searchsorted(edges[:-1], "right")
        is_inside = starts.searchsorted(edges[:-1], "right") > runs
        return np.append(codes, np.uint8(0))[np.where(is_inside, runs, -1)]

    masked = codes_of(*mask, np.full(len(mask.starts), _HARD_MASK, np.uint8))
    codes = np.where(masked, masked, codes_of(*bases[1:]))
    return TwoBit(bases.bits, edges[:-1][codes > 0], edges[1:][codes > 0], codes[codes > 0])
