"""Unpacks the part of a subject that an extension reads."""

import numpy as np

from longword.extension.dna.spans import DnaSubjects
from longword.extension.gapped import MARGIN
from longword.kernels.jit import inline
from longword.kernels.simd.ops import get, get_word, put, splat, store
from longword.kernels.simd.shuffles import reverse
from longword.seeding.dna.text import PAD, bounds_of, codes_of, interval_at
from longword.sequences.alphabet import SENTINEL
from longword.sequences.bases import Bases

SPARE = 4 * MARGIN  # the bytes that a window needs beyond its letters


@inline
def load_window(subjects: DnaSubjects, border: int, step: int, size: int, is_greedy: bool, window: Bases) -> int:
    """Unpack the `size` letters after `border`, or those before it in reverse. Returns the first's place in `window`.

    Sentinels surround the letters. For a greedy extension, sentinels and ambiguous bases are 0.
    """
    nearest = border - (step < 0)
    origin = MARGIN + (nearest & 3 if step > 0 else 3 - (nearest & 3))
    byte = PAD + (nearest >> 2) - 7 * (step < 0)
    for place in range(MARGIN, origin + size, 32):
        codes = codes_of(get_word(subjects.text.bits, byte))
        store(window, place, codes if step > 0 else reverse(codes))
        byte += 8 * step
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
