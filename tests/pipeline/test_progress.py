from types import SimpleNamespace

import numpy as np
import pytest

from longword.pipeline.batches import batches
from longword.pipeline.execution import Execution
from longword.pipeline.progress import SearchProgress
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record

QUERIES = [Record("q", np.zeros(100, np.uint8))] * 10_000


def batch_sizes(workers, block_share=1.0):
    search_progress = SearchProgress(
        Execution(), SimpleNamespace(batch_letters=1 << 21, batch_queries=1 << 14), StageCounts(), block_share
    )
    sizes = []
    for batch in batches(search_progress.reading(QUERIES), lambda _: (search_progress.batch_letters(workers), 1 << 14)):
        search_progress.started(batch)
        sizes.append(batch.letters)
    return sizes


@pytest.mark.parametrize("workers", [2, 5, 32])
def test_a_clusters_batches_shrink_so_that_its_workers_finish_together(workers):
    sizes, fair_share = batch_sizes(workers), 1_000_000 / workers
    assert sum(sizes) == 1_000_000 and sizes == sorted(sizes, reverse=True)
    assert sizes[0] > 0.49 * fair_share and max(sizes[-workers:]) < fair_share / 5
    assert len(sizes) <= 4.5 * workers


def test_queries_stay_together_without_workers_or_with_enough_blocks_for_them():
    assert batch_sizes(0) == batch_sizes(2, block_share=0.1) == [1_000_000]
