"""An index is whole and matches its database, or it is refused."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from longword.database.reader import open_database
from longword.errors import DatabaseError, OptionError
from longword.options.fields import INDEX_KINDS
from longword.search.dna import searcher, seeders
from longword.seeding.dna.indexes.files import MAGIC, index_path, open_index
from longword.seeding.dna.indexes.kinds import KINDS, build_index
from longword.seeding.dna.scan import cheapest_plan
from longword.sequences.programs import BLASTN
from longword.sequences.reader import read_records
from tests.dna import awkward_case, in_memory, indexed, random_dna, records, report

SAMPLES = Path(__file__).parent / "version-1"
every_kind = pytest.mark.parametrize("kind", INDEX_KINDS)


@pytest.fixture
def case():
    queries, subjects = awkward_case(np.random.default_rng(0), 500)
    return records(queries), subjects


def replace(path, data):
    """A new file, since the old one may be mapped."""
    path.unlink()
    path.write_bytes(data)


@every_kind
def test_the_samples_of_version_1_still_search(kind):
    database = open_database(SAMPLES / "db", BLASTN)
    queries = list(read_records(SAMPLES / "queries.fa", molecule="nucl"))
    open_index(database, kind, "lowercase").verify()
    options = {"word_size": 16, "db_soft_mask": "lowercase"}
    expected = report(queries, database, seeder="scan", **options)
    assert expected.count(b"\n") >= 4
    assert report(queries, database, seeder=kind, **options) == expected


@every_kind
def test_a_stale_index_is_refused_or_passed_over(tmp_path, case, kind, caplog):
    queries, subjects = case
    indexed(tmp_path, subjects, kinds=[kind])
    database = indexed(tmp_path, [subjects[0][::-1], *subjects[1:]], kinds=[])
    with pytest.raises(DatabaseError, match=f"does not match .* longword index -db {tmp_path}/db -kind {kind}$"):
        report(queries, database, seeder=kind)
    assert report(queries, database) == report(queries, database, seeder="scan")
    assert "not using an index" in caplog.text


@every_kind
def test_an_index_serves_only_its_own_mask(tmp_path, case, kind):
    queries, subjects = case
    database = indexed(tmp_path, subjects, "lowercase", kinds=[kind])
    with pytest.raises(DatabaseError, match=f"no {kind} index for no mask"):
        report(queries, database, seeder=kind)
    index_path(database, kind, "lowercase").rename(index_path(database, kind, None))
    with pytest.raises(DatabaseError, match="does not match"):
        report(queries, database, seeder=kind)
    with pytest.raises(DatabaseError, match=f"-kind {kind} -mask lowercase$"):
        report(queries, database, seeder=kind, db_soft_mask="lowercase")


def test_an_index_serves_only_a_whole_stored_database_and_its_word_sizes(tmp_path, case):
    queries, subjects = case
    database = indexed(tmp_path, subjects)
    for part in (database.subset(np.arange(3)), in_memory(subjects)):
        with pytest.raises(DatabaseError, match="one whole database"):
            report(queries, part, seeder="fmd")
        with pytest.raises(DatabaseError, match="makedb"):
            build_index(part, "fmd")
        assert report(queries, part) == report(queries, part, seeder="scan")
    with pytest.raises(OptionError, match="at least 16"):
        report(queries, database, seeder="kmer", word_size=15)


@every_kind
def test_truncated_newer_and_foreign_files_are_refused(tmp_path, case, kind):
    database = indexed(tmp_path, case[1], kinds=[kind])
    path = index_path(database, kind, None)
    whole = path.read_bytes()
    for data in (*(whole[:size] for size in (0, 1, 8, 40, len(whole) // 2, -1)), whole[:64] + whole[128:], MAGIC * 9):
        replace(path, data)
        with pytest.raises(DatabaseError, match="rebuild it: longword index"):
            open_index(database, kind, None)
    replace(path, whole[:8] + b"\2" + whole[9:])
    with pytest.raises(DatabaseError, match="has format 2"):
        open_index(database, kind, None)


@pytest.mark.vector
@every_kind
def test_damage_is_refused_and_where_it_goes_unchecked_it_does_no_harm(tmp_path, case, kind, monkeypatch):
    (queries, subjects), rng = case, np.random.default_rng(1)
    database, queries = indexed(tmp_path, subjects, volume_bases=2000, kinds=[kind]), queries[:4]
    path, expected = index_path(database, kind, None), report(queries, database, seeder="scan", word_size=16)
    whole, refusals = path.read_bytes(), 0
    monkeypatch.setattr(seeders, "_VERIFIED_BASES", 0)
    monkeypatch.setattr(seeders, "_VERIFIED_NANOSECONDS", 0)
    for trial in range(60):
        data = bytearray(whole)
        for start in rng.integers(0, len(data) if trial % 5 == 0 else whole.rindex(b'{"kind"') - 64, trial // 2 + 1):
            noise = [b"\xff" * 8, b"\xff\xff\xff\x7f" * 4, bytes(32), rng.bytes(1), rng.bytes(64)][rng.integers(5)]
            data[start : start + len(noise)] = noise
        replace(path, data)
        try:
            assert report(queries, database, seeder=kind, word_size=16) == expected
        except DatabaseError:
            refusals += 1
        with monkeypatch.context() as patch:
            patch.setattr(seeders, "_VERIFIED_BASES", 1 << 62)
            try:
                assert report(queries, database, seeder=kind, word_size=16).count(b"\n") <= 2 * expected.count(b"\n")
            except DatabaseError as refusal:
                assert "rebuild it" in str(refusal)
    assert refusals > 50


@every_kind
def test_an_interrupted_build_leaves_the_old_index(tmp_path, case, kind):
    database = indexed(tmp_path, case[1], kinds=[kind])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def interrupt(done):
        if done > 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build_index(database, kind, progress=interrupt, volume_bases=700)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

    steps = []
    build_index(database, kind, progress=steps.append, volume_bases=700)
    assert steps == [*range(700, database.residues, 700), database.residues]


def test_an_index_moves_with_its_database_and_is_rebuilt_behind_a_link(tmp_path, case):
    queries, subjects = case
    (tmp_path / "old").mkdir()
    expected = report(queries, indexed(tmp_path / "old", subjects, kinds=["kmer"]), seeder="scan")
    shutil.move(tmp_path / "old/db.lwdb", tmp_path / "new.lwdb")
    os.symlink("old/db.kmer.lwix", tmp_path / "new.kmer.lwix")
    database = open_database(tmp_path / "new", BLASTN)
    assert report(queries, database, seeder="kmer") == expected
    held = open_index(database, "kmer", None)
    assert build_index(database, "kmer", volume_bases=100).is_symlink()
    held.verify()


@pytest.mark.parametrize("bases", [100_000, 1 << 20])
def test_the_kmer_index_is_within_the_bound_of_its_paper(tmp_path, bases):
    """Formula 1 of Morgulis et al. (2008), even without its constant of 134 MB."""
    database = indexed(tmp_path, [random_dna(np.random.default_rng(bases), bases)], kinds=["kmer"])
    assert index_path(database, "kmer", None).stat().st_size <= bases / 4 + 4 * bases / 5 + 1024


def test_a_database_keeps_an_index_open_until_its_file_changes(tmp_path, case):
    database = indexed(tmp_path, case[1], kinds=["kmer"])
    first = open_index(database, "kmer", None)
    assert open_index(database, "kmer", None) is first
    build_index(database, "kmer", volume_bases=700)
    assert open_index(database, "kmer", None).volumes > first.volumes
    index_path(database, "kmer", None).unlink()
    with pytest.raises(DatabaseError, match="has no kmer index"):
        open_index(database, "kmer", None)


@pytest.mark.parametrize("seeder", ["scan", *INDEX_KINDS])
def test_no_hit_comes_from_damaged_bases_even_in_a_large_database(tmp_path, seeder, monkeypatch):
    rng = np.random.default_rng(2)
    subjects = [random_dna(rng, 4000) for _ in range(2)]
    bits = indexed(tmp_path, subjects, block_size=4000).blocks[1].two_bit.bits.tobytes()
    whole = (tmp_path / "db.lwdb").read_bytes()
    replace(tmp_path / "db.lwdb", whole.replace(bits, bits[:500] + bytes([bits[500] ^ 1]) + bits[501:]))

    def hits(subject):
        return report(records([subject[1900:2100]]), open_database(tmp_path / "db", BLASTN), seeder=seeder).count(b"\n")

    with pytest.raises(DatabaseError, match="checksum"):
        hits(subjects[0])
    monkeypatch.setattr(searcher, "_CHECKED_BASES", 0)
    with pytest.raises(DatabaseError, match="checksum"):
        hits(subjects[1])
    assert seeder == "scan" or hits(subjects[0]) == 1


@pytest.mark.parametrize(
    ("word_size", "bases", "winners"), [(28, 10**3, 3), (28, 10**5, 3), (28, 10**7, 0), (11, 10**5, 0)]
)
def test_against_a_billion_bases_indexes_are_expected_to_win_only_for_few_long_words(word_size, bases, winners):
    scan = cheapest_plan(word_size, 2 * bases, 10**9, True).nanoseconds
    kinds = [kind for kind in KINDS.values() if word_size >= kind.shortest_word]
    assert sum(kind.nanoseconds(word_size, 2 * bases, 10**9, 15) < scan for kind in kinds) == winners
