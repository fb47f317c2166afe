"""The table of ambiguous bases that follows each DNA sequence.

It starts with a count of 32-bit words, whose top bit marks the wide form. From its top, an entry has a code (4 bits,
the same as ours), a length less one (4 bits; wide, 12) and a position (24 bits; wide, the whole second word).
"""

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import damaged, words_at
from longword.database.runs import Runs, as_runs, expand, starts_of
from longword.database.source import Storage
from longword.kernels.buffers import frozen
from longword.sequences.bases import ANY_BASE, Bases


def read_ambiguities(
    storage: Storage, starts: NDArray[np.int64], ends: NDArray[np.int64], lengths: NDArray[np.int64]
) -> tuple[Runs, Bases]:
    """Decode the tables at bytes `starts:ends` into runs and codes, for sequences of `lengths` laid end to end."""
    fault = damaged(storage.name, "a table of ambiguous bases is inconsistent")
    present = np.flatnonzero(ends > starts)
    places, starts, sizes = starts_of(lengths)[present], starts[present], (ends - starts)[present]
    if sizes.min(initial=4) < 4:
        raise fault
    heads = words_at(storage.data, starts)
    are_wide, word_counts = heads >> 31, heads & 0x7FFFFFFF
    if (4 * word_counts + 4 != sizes).any() or (word_counts & are_wide).any():
        raise fault

    counts = word_counts >> are_wide
    owners = np.repeat(np.arange(len(present)), counts)
    wide = are_wide[owners]
    entries = starts[owners] + 4 + (4 * expand(np.zeros_like(counts), counts) << wide)
    words = words_at(storage.data, entries)
    firsts = np.where(wide, words_at(storage.data, entries + 4 * wide), words & 0xFFFFFF)
    lasts = firsts + np.where(wide, words >> 16 & 0xFFF, words >> 24 & 0xF)
    run_starts, run_ends = places[owners] + firsts, places[owners] + lasts + 1
    if (lasts >= lengths[present][owners]).any() or (run_starts[1:] < run_ends[:-1]).any():
        raise fault

    codes = np.where(words >> 28, words >> 28, ANY_BASE).astype(np.uint8)  # 0 is a gap
    is_border = np.ones(len(codes) + 1, bool)  # a long run is stored in pieces
    is_border[1:-1] = (run_starts[1:] != run_ends[:-1]) | (codes[1:] != codes[:-1])
    return as_runs(run_starts[is_border[:-1]], run_ends[is_border[1:]]), frozen(codes[is_border[:-1]])
