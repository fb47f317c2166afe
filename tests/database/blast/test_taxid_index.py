"""The taxid index of version 5, against scanning the headers."""

import random
import shutil
import subprocess

import numpy as np
import pytest

from longword.database.blast import lmdb, taxid_index
from longword.database.blast.volume import BlastVolume
from longword.database.filters.selection import TaxidFilter, filtered
from longword.database.reader import open_database
from longword.sequences.programs import DNA, PROTEIN
from tests.blast_oracle import needs_blast
from tests.database.blast_samples import PROGRAMS
from tests.evaluation.samples import SHARED


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Several volumes of each molecule, with merged entries, some without taxids, and tables of several levels."""
    folder, generator = tmp_path_factory.mktemp("indexed"), random.Random(1)
    ids = [[f"s{number}x{copy}" for copy in range(generator.choice([1, 1, 2, 3]))] for number in range(1500)]
    titles = ("\1".join(f"{name} a title" for name in names) for names in ids)
    (folder / "in.fa").write_text("".join(f">{title}\n{'ACGT' * 20}\n" for title in titles))
    taxids = {name: generator.randrange(1, generator.choice([5, 5000])) for names in ids for name in names}
    (folder / "map").write_text("".join(f"{name} {taxid}\n" for name, taxid in taxids.items() if taxid % 7))
    for molecule in PROGRAMS:
        command = f"makeblastdb -in in.fa -dbtype {molecule} -out db -parse_seqids -taxid_map map -max_file_sz 40KB"
        subprocess.check_output(command.split(), cwd=folder)
    return folder


def agree(database, monkeypatch):
    monkeypatch.setattr(taxid_index, "_AT_ONCE", 64)
    monkeypatch.setattr(lmdb, "_LEAVES_AT_ONCE", 2)
    generator, volumes = random.Random(2), database.sources
    present = np.unique(np.concatenate([taxids for volume in volumes for _, taxids in volume.taxids()])).tolist()
    for count in (0, 1, 3, len(present) // 2, len(present) - 1, len(present)):
        for taxids in ([*generator.sample(present, min(count, len(present))), 123_456_789], present[:count]):
            for negative in (False, True):
                chosen = TaxidFilter(taxids, negative=negative)
                expected = [chosen._scan(volume).tolist() for volume in volumes]
                with monkeypatch.context() as patch:
                    patch.setattr(BlastVolume, "taxids", None)
                    assert [flags.tolist() for flags in chosen.flags(volumes)] == expected


@needs_blast
@pytest.mark.parametrize(("name", "molecule"), [("db", PROTEIN), ("db", DNA), ("db.02", PROTEIN)])
def test_the_index_agrees_with_the_headers(made, name, molecule, monkeypatch):
    agree(open_database(made / name, PROGRAMS[molecule]), monkeypatch)


@pytest.mark.parametrize("name", ["cases/leaf-taxids/wp_nr_v5", "data/nr_10k/nr_10k"])
def test_ncbi_s_indexes_agree_with_the_headers(name, monkeypatch):
    if not (SHARED / name).parent.exists():
        pytest.skip("needs an extract of nr")
    agree(open_database(SHARED / name), monkeypatch)


@needs_blast
@pytest.mark.parametrize("suffix", ["pdb", "ptf", "pto", "pot"])
def test_without_a_sound_index_the_headers_are_read(made, tmp_path, suffix, caplog):
    def kept():
        return filtered(open_database(tmp_path / "db"), TaxidFilter(range(2, 5000), negative=True)).fingerprint

    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    path, generator = tmp_path / f"db.{suffix}", random.Random(3)
    expected, data = kept(), path.read_bytes()
    path.unlink()
    assert kept() == expected and not caplog.text
    path.write_bytes(data[:100])
    assert kept() == expected and f"db.{suffix} is damaged" in caplog.text
    used = np.flatnonzero(np.frombuffer(data[:30_000], np.uint8)).tolist()
    for _ in range(30):  # there are no checksums, so other damage can only be kept from crashing
        changed = bytearray(data)
        for position in generator.sample(used, 5):
            changed[position] = generator.randrange(256)
        path.write_bytes(changed)
        assert kept()
