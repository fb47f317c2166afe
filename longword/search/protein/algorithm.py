"""The algorithm of blastp, psiblast, blastx and tblastn, which docs/internals/method.md explains."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from longword.search.protein.candidates.carrier import Lot
from longword.search.protein.candidates.finder import CandidateFinder
from longword.search.protein.candidates.survivors import Group
from longword.search.protein.gapped.aligner import Aligner
from longword.search.protein.gapped.contest import Contest, Standings
from longword.search.protein.setup.views import Comparison
from longword.search.ranking import HspBatch
from longword.search.runner import in_turn


def find_hsps(comparison: Comparison, aligner: Aligner[Any], standings: Standings) -> Iterator[HspBatch]:
    """Yield a comparison's HSPs, a pass at a time. Each `run` shares its jobs among the threads."""
    run, finder = comparison.resources.runner.map, CandidateFinder(comparison)
    for current in finder.passes():
        for seeds in finder.seed(current):
            run(partial(finder.filter, current), seeds)
        groups = run(in_turn(finder.ungapped, finder.bands), current.survivors.take_groups(), Group.size)
        for lot in finder.lots(current.finish(groups), standings.cutoffs):
            yield from align(comparison, aligner, standings, lot)


def align(comparison: Comparison, aligner: Aligner[Any], standings: Standings, lot: Lot) -> list[HspBatch]:
    """Run the gapped stages. Candidates may also come from Smith-Waterman, or from a profile's earlier HSPs."""
    run = comparison.resources.runner.map
    contest = Contest(comparison, standings, lot, run(aligner.bound, aligner.jobs(lot.parts), len))
    lot.parts.clear()  # or the caller would hold them through the next pass
    for jobs in map(aligner.jobs, contest.rounds()):
        contest.enter(aligner.reportable(run(in_turn(aligner.preliminary, aligner.final), jobs, len)))
    return contest.winners()
