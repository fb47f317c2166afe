"""Sources other than paths, progress, the choice of molecule, and the limits."""

import gzip
import io
import itertools
import os
import random
import re
import sys

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from longword.errors import InputError
from longword.sequences import limits, text
from longword.sequences.alphabet import decode
from longword.sequences.bases import decode_bases
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.reader import read_either, read_records
from longword.sequences.sources import Progress, Text
from tests.sequences.test_fasta import CLEAN, RECORDS, contents
from tests.sequences.test_formats import FASTQ, GENBANK, QUALITIES, READS


class Feed(io.RawIOBase):
    """A raw file that gives each of its parts in reads of its own, and counts what it has given."""

    def __init__(self, parts):
        self._parts, self._part, self.given = iter(parts), io.BytesIO(), 0

    def readinto(self, buffer):
        while not (count := self._part.readinto(buffer)) and (part := next(self._parts, None)):
            self._part = io.BytesIO(part)
        self.given += count
        return count


def parsed(content, form="fasta"):
    return SeqIO.parse(io.StringIO(content), form)


SOURCES = {
    "str": lambda: Text(CLEAN.decode()),
    "str with CR": lambda: Text(CLEAN.decode().replace("\n", "\r")),
    "compressed bytes": lambda: Text(gzip.compress(CLEAN)),
    "binary file": lambda: io.BytesIO(CLEAN),
    "text file": lambda: io.StringIO(CLEAN.decode()),
    "gzip.open": lambda: gzip.open(io.BytesIO(gzip.compress(CLEAN))),
    "short reads": lambda: Feed(bytes([byte]) for byte in gzip.compress(CLEAN)),
    "SeqRecords": lambda: parsed(CLEAN.decode()),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_reads_as_the_file(kind):
    source = SOURCES[kind]()
    assert contents(source) == RECORDS
    assert not getattr(source, "closed", False)


def test_seqrecords_get_titles_qualities_and_the_checks(caplog):
    assert contents(SeqRecord(Seq("mk-v"), "a", description="b\nc")) == [("a b c", "MKV")]
    assert contents([SeqRecord(Seq("MKV")), SeqRecord(Seq(None, 5), "b")]) == [("Query_1", "MKV"), ("b", "")]
    assert ["gap" in caplog.messages[0], "record 2 (b): the sequence is empty" in caplog.messages[1]] == [True, True]
    assert [record.quality.decode() for record in read_records(parsed(FASTQ, "fastq"), molecule=DNA)] == QUALITIES


def closed_file():
    with io.BytesIO(CLEAN) as file:
        return file


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([SeqRecord(Seq("MK?"), "a")], r"the records, record 1 \(a\): '\?' is not an amino acid"),
        ([SeqRecord(Seq("ACGT" * 20), "a")], "holds DNA"),
        (["MKV"], "record 1: str is not a SeqRecord"),
        (None, "NoneType is not a SeqRecord"),
        (Text(">a\nM?", "pasted"), r"pasted, record 1 \(a\), line 2"),
        (closed_file(), "cannot read the stream: it is closed"),
        (gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(CLEAN)[:-20])), "cannot read the stream"),
    ],
)
def test_a_bad_source_is_an_input_error(source, message):
    with pytest.raises(InputError, match=message):
        contents(source)


def test_progress_counts_the_stored_bytes_of_all_files(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 4096)
    letters = ">\n" + "".join(random.Random(1).choices("MKLE\n", k=600_000)).replace("\nMK", "\n>")
    paths = [tmp_path / "a", tmp_path / "b"]
    paths[0].write_text(letters)
    paths[1].write_bytes(gzip.compress(letters.encode(), 1))
    progress = Progress()
    seen = [progress.consumed for _ in read_records(*paths, progress=progress)]
    assert seen == sorted(seen) and seen[0] < progress.size / 4
    assert progress.consumed == progress.size == sum(path.stat().st_size for path in paths)


def test_a_pipe_has_no_size():
    reader, writer = os.pipe()
    os.write(writer, CLEAN)
    os.close(writer)
    progress = Progress()
    with open(reader, "rb") as file:
        assert contents(file, progress=progress) == RECORDS
    assert progress == Progress(len(CLEAN), None)


@pytest.mark.parametrize("content", [FASTQ, GENBANK, "".join(f">{t}\n;remark\n{bases}\n" for t, bases in READS)])
def test_dna_is_recognised_without_losing_standard_input(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content.encode() * 300)))
    molecule, records = read_either("-")
    assert (molecule, [(record.title, decode_bases(record.letters)) for record in records]) == (DNA, READS * 300)


def test_proteins_are_recognised_and_doubt_gets_a_warning(caplog):
    molecule, records = read_either(Text(b">peptide\nGTGG\n" + CLEAN))
    assert (molecule, [(record.title, decode(record.letters)) for record in records][1:]) == (PROTEIN, RECORDS)
    assert not caplog.messages
    assert read_either(Text("GTGG"))[0] == DNA
    assert "too few" in caplog.text


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b">a\nMKV\n>b ", r"record 2 \(b\), line 3"),
        (b";", "line 1"),
        (b"@a ", "line 1"),
        (b"LOCUS       a\nDEFINITION ", "line 2"),
    ],
)
def test_an_endless_line_is_refused_at_the_limit(start, message):
    feed = Feed(itertools.chain([start], itertools.repeat(b"x" * 65536)))
    with pytest.raises(InputError, match=f"{message}: the title or line has over 50,000,000 bytes"):
        contents(feed)
    assert feed.given < 1.05 * limits.LONGEST_LINE


def test_a_title_of_megabytes_is_kept():
    title = "merged title\x01" * 400_000 + "end"
    assert contents(Text(f">a\nMKV\n>{title}\nMKV\n")) == [("a", "MKV"), (title, "MKV")]


@pytest.mark.parametrize("line", [b"ACGT", b"ACGT\n"])
@pytest.mark.parametrize("start", [b">a\n", b"@a\nA\n", GENBANK[: GENBANK.index("\nORIGIN") + 8].encode()])
def test_an_endless_sequence_is_refused_at_the_limit(monkeypatch, start, line):
    monkeypatch.setattr(limits, "LONGEST_SEQUENCE", 300_000)
    monkeypatch.setattr(limits, "LONGEST_LINE", 2_000_000)
    feed = Feed(itertools.chain([start], itertools.repeat(line * 10_000)))
    with pytest.raises(InputError, match=r"over (300,000 letters|2,000,000 bytes)"):
        list(read_records(feed, molecule=DNA))
    assert feed.given < 3_000_000


def test_sequences_are_counted_across_inputs(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SEQUENCES", 2 * len(RECORDS))
    assert len(list(read_records(*[Text(CLEAN)] * 2))) == limits.MOST_SEQUENCES
    with pytest.raises(InputError, match=r"record 1 .*over 8 sequences; split"):
        list(read_records(*[Text(CLEAN)] * 3))


def plain_records(content):
    for entry in content.split(">")[1:]:
        title, _, body = entry.partition("\n")
        letters = re.sub(r"(?m)^;.*|[^A-Za-z]", "", body)
        lower_case = [list(run.span()) for run in re.finditer("[a-z]+", letters)]
        letters = letters.upper()
        yield title, letters.replace("U", "T"), lower_case, "U" in letters and "T" not in letters


@pytest.mark.parametrize("size", [1, 3, 40, 1 << 18])
def test_records_and_warnings_do_not_depend_on_where_the_text_is_cut(monkeypatch, caplog, size):
    generator = random.Random(3)
    parts = ["ACGT" * 5, "GGCA", "acg", "U", "u", "N", "\n", "\n", "\n;note\n", " 12", "-", ".", ".\n"]
    for _ in range(30):
        used = generator.sample(parts, 5)
        bodies = ["".join(generator.choices(used, k=generator.randrange(9))) for _ in range(40)]
        content = "".join(f">{generator.randrange(2000)} x\n{body}\n" for body in bodies)
        outcomes = []
        for chunk_bytes in (size, 100):
            monkeypatch.setattr(text, "CHUNK_BYTES", chunk_bytes)
            monkeypatch.setattr(text, "_LONG_LINE", max(chunk_bytes, 8))
            caplog.clear()
            records = read_records(Text(content), molecule=DNA, keep_case=True)
            found = [(r.title, decode_bases(r.letters), r.lower_case.tolist(), r.is_rna) for r in records]
            assert found == list(plain_records(content))
            outcomes.append(sorted(caplog.messages))
        assert outcomes[0] == outcomes[1]
