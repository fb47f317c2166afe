import dataclasses
import re

import numpy as np
import pytest

from longword.errors import OptionError
from longword.options import SearchOptions, resolve
from longword.pipeline import driver
from longword.pipeline.execution import Execution
from longword.process import limits
from longword.search import budget
from longword.sequences.packed import Record
from tests.families import with_whole_order
from tests.proteins import family, records, rows

pytestmark = pytest.mark.usefixtures("reused_memory")

GIGABYTE = 1 << 30


@pytest.mark.parametrize(
    ("text", "size"), [("1G", GIGABYTE), ("1.5gb", 3 << 29), ("800MiB", 800 << 20), ("4096", 4096), (77, 77)]
)
def test_sizes(text, size):
    assert limits.parse_size(text) == size


@pytest.mark.parametrize("text", ["", "G", "-1G", "1X", "1e9", "1G2"])
def test_a_malformed_size_is_refused(text):
    with pytest.raises(OptionError, match="such as 800M"):
        limits.parse_size(text)


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": "3000"}, 3000),
        ("0::/", {"memory.max": "5000", "memory.high": "4000"}, 4000),
        ("4:cpu:/a\n3:memory:/b", {"memory/b/memory.limit_in_bytes": "2000", "cpu/a/memory.limit_in_bytes": "1"}, 2000),
        ("0::/job", {"job/memory.max": "max"}, None),
    ],
)
def test_the_default_follows_the_control_group(tmp_path, groups, files, limit):
    physical = limits.machine_limit(tmp_path)
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert limits.machine_limit(tmp_path) == (limit or physical)


@pytest.fixture(scope="module")
def case():
    queries, subjects = family(np.random.default_rng(5), 12, 150, 60)
    return records(queries, "q"), with_whole_order(records(subjects))


@pytest.fixture(autouse=True)
def small_process(monkeypatch):
    monkeypatch.setattr(budget, "resident_bytes", lambda: 100_000_000)


def test_an_impossible_limit_names_one_that_will_do(case):
    settings = resolve(SearchOptions(num_threads=64))
    with pytest.raises(OptionError, match="allow at least") as refusal:
        driver.search_batches(iter(()), case[1], settings, execution=Execution(max_memory=100 << 20))
    least = limits.parse_size(re.search(r"\d+M", str(refusal.value))[0])
    assert budget.plan(least, case[1], settings).threads == 1
    with pytest.raises(OptionError):
        budget.plan(least - (30 << 20), case[1], settings)


def test_a_query_that_cannot_fit_names_a_limit_that_will_do(case):
    settings = resolve(SearchOptions(num_threads=1))
    with pytest.raises(OptionError, match="the query titin has 50,000,000 letters") as refusal:
        budget.plan(GIGABYTE, case[1], settings).admitted(Record("titin", np.empty(50_000_000, np.uint8)), settings)
    enough = limits.parse_size(re.search(r"\d+M", str(refusal.value))[0])
    assert budget.plan(enough, case[1], settings).longest_query >= 50_000_000


@pytest.mark.parametrize("megabytes", [600, 1024, 4096, 1 << 20])
@pytest.mark.parametrize("word_size", [None, 6, 7])
def test_the_parts_fit_the_limit(case, megabytes, word_size):
    """The stored order is that of the default words."""
    database = dataclasses.replace(case[1], residues=1 << 28)
    database.blocks = [type(case[1].blocks[0]).__new__(type(case[1].blocks[0]))]
    vars(database.blocks[0]).update(vars(case[1].blocks[0]), rough_residues=1 << 28)
    plan = budget.plan(megabytes << 20, database, resolve(SearchOptions(word_size=word_size, num_threads=2)), held=1)
    a_letter = 1.1 if plan.block_letters is None and word_size is None else 7.1
    assert (plan.block_letters is None) == (megabytes >= (1024 if word_size is None else 4096))
    assert min(plan.keys, plan.hsps, plan.batch_queries, plan.sorted_letters) > 100
    orders = (plan.block_letters or 1 << 28) * a_letter + 4.1 * plan.spare_letters
    assert (plan.spare_letters > 1 << 28) == (megabytes >= (4096 if word_size is None else 8192))
    assert orders + 8 * plan.keys + 300 * plan.hsps < (megabytes - 350) << 20


@pytest.mark.parametrize(
    "changes",
    [
        {"block_letters": 3000, "keeps_subjects": False},
        {"hsps": 20, "block_letters": 9000},
        {"keys": 700, "batch_letters": 400, "is_tight": True},
        {"batch_queries": 1, "keeps_subjects": True, "block_letters": 12_000},
    ],
)
@pytest.mark.usefixtures("either_effort")
def test_a_small_budget_changes_nothing(case, changes, monkeypatch):
    settings = resolve(SearchOptions(max_target_seqs=9))
    expected = list(map(rows, driver.search(*case, settings)))
    assert sum(map(len, expected)) > 80
    monkeypatch.setattr(driver, "plan", lambda *given: dataclasses.replace(budget.plan(*given), **changes))
    assert list(map(rows, driver.search(*case, settings))) == expected
