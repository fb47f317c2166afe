"""Unpacks the part of a subject that an extension reads."""

import numpy as np

from longword.extension.dna.spans import DnaSubjects
from longword.extension.gapped import MARGIN
from longword.jit import inline
from longword.seeding.dna.text import PAD, bounds_of, interval_at
from longword.sequences.alphabet import SENTINEL
from longword.sequences.bases import Bases
from longword.simd.ops import get, load, put, splat, store

SPARE = 4 * MARGIN  # the bytes that a window needs beyond its letters
_FORWARD = (1 << (np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3)).astype(np.uint8)
_FOUR_CODES = np.concatenate([_FORWARD, _FORWARD[:, ::-1]]).ravel()


@inline
def load_window(subjects: DnaSubjects, border: int, step: int, size: int, is_greedy: bool, window: Bases) -> int:
    """The `size` letters after `border`, or those before it in reverse. Returns where the first is in `window`.

    Sentinels surround them. For a greedy extension those and ambiguous bases are 0.
    """
    nearest = border - (step < 0)
    origin = MARGIN + (nearest & 3 if step > 0 else 3 - (nearest & 3))
    byte, codes = PAD + (nearest >> 2), 0 if step > 0 else 4 * 256
    for place in range(MARGIN, origin + size, 4):
        store(window, place, load(_FOUR_CODES, codes + 4 * get(subjects.text.bits, byte), 4))
        byte += step
    edge = splat(np.int8(0 if is_greedy else SENTINEL), MARGIN)
    store(window, origin - MARGIN, edge)
    store(window, origin + size, edge)
    store(window, origin + size + MARGIN, edge)

    first, last = (border, border + size) if step > 0 else (border - size, border)
    run = interval_at(subjects.ambiguities, first)
    while True:
        start, end = bounds_of(subjects.ambiguities, run)
        if start >= last:
            return origin
        for position in range(max(start, first), min(end, last)):
            put(window, origin + step * (position - nearest), 0 if is_greedy else get(subjects.ambiguity_codes, run))
        run += 1
