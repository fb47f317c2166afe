import random
from pathlib import Path

import numpy as np
import pytest

from longword.database import two_bit
from longword.database.reader import database_from_fasta, database_from_records, open_database
from longword.errors import DatabaseError, InputError, OptionError
from longword.makedb.build import make_database
from longword.sequences.bases import decode_bases, encode_bases
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, PROGRAMS, PROTEIN, TBLASTN
from tests.database.lwdb.test_format import VERSION_1, Editor, load

# Users keep their databases, so this file must open for ever. Never regenerate it.
STORED = Path(__file__).with_name("version1-dna.lwdb")
STORED_RECORDS = [
    ("all every letter", "ACGTRYSWKMBDHVN"),
    ("empty", ""),
    ("gap\trépété", "NNACGTA" + "N" * 70 + "TTGCA"),
    ("last in a block of its own", "ATGGCCATTGTAATGGGCCGCTGA"),
]
FASTA = {DNA: ">d\n" + "ACGT" * 20 + "\n", PROTEIN: ">p\nMSTNPKPQRKTKRNTNRRPQDVKFPGG\n"}


def contents(database):
    return [(title, decode_bases(codes)) for title, codes, *_ in map(database.record, range(database.size))]


def random_dna(generator, pieces):
    return "".join(
        "".join(generator.choices("ACGT", k=generator.randrange(40)))
        + generator.choice("NNNRYSWKMBDHV") * generator.choice([0, 1, 1, 2, 63, 64, 300])
        for _ in range(pieces)
    )


@pytest.mark.parametrize(("block_size", "chunk"), [(None, 1 << 18), (None, 64), (1, 128), (1000, 256)])
def test_every_base_comes_back(block_size, chunk, monkeypatch):
    monkeypatch.setattr(two_bit, "_CHUNK", chunk)
    generator = random.Random(chunk)
    texts = [random_dna(generator, generator.choice([0, 1, 1, 3, 20])) for _ in range(40)]
    records = [Record(f"s{number} title", encode_bases(text)) for number, text in enumerate(texts)]
    database = database_from_records(records, "title", block_size, molecule=DNA)
    database.verify()
    assert (database.molecule, database.residues) == (DNA, sum(map(len, texts)))
    assert database.longest == max(map(len, texts))
    assert contents(database) == [(record.title, text) for record, text in zip(records, texts, strict=True)]
    for ordinal, text in enumerate(texts):
        assert (database.title_of(ordinal), database.length_of(ordinal)) == (f"s{ordinal} title", len(text))
        for _ in range(20):
            start, end = generator.choices(range(len(text) + 3), k=2)
            assert decode_bases(database.bases(ordinal, start, end)) == text[start:end]
    for block in database.blocks:
        codes, starts = block.bases()
        assert list(map(decode_bases, np.split(codes, starts[1:-1]))) == texts[block.first :][: block.size]
        assert block.size == 1 or len(codes) <= (block_size or 1 << 26)
        assert not codes.flags.writeable


def test_a_base_takes_two_bits(tmp_path):
    (tmp_path / "in.fa").write_text(">a\n" + "ACGT" * 20_000 + "N" * 20_000)
    assert make_database([tmp_path / "in.fa"], tmp_path / "db", molecule=DNA).stat().st_size < 26_500


@pytest.mark.parametrize("code", [0, 16, 255])
def test_only_bases_can_be_stored(code):
    with pytest.raises(InputError, match="not a base"):
        database_from_records([Record("a", np.array([1, code], np.uint8))], "title", molecule=DNA)


def test_the_stored_file_opens():
    database = open_database(STORED, TBLASTN)
    database.verify()
    assert contents(database) == STORED_RECORDS
    assert (database.title, [block.first for block in database.blocks]) == ("DNA, format version 1", [0, 3])


def test_mutations_are_refused_or_change_nothing():
    data, generator = STORED.read_bytes(), random.Random(1)
    for position in range(len(data)):
        mutated = bytearray(data)
        mutated[position] ^= generator.randrange(1, 256)
        try:
            database = load(mutated)
            database.ids(np.arange(database.size))
            assert contents(database) == STORED_RECORDS
            assert data[position] == 0, "only padding may change unnoticed"
        except DatabaseError:
            pass


@pytest.mark.parametrize(
    ("name", "index", "value"),
    [
        ("base_starts", 0, 1),
        ("base_starts", 1, 1 << 20),
        ("base_starts", -1, 1 << 20),
        ("ambiguity_starts", 0, -1),
        ("ambiguity_starts", 1, 0),
        ("ambiguity_ends", 0, 0),
        ("ambiguity_ends", -1, 1 << 20),
        ("ambiguity_codes", 0, 16),
    ],
)
def test_wrong_values_are_refused_despite_good_checksums(name, index, value):
    editor = Editor(STORED)
    section = editor.section(name)
    editor.values(section).view(section["type"].decode())[index] = value
    with pytest.raises(DatabaseError, match="inconsistent"):
        load(editor.bytes()).verify()


@pytest.mark.parametrize("name", ["bases", "base_starts", "ambiguity_starts", "ambiguity_ends", "ambiguity_codes"])
def test_a_short_section_is_refused_despite_good_checksums(name):
    editor = Editor(STORED)
    editor.section(name)["length"] -= 8
    with pytest.raises(DatabaseError, match="inconsistent"):
        load(editor.bytes()).verify()


@pytest.mark.parametrize(
    ("program", "given", "right"),
    [
        ("blastp", DNA, "tblastn"),
        ("blastx", DNA, "blastn"),
        ("tblastn", PROTEIN, "blastp"),
        ("blastn", PROTEIN, "blastx"),
    ],
)
def test_the_wrong_molecule_names_the_right_program(tmp_path, program, given, right):
    fasta = tmp_path / "in.fa"
    fasta.write_text(FASTA[given])
    stored = STORED if given == DNA else VERSION_1
    for opener, path in [(open_database, stored), (open_database, fasta), (database_from_fasta, fasta)]:
        with pytest.raises(DatabaseError, match=f"use longword {right} "):
            opener(path, PROGRAMS[program])
        assert opener(path, PROGRAMS[right]).molecule == given


@pytest.mark.parametrize(("first", "second"), [(DNA, PROTEIN), (PROTEIN, DNA)])
def test_makedb_keeps_the_molecules_apart(tmp_path, first, second):
    for molecule, text in FASTA.items():
        (tmp_path / molecule).write_text(text)
    with pytest.raises(InputError, match=f"give -dbtype {first}$"):
        make_database([tmp_path / first], tmp_path / "db", molecule=second)
    before = make_database([tmp_path / first], tmp_path / "db", molecule=first).read_bytes()
    with pytest.raises(OptionError, match="choose another name with -out"):
        make_database([tmp_path / second], tmp_path / "db", molecule=second)
    assert (tmp_path / "db.lwdb").read_bytes() == before
    assert make_database([tmp_path / first], tmp_path / "db", molecule=first).read_bytes() == before
