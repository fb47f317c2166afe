"""What the pipeline lends a searcher. None of it changes the results."""

from typing import NamedTuple

from longword.search.budget import Budget
from longword.search.runner import Runner
from longword.search.stage_counts import StageCounts


class Resources(NamedTuple):
    budget: Budget
    runner: Runner
    counts: StageCounts
