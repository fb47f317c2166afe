"""The composition of a translated frame near an alignment, after Gertz et al. (2006), BMC Biology 4:41."""

from longword.kernels.jit import inner
from longword.kernels.simd.ops import get, put
from longword.scoring.composition import Counts, count_letters
from longword.sequences.alphabet import LETTERS, SENTINEL, Letters

STOP_MARGIN = 20  # letters next to a stop codon, which may not be coding
_STOP = LETTERS.index("*")


@inner
def count_around(letters: Letters, window: tuple[int, int], aligned: tuple[int, int], counts: Counts) -> None:
    """Count the aligned letters, and those beside them up to a stop codon or the window's end.

    `window` is a position and a length, `aligned` a span within it. The counts add up to the window's length,
    which is what the choice of an adjustment goes by; the letters left out are counted as sentinels.
    """
    origin, length = window
    start, end = aligned
    while start > 0 and get(letters, origin + start - 1) != _STOP:
        start -= 1
    while end < length and get(letters, origin + end) != _STOP:
        end += 1
    start = start if start == 0 else min(start + STOP_MARGIN, aligned[0])
    end = end if end == length else max(end - STOP_MARGIN, aligned[1])
    count_letters(letters, origin + start, end - start, counts)
    put(counts, SENTINEL, length - (end - start))
