from pathlib import Path

from longword.cli.demo import QUERIES
from tests.database.blast_samples import FASTA, SAMPLES, copy_samples


def fields(outcome):
    return {line[:13].strip(): line[13:] for line in outcome.out.splitlines()}


def test_our_own_database_and_its_damage(longword):
    longword("makedb", "-in", FASTA["nucl"], "-dbtype", "nucl", "-out", "db", "-mask", "lowercase", "-taxid", 9606)
    outcome = longword("dbinfo", "-db", "db")
    expected = {"Title": "dna.fa", "Format": "Longword 2", "Sequences": "6", "Masks": "lowercase", "Taxa": "1"}
    assert outcome.code == 0 and fields(outcome).items() >= {**expected, "Verified": "all checksums"}.items()
    Path("db.lwdb").write_bytes(Path("db.lwdb").read_bytes().replace(b"a long gap", b"a lung gap"))
    outcome = longword("dbinfo", "-db", "db")
    assert (outcome.code, "Verified" in fields(outcome)) == (2, False) and "fails its checksum" in outcome.err
    assert longword("dbinfo", "-db", "db", "-no_verify").code == 0


def test_a_blast_database_and_its_damage(longword, tmp_path):
    copy_samples(tmp_path)
    assert "give -dbtype" in longword("dbinfo", "-db", "parsed4").err
    assert "give -dbtype prot" in longword("dbinfo", "-db", "merged", "-dbtype", "nucl").err
    found = fields(longword("dbinfo", "-db", "parsed4", "-dbtype", "prot"))
    assert found.items() >= {"Format": "BLAST 4", "Molecule": "protein", "Sequences": "8", "Taxa": "4"}.items()
    Path("parsed4.psq").write_bytes(b"\0\x63" + (SAMPLES / "parsed4.psq").read_bytes()[2:])
    outcome = longword("dbinfo", "-db", "parsed4", "-dbtype", "prot")
    assert outcome.code == 2 and "parsed4.psq is damaged" in outcome.err


def test_the_molecule_of_fasta_is_guessed(longword):
    outcomes = [longword("dbinfo", "-db", path) for path in (QUERIES, FASTA["nucl"])]
    assert [(fields(outcome)["Molecule"], outcome.messages) for outcome in outcomes] == [("protein", []), ("DNA", [])]


def test_indexes_are_listed_with_their_state(longword):
    def indexes(*flags):
        outcome = longword("dbinfo", "-db", "db", *flags)
        assert outcome.code == 0
        return [line[13:] for line in outcome.out.splitlines() if line[13:].startswith(("kmer,", "qgram,"))]

    longword("makedb", "-in", FASTA["nucl"], "-dbtype", "nucl", "-out", "db", "-mask", "lowercase")
    assert fields(longword("dbinfo", "-db", "db"))["Indexes"] == "none"
    longword("index", "-db", "db")
    longword("index", "-db", "db", "-kind", "qgram", "-mask", "lowercase")
    kmer, qgram = Path("db.kmer.lwix"), Path("db.lowercase.qgram.lwix")
    sound = [
        f"kmer, no mask: matches, {kmer.stat().st_size:,} bytes",
        f"qgram, mask lowercase: matches, {qgram.stat().st_size:,} bytes",
    ]
    assert indexes() == sound

    kmer.write_bytes(kmer.read_bytes()[:64] + b"\xff" + kmer.read_bytes()[65:])
    assert indexes("-no_verify") == sound
    assert indexes()[0].endswith("is damaged; rebuild it: longword index -db db -kind kmer")

    longword("makedb", "-in", FASTA["nucl"], "-dbtype", "nucl", "-out", "db")
    assert ["unusable" in line and "does not match" in line for line in indexes()] == [True, True]
