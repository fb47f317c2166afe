"""The output folder: the same bytes every time, resuming, failures and refusals."""

import errno
import json
import shutil
from pathlib import Path

import pytest
from filelock import FileLock

from tests.cli.annotate.samples import FILES, PRODIGAL, A, C, D, contents, table, write_fasta


def test_the_bytes_do_not_depend_on_threads_batches_or_the_folder(run, monkeypatch):
    write_fasta("more.fa", {"x lyase": D})
    run("-db", "more.fa", "-reciprocal", "-num_threads", 1)
    monkeypatch.setattr("longword.search.budget.BATCH_QUERIES", 2)
    run("-db", "more.fa", "-reciprocal", "-num_threads", 3, "-seeder", "scan", "-verbose", out="deep/é r")
    assert contents() == contents("deep/é r")


@pytest.mark.parametrize("searches", range(1, 4))
def test_a_run_resumes_in_any_of_its_searches(run, monkeypatch, searches):
    from longword.search.protein.searcher import ProteinSearcher

    write_fasta("more.fa", {"x lyase": D})
    flags, search, calls = ["-db", "more.fa", "-reciprocal", "-resume"], ProteinSearcher.search, []
    monkeypatch.setattr("longword.pipeline.progress.SearchProgress.batch_letters", lambda *_: 10_000)
    run(*flags[:-1], out="unbroken")

    def until_the_disk_is_full(*arguments):
        calls.append(None)
        if len(calls) == searches + 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        return search(*arguments)

    monkeypatch.setattr(ProteinSearcher, "search", until_the_disk_is_full)
    assert "finished batches are kept" in run(*flags, code=6).messages[-1]
    assert "-min_identity changed" in run(*flags, "-min_identity", 50, code=1).messages[-1]
    assert "-screen changed" in run(*flags, "-screen", code=1).messages[-1]
    assert "-db changed" in run(*flags[2:], "-db", "q.fa", code=1).messages[-1]
    assert "the queries changed" in run(*flags, query="more.fa", code=1).messages[-1]
    run(*flags)
    assert (contents(), len(calls)) == (contents("unbroken"), 4 + 1)


@pytest.mark.parametrize(
    ("version", "prefix", "screen"),
    [(1, "search", {"-task": "blastp-fast", "-threshold": 26.0}), (5, "pass", {"-screen": True})],
)
def test_a_run_that_an_earlier_release_began_is_searched_again(run, monkeypatch, version, prefix, screen):
    """The releases screened by default and read titles otherwise, so other queries reached the second database."""
    write_fasta("db.fa", {f"a {PRODIGAL}": A, "c hypothetical protein": C})
    write_fasta("more.fa", {"x catalase": A, "y lyase": C})
    flags = ["-db", "more.fa", "-reciprocal", "-resume"]
    run(*flags, out="unbroken")

    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as release:
        release.setattr("longword.pipeline.checkpoint.VERSION", version)
        release.setattr("longword.annotation.titles.is_informative", lambda text: "hypothetical" not in text)
        release.setattr("longword.annotation.run.page", full_disk)
        run(*flags, code=6)
    for folder in Path("out/annotate.unfinished").glob("hits-*"):
        record = json.loads((folder / "run.json").read_text())
        record["identity"] |= screen
        (folder / "run.json").write_text(json.dumps(record))
        folder.rename(folder.with_name(folder.name.replace("hits", prefix)))
    shutil.copy(Path(__file__).parents[2] / "annotation/run-v1.json", "out/run.json")  # of a run before that
    assert "older Longword" in run(*flags).err
    assert contents() == contents("unbroken")


def test_the_record_keeps_its_format(run):
    thioredoxin = "MSDKIIHLTDDSFDTDVLKADGAILVDFWAEWCGPCKMIAPILDEIADEYQGKLTVAKLNIDQNPGTAPKYGIRGIPTLLLFKNGEVAATKVGALSKGQ"
    write_fasta("q.fa", {"q": thioredoxin})
    write_fasta("db.fa", {"s thioredoxin": thioredoxin})
    run("-reciprocal")
    record = json.loads(contents()["run.json"])
    kept = json.loads((Path(__file__).parents[2] / "annotation/run-v1.json").read_text())
    assert kept["options"].keys() <= record["options"].keys()
    for key in kept.keys() - {"longword_version", "options"}:
        assert record[key] == kept[key]


def test_no_queries(run):
    Path("q.fa").write_text("")
    run("-reciprocal")
    assert (sorted(contents()), table(), contents()["annotated.fa"]) == (FILES, [], b"")


def test_a_failed_run_keeps_the_earlier_files(run, monkeypatch):
    run()
    earlier = contents()
    Path("bad.fa").write_text(f">a\n{A}\n>b\nMK?L\n")
    run(query="bad.fa", code=1)

    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("longword.annotation.run.page", full_disk)
    assert "out/report.html: No space" in run("-min_identity", 99, code=6).messages[-1]
    assert contents() == earlier
    run(out="new", code=6)
    assert not Path("new").exists()


def test_inputs_are_not_overwritten(run):
    run()
    earlier = contents()
    for flags in ({"query": "out/annotated.fa"}, {"db": "out/annotated.fa"}):
        assert "would overwrite" in run(**flags, code=1).err
    assert contents() == earlier


def test_two_runs_do_not_share_a_folder(run):
    Path("out/annotate.unfinished").mkdir(parents=True)
    Path("out/annotations.tsv.0123456789ab.partial").touch()
    with FileLock("out/annotate.unfinished/lock"):
        assert "another run" in run(code=6).err
    run()
    assert sorted(contents()) == FILES


@pytest.mark.parametrize(
    ("flags", "names", "message"),
    [
        (["-min_identity", "101"], {}, "from 0 to 100"),
        (["-near_equal", "nan"], {}, "from 0 to 100"),
        (["-min_query_cover", "half"], {}, "use a percentage"),
        (["-query_gencode", "11"], {}, "belongs to blastx"),
        (["-task", "blastx"], {}, "belongs to blastx"),
        (["-db", "db.fa"], {}, "given twice"),
        (["-max_memory", "100M"], {}, "allow at least"),
        ([], {"out": "q.fa"}, "not a folder"),
        ([], {"out": "-"}, "a folder's name"),
        ([], {"query": "-", "db": "-"}, "standard input"),
        ([], {"query": "absent.fa"}, "absent.fa"),
    ],
)
def test_refusals(run, flags, names, message):
    assert message in run(*flags, **names, code=1).messages[-1]
    assert not Path("out").exists()
