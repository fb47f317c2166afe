import bz2
import codecs
import gzip
import io
import lzma
import os
import random
import sys
import threading

import pytest
from xopen import xopen

from longword.errors import DatabaseError, InputError
from longword.sequences import encoder, text
from longword.sequences.alphabet import decode
from longword.sequences.molecules import JUDGED_LETTERS
from longword.sequences.reader import read_records

RANDOM = random.Random(1)
RECORDS = [
    (f"sp|P{number}|NAME protein > {number}", "".join(RANDOM.choices("ACDEFGHIKLMNPQRSTVWY", k=length)))
    for number, length in enumerate([700, 1, 60, 333])
]


def fasta(width=60, line=lambda letters: letters, end="\n"):
    lines = []
    for title, letters in RECORDS:
        lines += [f">{title}", *(line(letters[start : start + width]) for start in range(0, len(letters), width))]
    return "".join(each + end for each in lines).encode()


def zstd(data):
    buffer = io.BytesIO()
    with xopen(buffer, "wb", format="zst", threads=0) as file:
        file.write(data)
    return buffer.getvalue()


CLEAN = fasta()
COMPRESSORS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": zstd}
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "CRLF": fasta(end="\r\n"),
    "CR": fasta(end="\r"),
    "BOM": codecs.BOM_UTF8 + CLEAN,
    "joined files with BOMs": CLEAN.replace(b">sp", codecs.BOM_UTF8 + b">sp"),
    "UTF-16": fasta(end="\r\n").decode().encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.decode().encode("utf-16-be"),
    "UTF-16 without BOM": CLEAN.decode().encode("utf-16-le"),
    "UTF-32": CLEAN.decode().encode("utf-32"),
    "compressed UTF-16": gzip.compress(CLEAN.decode().encode("utf-16")),
    "no final newline": CLEAN.rstrip(),
    "blank lines": b"\n \n" + fasta(end="\n\n"),
    "comments": b";first > line\n" + fasta(end="\n; a remark-able one!\n"),
    "lower case": fasta(line=str.lower),
    "one letter a line": fasta(width=1),
    "one line": fasta(width=1000),
    "spaces and numbers": fasta(line=lambda letters: f"  61 {letters[:10]}\t{letters[10:]} 120"),
    "no-break spaces": fasta(line=lambda letters: f"{letters}\xa0"),
    "indented": b"  " + CLEAN.replace(b"\n", b"\n \t"),
    "space before the id": CLEAN.replace(b">sp", b"> sp"),
    "final dot": fasta(width=1000, line=lambda letters: f"{letters}."),
    "parallel zstd": b"\x50\x2a\x4d\x18\x04\0\0\0size" + zstd(CLEAN),
    **{name: compress(CLEAN) for name, compress in COMPRESSORS.items()},
    **{f"{name} in parts": pack(CLEAN[:100]) + pack(CLEAN[100:]) + pack(b"") for name, pack in COMPRESSORS.items()},
}


def contents(path, **options):
    return [(record.title, decode(record.letters)) for record in read_records(path, **options)]


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "my protéins.gz"  # the name says nothing of the contents
        path.write_bytes(data)
        return contents(path, **options)

    return read


@pytest.mark.parametrize("kind", SAME_AS_CLEAN)
@pytest.mark.parametrize("chunk_bytes", [5, text.CHUNK_BYTES])
def test_untidy_files_read_as_the_clean_one(read, caplog, monkeypatch, kind, chunk_bytes):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk_bytes)
    assert read(SAME_AS_CLEAN[kind]) == RECORDS
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["clean", "UTF-16", *COMPRESSORS])
def test_a_pipe_that_delivers_a_byte_at_a_time(tmp_path, kind):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)

    def trickle():
        with open(pipe, "wb", buffering=0) as file:
            for byte in SAME_AS_CLEAN[kind]:
                file.write(bytes([byte]))

    threading.Thread(target=trickle, daemon=True).start()
    assert contents(pipe) == RECORDS


@pytest.mark.parametrize("kind", ["clean", "gzip"])
def test_standard_input(monkeypatch, kind):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAME_AS_CLEAN[kind])))
    assert contents("-") == RECORDS
    assert not sys.stdin.closed


def test_records_arrive_before_the_input_ends(monkeypatch):
    data = io.BytesIO(CLEAN * 2000)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(data))
    next(read_records("-"))
    assert data.tell() < len(data.getvalue()) / 4


def test_sequences_without_titles_are_numbered(read):
    assert read(b"\nMKVLLE\n>\nWWE") == [("Query_1", "MKVLLE"), ("Query_2", "WWE")]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("title", ["protéine “ß” €", "x" * 200 + "|y z", 'a\tb "c", <d> & \x01\x00e'])
def test_titles_are_kept_whole(read, title, encoding):
    assert read(f">{title}\nMKV\n".encode(encoding)) == [(title, "MKV")]


def test_stops_and_rare_letters_are_kept(read):
    assert read(b">a\nMK*UOJBZXuojbzx*\n") == [("a", "MK*UOJBZXUOJBZX*")]


def test_gaps_are_dropped_with_one_warning(read, caplog):
    assert read(b">a\nMKV\n--L..E\n>b\nW-W\n") == [("a", "MKVLE"), ("b", "WW")]
    (warning,) = caplog.messages
    assert "record 1 (a), line 3: gap" in warning


def test_blank_records_are_kept_with_a_warning(read, caplog):
    assert read(b">a\n>b\nXxX\n>c\nXMK\n>d") == [("a", ""), ("b", "XXX"), ("c", "XMK"), ("d", "")]
    expected = ["(a), line 1: the sequence is empty", "(b), line 2: the sequence is all X", "(d), line 6"]
    assert all(part in warning for part, warning in zip(expected, caplog.messages, strict=True))


def test_many_blank_records_are_counted_not_listed(read, caplog):
    assert len(read(b"".join(b">%d\n" % number for number in range(100)))) == 100
    assert len(caplog.messages) == 6
    assert "100 records" in caplog.messages[-1]


@pytest.mark.parametrize(
    "data", [b"", b"\n \r\n", b";only a comment", gzip.compress(b"", mtime=0), codecs.BOM_UTF16_LE]
)
def test_an_empty_file_has_no_records_and_a_warning(read, caplog, data):
    assert read(data) == []
    (warning,) = caplog.messages
    assert "no sequences" in warning


def test_duplicate_ids_are_kept_with_one_warning(read, caplog):
    assert len(read(b">a one\nMK\n>b\nMK\n>a two\nMK\n>b\nMK\n")) == 4
    (warning,) = caplog.messages
    assert "record 3 (a), line 5" in warning


def test_duplicate_ids_are_noticed_across_files(tmp_path, caplog):
    path = tmp_path / "a.fa"
    path.write_bytes(CLEAN)
    assert len(list(read_records(path, path))) == 2 * len(RECORDS)
    assert len(caplog.messages) == 1


def test_the_first_ids_are_remembered_past_the_bound(read, caplog, monkeypatch):
    monkeypatch.setattr(encoder, "_REMEMBERED_IDS", 3)
    monkeypatch.setattr(text, "CHUNK_BYTES", 20)
    read(b"".join(b">%d\nMKLE\n" % number for number in [*range(300), 200, 1]))
    (warning,) = caplog.messages
    assert "record 302 (1)" in warning


@pytest.mark.parametrize("bases", [b"ACGT", b"acgu", b"ACGTNNNNN", b"ACGT" * 5 + b"R"])
def test_dna_is_refused_before_any_record_is_given(tmp_path, bases):
    path = tmp_path / "reads.fa"
    path.write_bytes(b"".join(b">%d\n%s\n" % (number, bases) for number in range(20)))
    with pytest.raises(InputError, match=r"reads\.fa holds DNA.*translate"):
        next(read_records(path))


@pytest.mark.parametrize("letters", [b"GTGG", b"ACGTACGT", b"GA" * 500, b"N" * 500])
def test_doubtful_dna_is_read_with_a_warning(read, caplog, letters):
    assert read(b">a\n" + letters) == [("a", letters.decode())]
    (warning,) = caplog.messages
    assert "may hold DNA" in warning


def test_dna_is_judged_on_the_first_letters_together(read, caplog):
    assert len(read(b">peptide\nGTGG\n" + CLEAN)) == len(RECORDS) + 1
    assert len(read(b">a\n" + b"MKLE" * (JUDGED_LETTERS // 4) + b"\n>b\n" + b"ACGT" * 10 * JUDGED_LETTERS)) == 2
    assert not caplog.messages


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("chunk_bytes", [1, 7, text.CHUNK_BYTES])
def test_an_error_names_file_record_and_line(read, monkeypatch, end, chunk_bytes):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk_bytes)
    before = f";note{end}{end}".encode() + fasta(end=end) + f">bad one{end};why?{end}MKV{end}{end}".encode()
    line = before.count(end.encode()) + 1
    with pytest.raises(InputError, match=rf"protéins.gz, record 5 \(bad\), line {line}: '\?' is not an amino acid; "):
        read(before + b"MK?V")


REFUSED = [
    (b"@HD\tVN:1.6\n", "SAM"),
    (gzip.compress(b"\n##gff-version 3\n"), "GFF"),
    (b"PK\x03\x04\x14\x00", "Office document"),
    (b"{\\rtf1\\ansi >a", "word-processor"),
    (b"a.fa".ljust(257, b"\0") + b"ustar\x0000", "tar archive"),
    (b"\x7fELF\x02\x01\x01" + bytes(1000), "binary file"),
    (b"\x89LWDB\r\n\x1a\x01\0", "Longword database"),
    (b">a\nMKV>b\nMKV\n", "line 2: '>' is not at the start"),
    (b"MKV\nLLE\nA,B\n", r"\(Query_1\), line 3: ','"),
    (">a\nMKÉV\n".encode(), "'É' is not an amino acid"),
    (b">a\nMKV\0\0\0", r"'\\x00' is not an amino acid"),
    (SAME_AS_CLEAN["UTF-16"][:-1], "damaged UTF-16"),
    (SAME_AS_CLEAN["gzip"][:-8] + bytes(8), "damaged gzip"),
    *((SAME_AS_CLEAN[name][:-20], f"truncated {name}") for name in COMPRESSORS),
]


@pytest.mark.parametrize(("data", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause_and_a_remedy(read, data, cause):
    with pytest.raises(DatabaseError, match=rf"^[^\n]*protéins[^\n]*{cause}[^\n]*; [^\n]+\Z"):
        read(data, error=DatabaseError)


@pytest.mark.parametrize(("name", "remedy"), [("absent.fa", "check the path"), (".", "name a file in it")])
def test_a_path_that_cannot_be_read(tmp_path, name, remedy):
    with pytest.raises(InputError, match=remedy):
        contents(tmp_path / name)


@pytest.mark.damage
def test_mutated_files_give_valid_letters_or_an_input_error(read):
    generator = random.Random(2)
    outcomes = set()
    for original in SAME_AS_CLEAN.values():
        for _ in range(20):
            data = bytearray(original[: generator.choice([None, generator.randrange(1, len(original))])])
            data[generator.randrange(generator.choice([min(8, len(data)), len(data)]))] = generator.randrange(256)
            try:
                assert not any("-" in letters for _, letters in read(data))  # `decode` shows a bad code so
                outcomes.add("read")
            except InputError as failure:
                assert "\n" not in str(failure)
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}
