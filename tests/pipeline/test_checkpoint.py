import shutil
from pathlib import Path

import numpy as np
import pytest

from longword.cli.demo import PROTEINS, QUERIES
from longword.database.reader import database_from_records, open_database
from longword.errors import InputError, OptionError
from longword.options import SearchOptions, resolve
from longword.pipeline import driver, progress
from longword.pipeline.batches import batch_of
from longword.pipeline.execution import Execution
from longword.search import budget
from longword.search.protein.searcher import ProteinSearcher
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record
from longword.sequences.reader import read_records
from tests.proteins import family, records, rows

LONG_RUNS = [(1_300_000, 90), (1_300_000, 4_000), (10**8, 30_000)]


def stored_checkpoint(version):
    return Path(__file__).with_name(f"checkpoint-v{version}")


class Killed(Exception):
    pass


@pytest.fixture(scope="module")
def case():
    queries, subjects = family(np.random.default_rng(8), 14, 120, 40)
    return records([*queries, queries[2]], "q"), database_from_records(records(subjects), "test", 6000)


@pytest.fixture
def parts(monkeypatch):
    """Counts each batch against each block, and fails once `parts["most"]` are done."""
    state, search = {"done": 0, "most": None}, ProteinSearcher.search

    def counted(*arguments):
        for found in search(*arguments):
            if state["done"] == state["most"]:
                raise Killed
            state["done"] += 1
            yield found

    monkeypatch.setattr(ProteinSearcher, "search", counted)
    monkeypatch.setattr(driver, "_SAVE_SECONDS", -1)
    monkeypatch.setattr(progress.SearchProgress, "batch_letters", lambda *_: budget.BATCH_LETTERS)
    monkeypatch.setattr(budget, "BATCH_LETTERS", 500)
    monkeypatch.setattr(budget, "PROFILE_BATCH_LETTERS", 500)
    return state


def searched(queries, database, folder, **options):
    execution = Execution(checkpoint=folder)
    batches = driver.search_batches(queries, database, resolve(SearchOptions(**options)), execution=execution)
    return [rows(result) for batch in batches for result in batch]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"task": "psiblast", "num_iterations": 3},
        pytest.param({"task": "psiblast-sensitive"}, marks=pytest.mark.slow),
    ],
)
def test_no_finished_part_is_searched_twice(case, parts, tmp_path, options):
    expected = searched(*case, None, **options)
    whole = parts["done"]
    assert whole > 10 and sum(map(len, expected)) > 80
    parts["done"] = 0
    for parts["most"] in range(2, whole, 2):
        with pytest.raises(Killed):
            searched(*case, tmp_path, **options)
    parts["most"] = None
    assert (searched(*case, tmp_path, num_threads=1, seeder="scan", **options), parts["done"]) == (expected, whole)


def test_other_batch_sizes_and_damage_change_nothing(case, parts, tmp_path, monkeypatch, caplog):
    expected = searched(*case, tmp_path)
    first, second, third, *_ = sorted(tmp_path.glob("*.npz"))
    first.unlink()
    second.write_bytes(second.read_bytes()[:-30])
    damaged = bytearray(third.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    third.write_bytes(damaged)
    monkeypatch.setattr(budget, "BATCH_LETTERS", 230)
    assert searched(*case, tmp_path) == expected
    assert caplog.text.count("is damaged") == 2


def test_changes_are_refused_and_lose_nothing(case, parts, tmp_path):
    queries, database = case
    searched(queries, database, tmp_path)
    kept = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(OptionError, match="-evalue changed"):
        searched(queries, database, tmp_path, evalue=1.0)
    with pytest.raises(OptionError, match="the database changed"):
        searched(queries, database.subset(np.arange(50)), tmp_path)
    for changed in (queries[3]._replace(title="other"), queries[3]._replace(letters=queries[3].letters[1:])):
        with pytest.raises(InputError, match="the queries changed"):
            searched([*queries[:3], changed, *queries[4:]], database, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == kept


@pytest.mark.parametrize(("text", "cause"), [('{"version": 99, "identity": {}}', "newer"), ("{", "damaged")])
def test_an_unreadable_record_is_refused(case, tmp_path, text, cause):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        searched(*case, tmp_path)


@pytest.mark.parametrize("version", [1, 5])
def test_earlier_versions_are_searched_again(tmp_path, parts, caplog, version):
    queries, database = list(read_records(QUERIES)), open_database(PROTEINS)
    expected, whole = searched(queries, database, None, evalue=1e-3), parts["done"]
    old = shutil.copytree(stored_checkpoint(version), tmp_path / "old")
    with pytest.raises(OptionError, match="-evalue changed"):
        searched(queries, database, old, evalue=1e-4)
    assert len(list(old.glob("*.npz"))) == 3
    for _ in range(2):  # the second time, nothing is left to do
        assert (searched(queries, database, old, evalue=1e-3), parts["done"]) == (expected, 2 * whole)
    assert caplog.text.count("from an older Longword") == 1


def test_version_8_resumes(tmp_path, monkeypatch):
    queries, database = list(read_records(QUERIES)), open_database(PROTEINS)
    expected = searched(queries, database, None, evalue=1e-3)
    monkeypatch.setattr(ProteinSearcher, "search", None)
    resumed = searched(queries, database, shutil.copytree(stored_checkpoint(8), tmp_path / "old"), evalue=1e-3)
    assert [[row["subject"] for row in hits] for hits in resumed] == [
        [row["subject"] for row in hits] for hits in expected
    ]
    assert sum(map(len, resumed)) == 5


@pytest.mark.parametrize(
    ("letters", "seconds", "is_total_known"),  # that of a short input is always known, even from a pipe
    [(20_000, 70, True), *((*run, known) for run in LONG_RUNS for known in (True, False))],
)
def test_a_kill_loses_a_tenth_and_ten_minutes_at_most(case, monkeypatch, is_total_known, letters, seconds):
    """On a pretended clock, with half a second of overhead a batch."""
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    execution = Execution(checkpoint=Path("unused"))
    search_progress = progress.SearchProgress(
        execution, budget.plan(None, case[1], resolve(SearchOptions())), StageCounts(), 1.0
    )
    monkeypatch.setattr(search_progress, "_total_letters", lambda: letters if is_total_known else None)
    left, times = letters, []
    while left:
        batch = batch_of(0, [Record("q", np.zeros(1, np.uint8))])._replace(
            letters=min(search_progress.batch_letters(0), left)
        )
        times.append(0.5 + seconds * batch.letters / letters)
        now[0], left = now[0] + times[-1], left - batch.letters
        search_progress.searched(batch, times[-1])
    assert max(times) <= min(now[0] / 10, 600)
    assert now[0] < 1.25 * seconds


def test_progress_starts_anew_when_searches_share_their_counts(case):
    counts, statuses, shares = StageCounts(), [], []
    for _ in range(2):
        execution = Execution(watch=statuses.append)
        batches = driver.search_batches(*case, resolve(SearchOptions(num_threads=1)), counts, execution)
        counts.advance = lambda letters: (shares.append(statuses[-1]()[1]), StageCounts.advance(counts, letters))
        list(batches)
    assert shares[0] == 0 < shares[-1]
    assert shares[: len(shares) // 2] == pytest.approx(shares[len(shares) // 2 :])
