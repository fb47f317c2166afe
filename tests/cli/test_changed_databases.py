"""Files that change under a real process. Each run makes its own change, at a chosen call."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.database.blast_samples import FASTA, copy_samples
from tests.database.taxonomy.samples import write_taxdb

SCRIPT = """
import ctypes, os, pkgutil, resource, signal, sys, threading
from longword.cli.main import main

def overwrite(path):
    with open(path, "r+b") as file:
        file.write(file.read(1))

def fault_on_threads(path):
    from longword.database.blast.files import mapped
    from longword.files.watching import Watch
    data, together = mapped(path, Watch()).data, threading.Barrier(4)
    os.truncate(path, 0)
    def read():
        together.wait()
        ctypes.memmove(ctypes.create_string_buffer(8), data.ctypes.data, 8)
    for thread in (threads := [threading.Thread(target=read) for _ in range(4)]):
        thread.start()
    threads[0].join()

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
target, calls, action = sys.argv.pop(1), int(sys.argv.pop(1)), sys.argv.pop(1)
owner, name = pkgutil.resolve_name(target.rpartition(".")[0]), target.rpartition(".")[2]
original = getattr(owner, name)

def hooked(*arguments, **keywords):
    global calls
    if (calls := calls - 1) == 0:
        exec(action)
    return original(*arguments, **keywords)

setattr(owner, name, hooked)
main()
"""
SEARCH = "longword.search.protein.searcher.ProteinSearcher.search"
DNA_SEARCH = "longword.search.dna.searcher.DnaSearcher._search_block"
BLASTP = "blastp -query proteins.fa -outfmt 6 -out hits -db"
BLASTN = "blastn -query dna.fa -outfmt 6 -out hits -db dna"


@pytest.fixture
def folder(longword, tmp_path):
    write_taxdb(copy_samples(tmp_path))
    assert longword("makedb", "-in", FASTA["prot"], "-out", "db", "-taxid", 562).code == 0
    assert longword("makedb", "-in", FASTA["nucl"], "-out", "dna", "-dbtype", "nucl").code == 0
    assert longword("index", "-db", "dna").code == 0
    (tmp_path / "hits").write_text("earlier")
    for path in tmp_path.iterdir():
        os.utime(path, (1e9, 1e9))
    return tmp_path


def run(command, target, action, call=1):
    words = command.split() if isinstance(command, str) else command
    arguments = [sys.executable, "-c", SCRIPT, target, str(call), action, *words]
    finished = subprocess.run(arguments, capture_output=True, text=True, timeout=600)
    return finished.returncode, [line for line in finished.stderr.splitlines() if "longword: error" in line]


@pytest.fixture(autouse=True)
def _this_package(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(os.path.abspath, sys.path)))


CUT, WRITE = "os.truncate({!r}, 0)", "overwrite({!r})"


@pytest.mark.parametrize(
    ("command", "target", "action", "name"),
    [
        (f"{BLASTP} db -resume -num_threads 2", SEARCH, CUT, "db.lwdb"),
        (f"{BLASTP} db -resume", SEARCH, WRITE, "db.lwdb"),
        (f"{BLASTP} db", SEARCH, "fault_on_threads({!r})", "db.lwdb"),
        (f"{BLASTP} db", SEARCH, WRITE + "; ctypes.string_at(8)", "db.lwdb"),
        (f"{BLASTP} volumes", "longword.report.writers.table.lines_of", WRITE, "volumes.01.phr"),
        (f"{BLASTP} proteins.fa", "longword.sequences.sources.file_of", WRITE, "proteins.fa"),
        (f"{BLASTN} -seeder kmer", DNA_SEARCH, CUT, "dna.kmer.lwix"),
        (f"{BLASTN} -seeder kmer", DNA_SEARCH, WRITE, "dna.kmer.lwix"),
        ("annotate -query proteins.fa -db db -out named", SEARCH, CUT, "db.lwdb"),
        (
            "fetch -db volumes -dbtype prot -entry all -out hits",
            "longword.database.entries.decode",
            WRITE,
            "volumes.00.psq",
        ),
        ("dbinfo -db dna", "longword.seeding.dna.indexes.files.checksum", WRITE, "dna.kmer.lwix"),
        ("index -db dna", "longword.seeding.dna.indexes.kinds.text_of", WRITE, "dna.lwdb"),
        ("makedb -in plain5 -dbtype prot -out new", "longword.makedb.build.copy_database", WRITE, "plain5.psq"),
    ],
)
def test_a_change_gives_one_line_and_leaves_nothing(folder, command, target, action, name):
    before = set(folder.iterdir())
    # Where the queries and the database are one file, the queries are read first.
    code, (line,) = run(command, target, action.format(name), 2 if name == "proteins.fa" else 1)
    assert code == 2 and f"{name} changed while" in line
    assert set(folder.iterdir()) == before and (folder / "hits").read_text() == "earlier"


def test_batches_from_before_the_change_are_kept(folder, longword):
    (folder / "many.fa").write_text(FASTA["prot"].read_text() * 20)
    shutil.copy("db.lwdb", "kept")
    command = "blastp -query many.fa -db db -outfmt 6 -num_threads 1 -out hits"
    assert run(f"{command} -resume", SEARCH, CUT.format("db.lwdb"), call=2)[0] == 2
    assert len(list(folder.glob("hits.resume/*.npz"))) == 1 and not list(folder.rglob("*.partial"))
    os.replace("kept", "db.lwdb")
    assert longword(*command.split(), "-resume").code == 0
    assert (folder / "hits").read_text() == longword(*command.split()[:-2]).out


@pytest.mark.parametrize(
    ("action", "number", "lines"),
    [("ctypes.string_at(8)", signal.SIGSEGV, 0), ("signal.raise_signal(signal.SIGBUS)", signal.SIGBUS, 1)],
)
def test_a_fault_without_a_change_still_kills(folder, action, number, lines):
    code, errors = run("fetch -db db -entry all", "longword.database.entries.decode", action)
    assert (code, len(errors)) == (-number, lines)


def test_an_alias_files_list_that_changes_as_it_is_read(folder):
    (folder / "some.pal").write_text("DBLIST parsed5\nSEQIDLIST some.txt\n")
    (folder / "some.txt").write_text("P12345\n")
    os.utime(folder / "some.txt", (1e9, 1e9))
    code, (line,) = run(f"{BLASTP} some", "longword.database.blast.aliases.read_ids", WRITE.format("some.txt"))
    assert code == 2 and "some.txt changed" in line
