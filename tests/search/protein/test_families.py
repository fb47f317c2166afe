"""A search with families, held to one without."""

from dataclasses import replace

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.pipeline.driver import search
from longword.search.protein import searcher
from longword.search.stage_counts import StageCounts
from tests.families import kindred, with_families
from tests.proteins import mutated, random_protein, records, rows

pytestmark = pytest.mark.usefixtures("reused_memory", "seeded")


def best_hsps(queries, database, counts=None, **options):
    """Each pair's best HSP, in the order of the lists."""
    found = {}
    for number, result in enumerate(search(records(queries, "q"), database, resolve(SearchOptions(**options)), counts)):
        for row in rows(result):
            found.setdefault((number, row["subject"]), row | {"bound": 0})
    return found


@pytest.fixture(scope="module", params=range(3))
def case(request):
    rng = np.random.default_rng(request.param)
    founders, proteins = kindred(rng, 10, 400)
    return rng, founders, proteins, database_from_records(records(proteins), "db"), with_families(records(proteins))


def test_families_keep_the_pairs_and_their_alignments(case):
    """These change at random places. Real relatives keep the same ones, so a parent stands better for its child."""
    rng, founders, proteins, plain, families = case
    queries = [mutated(rng, one, rng.uniform(0, 0.5)) for one in (*founders, *proteins[:20])]
    expected, found = (best_hsps(queries, database, evalue=1e-3, dbsize=10**8) for database in (plain, families))
    for evalue, share in ((1e-30, 0.999), (1e-10, 0.985), (1e-3, 0.96)):
        wanted = [pair for pair, hsp in expected.items() if hsp["evalue"] <= evalue]
        assert sum(pair in found for pair in wanted) >= share * len(wanted) > 200
    shared = expected.keys() & found.keys()
    assert sum(expected[pair] == found[pair] for pair in shared) >= 0.97 * len(shared)


@pytest.mark.parametrize("task", ["blastp", "blastp-fast", "blastp-faster"])
def test_a_piece_of_a_member_finds_it(case, task):
    rng, _, proteins, plain, families = case
    owners, queries = rng.integers(len(proteins), size=400).tolist(), []
    for number, owner in enumerate(owners):
        length = min((15, 24, 33, 50)[number % 4], len(proteins[owner]))
        queries.append(proteins[owner][rng.integers(len(proteins[owner]) - length + 1) :][:length].copy())
        queries[-1][rng.choice(length, 2 * (number % 8 > 3), replace=False)] = random_protein(rng, 1, 0)
    expected, found = (best_hsps(queries, database, task=task, dbsize=10**8).keys() for database in (plain, families))
    assert len(wanted := expected & set(enumerate(owners))) > 340 and wanted <= found


def test_ceilings_spare_weak_families_and_keep_the_lists(case, monkeypatch):
    rng, founders, proteins, _, _ = case
    queries = [np.concatenate(founders[first : first + 3]) for first in range(8)]
    database = with_families(records([*proteins, *(mutated(rng, one, 0.02, 0) for one in queries * 6)][::-1]))
    distant = with_families(records([*(mutated(rng, one, 0.4) for one in proteins), *queries * 6]))
    counts, derive = [StageCounts(), StageCounts()], searcher.derive
    found = [list(best_hsps(queries, one, counts[0], max_target_seqs=5).items()) for one in (database, distant)]
    monkeypatch.setattr(searcher, "derive", lambda *given: replace(derive(*given), has_ceilings=False))
    assert found == [list(best_hsps(queries, one, counts[1], max_target_seqs=5).items()) for one in (database, distant)]
    assert counts[0].totals["bounded pairs"] < 0.8 * counts[1].totals["bounded pairs"]
