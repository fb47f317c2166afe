"""FASTQ and GenBank in place of FASTA."""

import gzip
import io
import itertools
import random

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord

from longword.errors import InputError
from longword.sequences import text
from longword.sequences.alphabet import decode
from longword.sequences.bases import decode_bases
from longword.sequences.entries import Origin, pieces
from longword.sequences.formats import fastq, flat_file
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.reader import read_records
from longword.sequences.sources import Text

RANDOM = random.Random(1)
READS = [
    (f"r{number}.1 a read {'of some note ' * 4 * number}here", "".join(RANDOM.choices("ACGTN", k=length)))
    for number, length in enumerate([150, 7, 61, 300])
]
QUALITIES = ["".join(RANDOM.choices("@+!~I>;", k=len(bases))) for _, bases in READS]


def as_fastq(width=1000):
    def wrapped(letters):
        return "".join(f"{letters[start : start + width]}\n" for start in range(0, len(letters), width))

    pairs = zip(READS, QUALITIES, strict=True)
    return "".join(f"@{title}\n{wrapped(bases)}+\n{wrapped(quality)}" for (title, bases), quality in pairs)


def as_genbank(records=READS, molecule="DNA"):
    def record(title, letters):
        name, description = title.split(None, 1)
        feature = SeqFeature(SimpleLocation(0, 3), type="CDS", qualifiers={"translation": ["MEEPQ"]})
        annotations = {"molecule_type": molecule, "comment": "ORIGIN unknown"}
        return SeqRecord(Seq(letters), name, "locus", description, features=[feature], annotations=annotations)

    file = io.StringIO()
    SeqIO.write([record(*each) for each in records], file, "genbank")
    return file.getvalue()


FASTQ, GENBANK = as_fastq(), as_genbank()
SAME_AS_FASTA = {
    "FASTQ": FASTQ,
    "wrapped FASTQ": as_fastq(5),
    "FASTQ with CRLF and blank lines": "\r\n" + FASTQ.replace("\n@r", "\n\n@r").replace("\n", " \r\n"),
    "FASTQ with repeated titles": FASTQ.replace("\n+\n", "\n+r a read\n").rstrip(),
    "FASTQ with dots": FASTQ.replace("N", "."),
    "FASTQ in UTF-16": FASTQ.encode("utf-16-le"),
    "compressed FASTQ": gzip.compress(FASTQ.encode()),
    "GenBank": GENBANK,
    "GenBank with CRLF": GENBANK.replace("\n", "\r\n").replace("//", "//\n"),
    "GenBank from a web page": GENBANK.replace(" ", "\xa0"),
    "GenBank with control characters": GENBANK.replace("unknown", "\x1b[1m\0").replace("DEF", "\x1b[0mDEF"),
    "GenBank release": "GBBCT1.SEQ          Genetic Sequence Data Bank\n    4 loci\n\n" + GENBANK,
    "GenBank with a shifted LOCUS line": GENBANK.replace("locus ", "a_locus_with_a_very_long_name "),
    "compressed GenBank": gzip.compress(GENBANK.encode()),
}


def read(content, molecule=DNA, **options):
    return list(read_records(Text(content, "in"), molecule=molecule, **options))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [17, 1 << 18])
@pytest.mark.parametrize("kind", SAME_AS_FASTA)
def test_same_as_fasta(caplog, monkeypatch, kind, size):
    for module, name in [(text, "CHUNK_BYTES"), (fastq, "_BATCH_BYTES"), (flat_file, "_PIECE_BYTES")]:
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr(text, "_LONG_LINE", max(size, 50))  # the words that tell the format stay in one run
    records = read(SAME_AS_FASTA[kind], keep_case=True)
    assert [(record.title, decode_bases(record.letters)) for record in records] == READS
    qualities = [quality.encode() if "FASTQ" in kind else None for quality in QUALITIES]
    assert [record.quality for record in records] == qualities
    assert not caplog.messages and not any(len(record.lower_case) for record in records)


def test_genpept():
    (record,) = read(as_genbank([("NP_1.2 a protein", "MEEPQSDPSV")], "protein"), PROTEIN)
    assert (record.title, decode(record.letters)) == ("NP_1.2 a protein", "MEEPQSDPSV")


def test_a_genbank_record_without_letters_is_empty(caplog):
    first = GENBANK[: GENBANK.index("\nORIGIN")]
    assert [len(record.letters) for record in read(f"{first}\nCONTIG      join(A1.1:1..150)\n//\n")] == [0]
    assert "record 1 (r0.1), line 1: the sequence is empty" in caplog.text


def test_qualities_follow_their_letters():
    empty, gapped = read("@empty\n\n+\n\n@gapped\nAC-G\nT\n+\n12345\n")
    assert (empty.quality, decode_bases(gapped.letters), gapped.quality) == (b"", "ACGT", b"1245")


def line_of(content, part):
    return content[: content.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("@a\nACGT\n+\nIIII\n@b\nACGT\n", r"record 2 \(b\), line 6: .*no '\+' line.*cut short"),
        ("@a\nACGT\n+\nII", r"record 1 \(a\), line 4: .*4 letters.*cut short"),
        ("@a\nACGT\n+\nIIIII\n", "line 4: .*one quality"),
        ("@a\nACGT\n+\nIII\n@b\nACGT\n+\nIIII\n", r"record 1 \(a\), line 5: .*one quality"),
        ("@a\nACGT\n@b\nACGT\n+\nIIII\n", r"\(a\), line 3: the '\+' line"),
        ("@a\nACGT\n+\nIIII\n>b\nACGT\n", "record 2, line 5: .*must start with '@'"),
        ("@a\nACGT\n+\nI II\n", "line 4: ' ' is not a quality"),
        ("\n@a\nAC\nG?\n+\nIIII\n", r"\(a\), line 4: '\?' is not a base"),
        (GENBANK[:-30], r"record 4 \(r3.1\), line \d+: .*cut short"),
        (GENBANK[:200], r"record 1 .*cut short"),
        (GENBANK.replace("//\n", "", 1), r"record 1 \(r0.1\), .*does not end with '//'"),
        (GENBANK + ">a\nACGT\n", "record 5, .*must start with LOCUS"),
        (GENBANK.replace("  61 ", "  61 ?", 1), rf"record 1 \(r0.1\), line {line_of(GENBANK, '  61 ')}: '\?'"),
    ],
    ids=lambda value: value[:25],
)
def test_a_mistake_is_located_and_has_a_remedy(content, message):
    with pytest.raises(InputError, match=f"^in, .*{message}") as failure:
        read(content)
    assert "; " in str(failure.value)


@pytest.mark.parametrize("kind", ["FASTQ", "wrapped FASTQ", "compressed FASTQ", "GenBank"])
@pytest.mark.damage
def test_mutated_files_give_valid_records_or_an_input_error(kind):
    generator, outcomes = random.Random(2), set()
    original = SAME_AS_FASTA[kind]
    for _ in range(400):
        data = bytearray(original.encode() if isinstance(original, str) else original)
        for _ in range(generator.randrange(3)):
            start = generator.randrange(len(data))
            new = generator.choice([b"", b"\n", b"@", b"+", b";", b"-", b" 1", generator.randbytes(1)])
            data[start : start + generator.choice([0, 1, 1, 30])] = new
        try:
            for record in read(bytes(data[: generator.choice([None, generator.randrange(len(data))])])):
                assert record.id and "-" not in decode_bases(record.letters)
                assert record.quality is None or len(record.quality) == len(record.letters)
            outcomes.add("read")
        except InputError as failure:
            assert "\n" not in str(failure)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_reads_that_are_taken_together_equal_those_taken_one_by_one(monkeypatch):
    draws, origin = random.Random(2), Origin("reads", InputError)
    lines = (as_fastq() * 6).encode().splitlines(keepends=True)
    changes = [b"", b"\n", b"@x\n", b"+\n", b"AC.T\n", b"AC-T \n", b"\x01\n", b"@\xc3\xa9 b \n"]

    def outcome(runs):
        try:
            return [piece for entry in fastq.parse(runs, 1, origin) for piece in pieces(entry)]
        except InputError as error:
            return str(error)

    refused = 0
    for _ in range(300):
        changed = list(lines)
        changed[draws.randrange(len(lines))] = draws.choice(changes)
        cuts = [0, *sorted(draws.sample(range(1, len(lines)), 5)), len(lines)]
        runs = [b"".join(changed[first:last]) for first, last in itertools.pairwise(cuts)]
        together = outcome(runs)
        with monkeypatch.context() as patch:
            patch.setattr(fastq, "_regular", lambda *_: None)
            assert together == outcome(runs)
        refused += isinstance(together, str)
    assert 100 < refused < 280
    assert len(fastq._regular([line.rstrip() for line in lines], 1).titles) == 24
