"""Builds a profile from an alignment, and that alignment from a round's hits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP, cell_after, run_length, run_operation
from longword.alignments.hsps import Hits
from longword.database.database import SequenceDatabase
from longword.kernels.jit import int64, kernel
from longword.kernels.simd.ops import get, put
from longword.options import Settings
from longword.profiles.frequencies import Weighting, target_frequencies
from longword.profiles.purge import purged
from longword.profiles.scores import fine_scores, scaled_scores, ungapped_statistics
from longword.scoring.matrices import load_matrix
from longword.sequences.alphabet import Letters
from longword.sequences.pssm import GAP, KNOWN_SEGMENT, UNCOVERED, Msa, Pssm


def pssm_of(msa: Msa, settings: Settings, counts_query: bool = True) -> Pssm:
    """Build a profile from an alignment whose row 0 is the query."""
    matrix, letters = load_matrix(settings.matrix), msa[0]
    weighting = Weighting(settings.pseudocount, counts_query)
    targets, observed = target_frequencies(purged(msa) if len(letters) else msa, matrix, weighting)
    scores = scaled_scores(letters, fine_scores(letters, targets, matrix), matrix)
    ungapped = ungapped_statistics(letters, scores) or matrix.ungapped[:3]
    gap_costs = settings.gapopen, settings.gapextend
    return Pssm(scores, targets, ungapped, matrix.name, gap_costs, settings.pseudocount, observed)


class Inclusion(NamedTuple):
    """The HSPs of a round that go into the next profile. They take far less memory than it does."""

    query: Letters
    hits: Hits
    database: SequenceDatabase
    settings: Settings
    is_tight: bool  # the database's mapped pages must be given back at once

    def subjects(self) -> NDArray[np.int64]:
        """List the subjects' ordinals, ascending."""
        return np.unique(self.hits.hsps["subject"])

    def aligned_letters(self) -> list[Letters]:
        """Copy the subject's aligned letters for each HSP."""
        spans = (self.hits.hsps[field].tolist() for field in ("subject", "subject_start", "subject_end"))
        with self.database.watch:
            letters = list(map(np.array, map(self.database.bases, *spans)))
        for source in self.database.sources if self.is_tight else ():
            source.release()
        return letters

    def msa(self) -> Msa:
        """Stack a row for each subject, in their order, below the query. Where two HSPs overlap, the first counts."""
        hsps, scripts = self.hits
        rows = np.cumsum(np.diff(hsps["subject"], prepend=-1) != 0)
        msa = np.full((1 + rows.max(initial=0), len(self.query)), UNCOVERED, np.uint8)
        msa[0] = self.query
        letters = np.concatenate([np.empty(0, np.uint8), *self.aligned_letters()])
        _lay_down(hsps, scripts, letters, rows, msa)
        return msa

    def pssm(self) -> Pssm:
        return pssm_of(self.msa(), self.settings)


def longest_segments(hits: Hits) -> NDArray[np.void]:
    """Find each HSP's longest stretch without gaps."""
    (hsps, runs), known = hits.take(np.arange(len(hits.hsps))), np.empty(len(hits.hsps), KNOWN_SEGMENT)
    if len(hsps):
        lengths, operations, firsts = run_length(runs).astype(np.int64), run_operation(runs), hsps["script_start"]
        longest = (
            np.maximum.reduceat((lengths * (operations == MATCH) << 32) + np.arange(len(runs)), firsts) & 0xFFFFFFFF
        )
        known["subject"], known["score"], known["length"] = hsps["subject"], hsps["score"], lengths[longest]
        for field, gap in ("query_start", QUERY_GAP), ("subject_start", SUBJECT_GAP):
            before = np.append(0, np.cumsum(lengths * (operations != gap)))
            known[field] = hsps[field] + before[longest] - before[firsts]
    return known


@kernel
def _lay_down(
    hsps: NDArray[np.void], scripts: NDArray[np.int32], letters: Letters, rows: NDArray[np.int64], msa: Msa
) -> None:
    """Write each HSP into its row of `msa`. `letters` are the subjects' aligned letters, end to end."""
    subject = 0
    for number in range(len(hsps)):
        hsp = hsps[number]
        cell = get(rows, number) * msa.shape[1] + int64(hsp["query_start"])
        for index in range(hsp["script_start"], hsp["script_start"] + hsp["script_length"]):
            run = get(scripts, index)
            for step in range(run_length(run) if run_operation(run) in (MATCH, SUBJECT_GAP) else 0):
                if get(msa, cell + step) == UNCOVERED:
                    put(msa, cell + step, get(letters, subject + step) if run_operation(run) == MATCH else GAP)
            cell, subject = cell_after((cell, subject), run)
