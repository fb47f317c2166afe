"""Keeps seeds out of the stretches of a read's frames that are too short to hold a hit.

Five of the six frames are wrong, and stops cut those short. A stop may also be damage, so a frame that has no long
stretch keeps all its seeds. So do longer queries, whose hits may be sets of short exons, and
those whose alignments may change frames.
"""

import numpy as np

from longword.kernels.buffers import frozen
from longword.options.presets import READ_CODONS
from longword.search.protein.setup.cutoffs import reportable_scores
from longword.search.protein.setup.views import Comparison
from longword.sequences.alphabet import LETTERS, PADDING, SENTINEL
from longword.sequences.packed import Packed

_STOP = LETTERS.index("*")


def without_short_stretches(comparison: Comparison) -> Packed:
    """Return the queries' seeded letters, with sentinels in place of those stretches."""
    parameters, view = comparison.parameters, comparison.queries
    (letters, starts), lengths = view.sequences, view.sequences.lengths
    if view.frames is None or parameters.settings.frameshift or lengths.min() > READ_CODONS:
        return view.seeded_sequences
    letters = letters[PADDING:-PADDING]
    edges = np.append(0, np.flatnonzero((letters == _STOP) | (letters == SENTINEL)) + 1)
    highest = np.maximum(parameters.matrix.scores.max(axis=1), 0).astype(np.int8)
    scores = np.add.reduceat(highest.take(letters), edges[:-1], dtype=np.int32)
    firsts = edges.searchsorted(starts - PADDING)  # of each frame's stretches
    reportable, best = reportable_scores(parameters, lengths), np.maximum.reduceat(scores, firsts[:-1])
    needed = np.minimum(reportable / parameters.settings.preset.reads.stretch_share, best)
    needed *= (lengths <= READ_CODONS) & (best >= reportable)
    seeded = view.seeded_letters.copy()
    np.putmask(seeded[PADDING:-PADDING], (scores < needed.repeat(np.diff(firsts))).repeat(np.diff(edges)), SENTINEL)
    return Packed(frozen(seeded), starts)
