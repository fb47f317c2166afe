"""Databases of many volumes, and sequences of over a billion bases."""

import os
import pickle
import random
import shutil
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import longword
from eval.costs import write_database
from longword.database.blast import opening, pool
from longword.database.blast.volume import BlastVolume
from longword.database.reader import open_database
from longword.errors import DatabaseError
from longword.options import SearchOptions, resolve
from longword.pipeline.driver import search_batches
from longword.pipeline.execution import Execution
from longword.search.budget import plan
from longword.sequences.programs import DNA, PROTEIN
from tests.database.blast_samples import PROGRAMS, copy_samples, first_ids, letters_by_block, sample

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def test_starting_a_search_reads_nothing_by_the_sequence(tmp_path, monkeypatch):
    name, reads, read = write_database(tmp_path, 40, 700_000), [], pool.PooledFile.read
    monkeypatch.setattr(pool.PooledFile, "read", lambda *arguments: reads.append(arguments[2]) or read(*arguments))
    monkeypatch.setattr(BlastVolume, "lengths", None)
    database = open_database(name)
    search_batches([], database, resolve(SearchOptions()), execution=Execution(max_memory=1 << 30, held_bytes=1))
    assert database.size == 28_000_000 and sum(reads) < 40 * 1000
    assert sum(block.rough_residues for block in database.split(10**7).blocks) == database.residues


def test_what_a_filter_leaves_of_many_volumes_is_joined_and_not_all_kept(tmp_path):
    database = open_database(write_database(tmp_path, 100, 50), block_size=3000)
    ordinals = np.arange(0, database.size, 7)
    subset = database.subset(ordinals)
    assert len(subset.blocks) == 100 < len(database.blocks)
    assert list(map(subset.length_of, range(subset.size))) == list(map(database.length_of, ordinals.tolist()))
    reopened = pickle.loads(pickle.dumps(subset.reopen))()
    assert (reopened.fingerprint, reopened.residues) == (subset.fingerprint, subset.residues)
    assert not plan(2 << 30, subset, resolve(SearchOptions()), held=1).keeps_subjects


@on_linux
def test_few_files_stay_open_or_mapped(tmp_path):
    before = len(os.listdir("/proc/self/fd"))
    database = open_database(write_database(tmp_path, 100, 50))
    for ordinal in range(0, database.size, 25):
        assert database.record(ordinal).title == "s"
    assert database.fingerprint and len(os.listdir("/proc/self/fd")) <= before + 2 * pool.MOST_OPEN
    for block in database.blocks:
        block.release()
    assert str(tmp_path) not in Path("/proc/self/maps").read_text()


@pytest.mark.parametrize("molecule", [PROTEIN, DNA])
@pytest.mark.parametrize("name", ["volumes", "parsed5"])
def test_threads_read_the_same_through_a_small_pool(monkeypatch, name, molecule):
    def contents(database):
        return letters_by_block(database), first_ids(database), database.record(3).letters.tolist()

    expected = sample(name, molecule)
    monkeypatch.setattr(pool, "MOST_OPEN", 2)
    database = sample(name, molecule, block_size=700)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(contents, [database] * 20)) == [contents(expected)] * 20
    assert database.fingerprint == expected.fingerprint


def test_a_file_that_is_replaced_midway_is_never_mixed_with_the_old(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_samples(tmp_path))
    kept_open = open_database("volumes")
    monkeypatch.setattr(pool, "MOST_OPEN", 2)
    reopening = open_database("volumes")
    os.unlink("volumes.00.phr")
    shutil.copy("volumes.01.phr", "volumes.00.phr")
    monkeypatch.chdir("/")
    assert first_ids(kept_open) == first_ids(sample("volumes"))
    with pytest.raises(DatabaseError, match=r"volumes\.00\.phr changed"):
        first_ids(reopening)


def test_fingerprints_are_those_that_checkpoints_hold():
    assert [sample("parsed5", molecule).fingerprint for molecule in PROGRAMS] == [
        "8f18edd6f2d708c24906fd9749920073",
        "d9f69c7d2bc24d12e8fc8d3c67d232c5",
    ]
    assert sample("volumes").subset(np.array([1, 2, 7])).fingerprint == "ff292e9ec4c987748fff6291dc4b7454"


def write_chromosome(stem, length, ending):
    """Write a run of A, as a hole in the file, and then `ending`. Both lengths are multiples of 4."""
    codes = np.array(["ACGT".index(base) for base in ending]).reshape(-1, 4)
    with open(f"{stem}.nsq", "wb") as file:
        file.seek(1 + (length - len(ending)) // 4)
        file.write((codes @ [64, 16, 4, 1]).astype(np.uint8).tobytes() + b"\0")
        end = file.tell()
    Path(f"{stem}.nhr").write_bytes(header := bytes.fromhex("30803080a0801a0173000000000000"))
    totals = struct.pack(">I", 1) + struct.pack("<Q", length) + struct.pack(">I", length)
    Path(f"{stem}.nin").write_bytes(
        bytes([0, 0, 0, 4, *[0] * 12]) + totals + struct.pack(">6I", 0, len(header), 1, *[end] * 3)
    )


@pytest.mark.slow
def test_a_sequence_of_over_a_billion_bases_is_searched(tmp_path):
    ending, length = "".join(random.Random(1).choices("ACGT", k=200)), 1_100_000_000
    write_chromosome(tmp_path / "giant", length, ending)
    (result,) = longword.open_database(tmp_path / "giant").search(
        longword.Text(ending), SearchOptions(task="megablast")
    )
    assert [(hit.subject_start, hit.subject_end) for hit in result.hits] == [(length - 199, length)]


def test_a_sequence_beyond_the_limit_is_left_out_with_a_warning(monkeypatch, caplog):
    whole = sample("parsed5", DNA)
    monkeypatch.setattr(opening, "LONGEST_DNA", whole.longest - 1)
    (left_out,) = set(first_ids(whole)) - set(first_ids(sample("parsed5", DNA)))
    assert f"leaving out {left_out} of" in caplog.text
