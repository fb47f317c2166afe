"""A real scheduler and two worker processes, on the loopback address."""

import asyncio
import importlib
import os
import re
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import longword as api
from longword.cli import run_flags
from longword.cli.demo import PROTEINS, QUERIES
from longword.makedb.build import make_database
from longword.options.presets import PRESETS
from longword.pipeline import cluster, progress

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, **LOOPBACK}
    with distributed.LocalCluster(**settings) as workers, distributed.Client(workers, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    return make_database([PROTEINS], tmp_path_factory.mktemp("db") / "blocks", block_size=25_000)


@pytest.fixture(scope="module")
def queries(tmp_path_factory):
    """Every third of the database's proteins."""
    path = tmp_path_factory.mktemp("queries") / "queries.fa"
    path.write_text("".join(re.split(r"(?m)^(?=>)", PROTEINS.read_text())[1::3]))
    return path


def test_the_bytes_of_a_local_run(longword, client, blocks, queries, tmp_path):
    (tmp_path / "ids").write_text("\n".join(line[1:].split()[0] for line in open(PROTEINS) if line[0] == ">")[:2000])
    relative = os.path.relpath(blocks)  # the workers have another folder
    for flags in (["-db", relative], ["-db", PROTEINS, "-outfmt", "6"], ["-db", blocks, "-negative_seqidlist", "ids"]):
        command = ["blastp", "-query", queries, "-max_target_seqs", 3, *flags]
        local, spread = longword(*command), longword(*command, "-scheduler", client.scheduler.address)
        assert (spread.code, spread.messages) == (0, local.messages)
        assert spread.out == local.out and len(local.out) > 10_000
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("task", ["psiblast", "psiblast-sensitive"])
def test_rounds_of_profiles(longword, client, blocks, tmp_path, task):
    command = ["psiblast", "-task", task, "-query", QUERIES, "-db", blocks, "-num_iterations", 3, "-out_pssm"]
    local, spread = longword(*command, "local"), longword(*command, "spread", "-scheduler", client.scheduler.address)
    assert spread.out == local.out and "round 2" in local.out
    assert (tmp_path / "spread").read_text() == (tmp_path / "local").read_text()


def test_a_screened_search(longword, client, blocks, queries, monkeypatch):
    """The workers get the task with the job, so they too take the database for a large one."""
    monkeypatch.setitem(PRESETS, "blastp", replace(PRESETS["blastp"], large_letters=0))
    command = ["blastp", "-query", queries, "-db", blocks, "-outfmt", 6, "-max_target_seqs", 2, "-screen", "-verbose"]
    local, spread = longword(*command), longword(*command, "-scheduler", client.scheduler.address)
    assert spread.out == local.out != ""
    settled, there = (re.search(r"settled queries +(\d+)", outcome.err)[1] for outcome in (local, spread))
    assert settled == there != "0"


def test_nucleotides_through_the_api(client, tmp_path):
    rng = np.random.default_rng(2)
    genome = "".join(rng.choice(list("ACGT"), 20_000))
    reads = "".join(f">r{start}\n{genome[start : start + 90]}\n" for start in range(0, 19_000, 500))
    database = api.make_database(f">a\n{genome}\n>b\n{genome[5000:9000]}\n", tmp_path / "dna", dbtype="nucl")
    options = api.SearchOptions(task="megablast")
    local, spread = ([list(one.hits) for one in database.search(reads, options, client=c)] for c in (None, client))
    assert spread == local and sum(map(len, local)) > 40


def test_a_range_of_the_subjects(longword, client):
    search = ("blastp", "-query", QUERIES, "-subject", PROTEINS, "-subject_loc", "10-120", "-outfmt", "6 std slen")
    assert longword(*search, "-scheduler", client.scheduler.address).out == longword(*search).out != ""


def test_a_worker_killed_midway(longword, client, blocks, monkeypatch):
    command = ["blastp", "-query", PROTEINS, "-db", blocks, "-outfmt", "6"]
    local, victims, finished = (
        longword(*command),
        list(client.run(os.getpid).values())[:1],
        progress.SearchProgress.finished,
    )

    def kill_after_the_first_batch(self, batch):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
        finished(self, batch)

    monkeypatch.setattr(progress.SearchProgress, "finished", kill_after_the_first_batch)
    spread = longword(*command, "-scheduler", client.scheduler.address, "-resume", "-out", "hits")
    assert (spread.code, victims) == (0, [])
    assert open("hits").read() == local.out


def test_results_that_are_slow_to_arrive(longword, client, blocks, queries, monkeypatch):
    """As they are when a worker dies. Dask shares a fetch among threads, so none may give up on one."""
    command = ["blastp", "-query", queries, "-db", blocks, "-outfmt", "6", "-max_target_seqs", 3]
    handlers, fetched = client.cluster.scheduler.handlers, []

    async def slowly(keys, gather=handlers["gather"]):
        fetched.extend(keys)
        await asyncio.sleep(0.1)
        return await gather(keys=keys)

    monkeypatch.setitem(handlers, "gather", slowly)
    monkeypatch.setattr(cluster, "_POLL_SECONDS", 0.02)
    spread = longword(*command, "-scheduler", client.scheduler.address)
    assert (spread.code, spread.out) == (0, longword(*command).out)
    assert len(fetched) == len(set(fetched)) > 2


@pytest.mark.parametrize("ending", ["the scheduler stops", "the client closes", "the tasks are cancelled"])
def test_a_search_that_waits_for_workers_ends_with_its_cluster(blocks, ending):
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty,
        distributed.Client(empty.scheduler_address, set_as_default=False) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        search = pool.submit(lambda: list(api.open_database(blocks).search(QUERIES, client=client)))
        deadline = time.monotonic() + 60
        while not search.done() and not any(key.startswith("search_block") for key in list(empty.scheduler.tasks)):
            if time.monotonic() > deadline:
                client.close()  # or the pool would wait for the search for ever
                pytest.fail("the search submitted no task")
            time.sleep(0.01)
        if ending == "the tasks are cancelled":
            while not wait([search], 0.05).done:
                client.cancel([distributed.Future(key, client) for key in list(client.futures)])
        else:
            (empty if ending == "the scheduler stops" else client).close()
        with pytest.raises(api.LongwordError, match="scheduler is gone, or cancelled"):
            search.result()


def test_a_search_that_fails_leaves_no_task_behind(blocks, monkeypatch):
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty,
        distributed.Client(empty.scheduler_address, set_as_default=False) as client,
    ):

        def wait_until(tasks_exist):
            deadline = time.monotonic() + 60
            while any(key.startswith("search_block") for key in list(empty.scheduler.tasks)) != tasks_exist:
                assert time.monotonic() < deadline
                time.sleep(0.01)

        def fail_at_the_second_batch(self, batch):
            if batch.first:
                wait_until(tasks_exist=True)
                raise api.InputError("a bad query")

        monkeypatch.setattr(progress.SearchProgress, "batch_letters", lambda self, workers: 1)
        monkeypatch.setattr(progress.SearchProgress, "started", fail_at_the_second_batch)
        with pytest.raises(api.InputError, match="a bad query"):
            list(api.open_database(blocks).search(QUERIES, client=client))
        wait_until(tasks_exist=False)


def test_a_workers_disk_error_is_not_blamed_on_the_scheduler(client, blocks, tmp_path, monkeypatch):
    database = api.open_database(blocks)
    monkeypatch.setattr(database._contents, "reopen", partial(os.stat, tmp_path / "unmounted"))
    with pytest.raises(api.LongwordError, match=r"on a worker, .*unmounted.*check its disks"):
        list(database.search(QUERIES, client=client))


def test_what_workers_cannot_search_is_refused(client, tmp_path, monkeypatch):
    with pytest.raises(api.DatabaseError, match="held in memory"):
        api.read_subjects(PROTEINS.read_text()).search(QUERIES, client=client)
    database = api.make_database(PROTEINS, tmp_path / "db")
    api.make_database(QUERIES, tmp_path / "db")
    with pytest.raises(api.DatabaseError, match="another database under the same path"):
        list(database.search(QUERIES, client=client))
    (tmp_path / "db.lwdb").unlink()
    with pytest.raises(api.DatabaseError, match="on a worker"):
        list(database.search(QUERIES, client=client))
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(api.OptionError, match="install one version"):
        list(database.search(QUERIES, client=client))


def test_a_worker_with_other_modules_is_refused(client, blocks):
    def hide(name):
        sys.modules["hidden"], sys.modules[name] = importlib.import_module(name), None

    client.run(hide, cluster.__name__)
    try:
        with pytest.raises(api.OptionError, match="install one version"):
            list(api.open_database(blocks).search(QUERIES, client=client))
    finally:
        client.run(lambda name: sys.modules.update({name: sys.modules.pop("hidden")}), cluster.__name__)


def test_no_scheduler(longword, monkeypatch):
    monkeypatch.setattr(run_flags, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = longword("blastp", "-query", QUERIES, "-db", PROTEINS, "-scheduler", address)
    assert (outcome.code, len(outcome.messages)) == (1, 1)
    assert "cannot reach a Dask scheduler" in outcome.err


def test_without_dask_the_error_says_how_to_install_it(longword, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = longword("blastp", "-query", QUERIES, "-db", PROTEINS, "-scheduler", "unused")
    assert (outcome.code, len(outcome.messages)) == (1, 1)
    assert "pip install 'dask[distributed]'" in outcome.err


def test_a_worker_reopens_a_database_that_was_copied_over_between_searches(longword, client, queries):
    longword("makedb", "-in", PROTEINS, "-out", "kept")
    search = ("blastp", "-query", queries, "-db", "kept", "-outfmt", "6", "-scheduler", client.scheduler.address)
    before = longword(*search)
    os.utime("kept.lwdb", (1e9, 1e9))
    assert longword(*search) == before and before.code == 0
