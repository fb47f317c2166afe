"""The passes that find ids and taxids, against decoding every defline."""

import random

import numpy as np
import pytest

from longword.database.blast import header_scan, headers
from longword.database.filters.selection import IdFilter, TaxidFilter, filtered, find, names_of
from longword.database.reader import open_database
from longword.database.source import Storage
from longword.makedb.build import make_database
from longword.sequences.programs import DNA, PROTEIN
from tests.database.blast_samples import first_ids, sample
from tests.database.test_deflines import AS_BLAST_PRINTS, crafted_header


@pytest.fixture(params=["parsed4", "plain5", "volumes", "merged", "dna", "converted", "ours", "ours, parsed"])
def database(request, tmp_path, monkeypatch):
    monkeypatch.setattr(header_scan, "_AT_ONCE", 3)
    if request.param == "converted":
        return open_database(make_database(sample("merged"), tmp_path / "db"))
    if request.param.startswith("ours"):
        (fasta := tmp_path / "db").write_text(
            "".join(f">{row[0]} OX={n % 3}\nMKVLE\n" for n, row in enumerate(AS_BLAST_PRINTS))
        )
        return open_database(make_database([fasta], fasta, parse_seqids="parsed" in request.param, block_size=560))
    return sample(*(("parsed5", DNA) if request.param == "dna" else (request.param, PROTEIN)))


def all_deflines(database):
    return [database.deflines(ordinal) for ordinal in range(database.size)]


def test_a_sequence_is_found_by_each_of_its_names(database):
    for ordinal, deflines in enumerate(all_deflines(database)):
        names = [name.strip() for defline in deflines for name in names_of(defline)]
        assert find(database, [*names, "absent"]) == {**{name: [ordinal] for name in names}, "absent": []}


@pytest.mark.parametrize("negative", [False, True])
def test_filters_keep_what_their_test_passes(database, negative):
    generator, everything = random.Random(1), all_deflines(database)
    flat = [defline for deflines in everything for defline in deflines]
    for _ in range(10):
        some = generator.sample(flat, generator.randrange(len(flat)))
        for chosen in (
            IdFilter([generator.choice(names_of(defline)) for defline in some], negative=negative),
            TaxidFilter([defline.taxid for defline in some], negative=negative),
        ):
            expected = [kept for deflines in everything if (kept := tuple(filter(chosen.passes, deflines)))]
            assert all_deflines(filtered(database, chosen)) == expected


def test_versions_names_and_gis():
    database = sample("parsed5")
    for listed, expected in [("NP_000001", 1), ("NP_000001.1", 0), ("129295", 1), ("AATM_RABIT", 1), ("my_protein", 0)]:
        assert len(first_ids(filtered(database, IdFilter([listed])))) == expected


def test_leaf_taxids_are_scanned_as_they_are_decoded():
    data = crafted_header((1, 5, 0, [7, 300, 9]), (2, 6, 0, []), (3, 0, 0, [0, 8]), (4, 0, 0, []))
    storage, offsets = Storage(np.frombuffer(data, np.uint8), None, "db"), np.array([0, len(data)])
    ((_, scanned),) = header_scan.scan_taxids(storage, offsets)
    decoded = [taxid for defline in headers.decode(data) for taxid in defline.taxids]
    assert scanned.tolist() == decoded == [5, 7, 300, 9, 6, 8, 0]
