"""Masks of proteins, and the case of FASTA files."""

import random
import subprocess
from itertools import pairwise

import numpy as np
import pytest

from longword import read_subjects
from longword.database.reader import database_from_fasta, database_from_records, open_database
from longword.makedb.build import make_database
from longword.sequences.programs import BLASTP, TBLASTN
from longword.sequences.reader import read_records
from tests.blast_oracle import needs_blast
from tests.database.blast_samples import flags_of


def masked(database, name):
    """For each sequence, whether each letter is masked."""
    found = []
    for block in database.blocks:
        letters, starts = block.sequences
        flags = flags_of(block.mask(name), len(letters)).astype(bool)
        found += [flags[start : end - 1].tolist() for start, end in pairwise(starts)]
        assert flags.sum() == sum(map(sum, found[block.first :]))  # no sentinel is
    return found


def case_of(texts):
    return [[letter.islower() for letter in text] for text in texts]


@pytest.fixture
def texts(tmp_path):
    generator = random.Random(5)

    def piece():
        text = "".join(generator.choices(generator.choice(["ACDEFGHIKLMNPQRSTVWY", "QQP"]), k=30))
        return generator.choice([text, text.lower()])

    texts = ["".join(piece() for _ in range(generator.randint(1, 5))) for _ in range(30)]
    (tmp_path / "p.fa").write_text("".join(f">p{number}\n{text}\n" for number, text in enumerate(texts)))
    return texts


def test_the_case_is_a_mask_of_the_whole_and_of_every_part(texts, tmp_path):
    stored = open_database(make_database([tmp_path / "p.fa"], tmp_path / "db", masks=["lowercase"], block_size=1500))
    stored.verify()
    in_memory = read_subjects((tmp_path / "p.fa").read_text())._contents
    for database in (stored, stored.split(700), database_from_fasta(tmp_path / "p.fa"), in_memory):
        assert database.masks == ("lowercase",) and masked(database, "lowercase") == case_of(texts)
        assert masked(database.subset(np.arange(1, 30, 3)), "lowercase") == case_of(texts[1::3])


@pytest.mark.parametrize("program", [BLASTP, TBLASTN])
def test_the_case_of_a_fasta_file_has_a_fingerprint_of_its_own(tmp_path, program):
    fingerprints = []
    for text in ("ACGTAC", "ACgtAC", "acGTAC"):
        (path := tmp_path / "s.fa").write_text(f">s\n{text}\n")
        molecule, database = program.subject_molecule, database_from_fasta(path, program)
        plain = database_from_records(read_records(path, molecule=molecule), "s", molecule=molecule)
        assert database.fingerprint == plain.fingerprint
        fingerprints.append(database.mask_fingerprint("lowercase"))
    assert fingerprints[0] is None and len(set(fingerprints)) == 3


@needs_blast
def test_segmasker_s_mask_is_read_and_converted(texts, tmp_path):
    def run(command):
        return subprocess.check_output(command.split(), cwd=tmp_path, text=True)

    (tmp_path / "p.fa").write_text((tmp_path / "p.fa").read_text().upper())
    run("segmasker -in p.fa -parse_seqids -outfmt maskinfo_asn1_bin -out seg.asn")
    run("makeblastdb -in p.fa -dbtype prot -parse_seqids -mask_data seg.asn -out masked")
    expected = case_of(
        "".join(record.splitlines()[1:]) for record in run("segmasker -in p.fa -outfmt fasta").split(">")[1:]
    )
    database = open_database(tmp_path / "masked", block_size=1500)
    assert any(map(any, expected)) and database.mask_named("21") == database.mask_named("seg") == "seg"
    assert masked(database, "seg") == expected
    assert masked(database.subset(np.arange(0, 30, 2)), "seg") == expected[::2]
    assert masked(open_database(make_database(database, tmp_path / "ours")), "seg") == expected
