"""Subsets, splits, masks and fingerprints of our own format."""

import random

import numpy as np
import pytest

from longword.database.reader import database_from_records, open_database
from longword.database.two_bit import pack_bases
from longword.errors import OptionError
from longword.makedb.build import make_database
from longword.sequences.bases import encode_bases
from longword.sequences.dust import DustParameters, dust_runs
from longword.sequences.packed import Record, pack
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.window_masker import WindowMasker
from tests.database.blast_samples import flags_of, letters_by_block
from tests.database.lwdb.test_dna import random_dna
from tests.database.samples import random_records, split_ids
from tests.families import with_whole_order


@pytest.fixture(scope="module")
def dna_fasta(tmp_path_factory):
    generator, path = random.Random(2), tmp_path_factory.mktemp("dna") / "dna.fa"
    repeat = "".join(generator.choices("ACGT", k=60))

    def piece():
        text = generator.choice([random_dna(generator, 2), repeat, "".join(generator.choices("ACGT", k=150))])
        return generator.choice([text, text.lower()])

    texts = ["".join(piece() for _ in range(generator.choice([0, 1, 4]))) for _ in range(40)]
    texts += ["".join(generator.choices("ACGT", k=6000)) + "CA" * 200]
    path.write_text("".join(f">s{number}\n{text}\n" for number, text in enumerate(texts)))
    return path


@pytest.fixture(scope="module", params=[PROTEIN, DNA])
def database(request, dna_fasta):
    if request.param == DNA:
        made = make_database([dna_fasta], dna_fasta, molecule=DNA, masks=["lowercase", "dust"], block_size=3000)
        return open_database(made, None)
    records = [
        record._replace(letters=record.letters.repeat(1 + n % 2 * 5)) for n, record in enumerate(random_records())
    ]
    return database_from_records(records, "title", 5000)


def check_blocks(database):
    """Gathered arrays equal those that packing the sequences gives."""
    for block in database.blocks:
        sequences = [database.record(block.first + number).letters for number in range(block.size)]
        is_dna = database.molecule == DNA
        assert np.array_equal(
            block.two_bit.bits if is_dna else block.sequences.letters,
            pack_bases(np.concatenate(sequences)).bits if is_dna else pack(sequences).letters,
        )
        assert (block.residues, block.longest) == (sum(map(len, sequences)), max(map(len, sequences)))


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 1])
def test_a_subset_has_the_chosen_sequences(database, share):
    keep = np.random.default_rng(1).random(database.size) < share
    subset, ordinals, everything = database.subset(keep), np.flatnonzero(keep), letters_by_block(database)
    assert letters_by_block(subset) == [everything[ordinal] for ordinal in ordinals]
    assert split_ids(subset, range(subset.size)) == split_ids(database, ordinals)
    assert (subset.residues, subset.stem) == (sum(map(database.length_of, ordinals)), None)
    assert subset.fingerprint == database.subset(ordinals[::-1]).fingerprint != database.fingerprint
    assert letters_by_block(subset.subset(np.arange(subset.size)[1::2])) == letters_by_block(subset)[1::2]
    check_blocks(subset)


@pytest.mark.parametrize("most", [1, 900, 1500, 10**6])
def test_a_split_is_the_same_database_in_smaller_blocks(database, most):
    split = database.split(most)
    assert letters_by_block(split) == letters_by_block(database)
    assert (split.size, split.fingerprint, split.stem) == (database.size, database.fingerprint, database.stem)
    for block in split.blocks:
        assert block.size == 1 or (block.residues if split.molecule == DNA else len(block.sequences.letters)) <= most
    assert (len(split.blocks) == len(database.blocks)) == (most == 10**6)
    check_blocks(split)


def test_the_word_order_changes_no_fingerprint_and_a_split_has_none():
    ordered = with_whole_order(random_records())
    assert ordered.fingerprint == database_from_records(random_records(), "other").fingerprint
    assert ordered.blocks[0].word_order is not None and ordered.split(10**6).blocks[0].word_order is None
    with pytest.raises(OptionError):
        ordered.split(0)


def test_the_fingerprint_follows_sequences_titles_and_masks(tmp_path):
    fingerprints = set()
    for text, masks in [
        (">a\nACgt", []),
        (">b\nACgt", []),
        (">a\nACga", []),
        *((f">a\n{s}", ["lowercase"]) for s in ("ACgt", "acGT")),
    ]:
        (tmp_path / "in.fa").write_text(text)
        made = make_database([tmp_path / "in.fa"], tmp_path / "db", molecule=DNA, masks=masks)
        fingerprints.add(open_database(made, None).fingerprint)
    assert len(fingerprints) == 5


def test_stored_masks_are_the_maskers_and_the_case(dna_fasta, tmp_path):
    masks = ["lowercase", "dust", "window"]
    database = open_database(
        make_database([dna_fasta], tmp_path / "db", molecule=DNA, masks=masks, block_size=3000), None
    )
    assert database.masks == tuple(masks) and len(database.blocks) > 1
    masker = WindowMasker(database.residues)
    for block in database.blocks:
        masker.count(*block.bases())
    for block in database.blocks:
        assert np.array_equal(np.column_stack(block.mask("dust")), dust_runs(*block.bases(), DustParameters()))
        assert np.array_equal(np.column_stack(block.mask("window")), masker.runs(*block.bases()))
    case = np.concatenate([flags_of(block.mask("lowercase"), block.residues) for block in database.blocks])
    assert case.tolist() == [
        base.islower() for line in dna_fasta.read_text().split() if line[0] != ">" for base in line
    ]
    assert all(any(len(block.mask(name).starts) for block in database.blocks) for name in masks)


def test_rna_is_remembered():
    records = [Record(name, encode_bases("ACGT"), is_rna=name == "rna") for name in ("dna", "rna", "dna2")]
    database = database_from_records(records, "title", molecule=DNA)
    assert [database.is_rna(ordinal) for ordinal in range(3)] == [False, True, False]
    assert database.subset(np.array([1])).record(0).is_rna
