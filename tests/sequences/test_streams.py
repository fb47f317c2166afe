"""Damage in compressed files, and titles in each encoding."""

import gzip
import io
import lzma
import random
import tarfile

import pytest
from Bio import bgzf

from longword.database.taxonomy.taxdump import Taxdump
from longword.errors import InputError
from longword.evaluation.tables import read_evalues
from longword.profiles.files.pssm_reader import read_pssms
from longword.sequences import compression, text
from longword.sequences.sources import Progress, Text
from tests.sequences.test_fasta import CLEAN, COMPRESSORS, RECORDS, contents

BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003") + bytes(9)


def bgzip(data, block=300):
    file = io.BytesIO()
    writer = bgzf.BgzfWriter(fileobj=file)
    for start in range(0, len(data), block):
        writer.write(data[start : start + block])
        writer.flush()
    return file.getvalue() + BGZIP_END


def flipped(data, position):
    return data[:position] + bytes([data[position] ^ 16]) + data[position:][1:]


def streams(name, data=CLEAN):
    return [COMPRESSORS[name](part) for part in (data[:400], data[400:800], data[800:])]


@pytest.fixture(params=[7, 1 << 18])
def chunk_bytes(request, monkeypatch):
    monkeypatch.setattr(compression, "_CHUNK_BYTES", request.param)
    monkeypatch.setattr(text, "CHUNK_BYTES", request.param)


@pytest.mark.parametrize("name", COMPRESSORS)
def test_damage_in_any_stream_is_refused(name, chunk_bytes):
    first, second, third = streams(name)
    assert contents(Text(first + second + third)) == RECORDS
    for data in [
        first + flipped(second, 0) + third,
        first + flipped(second, 9 if name == "xz" else 2) + third,
        first + second + flipped(third, 1),
        first + second[:-30] + third,
        first + second + third[:1],
        first + second + third[:-1],
        first + second + third + b">late\nMKV\n",
        *([] if name == "zstd" else [first + flipped(second, len(second) // 2) + third]),  # ours has no checksum
    ]:
        with pytest.raises(InputError, match=f"is a (damaged|truncated) {name} file"):
            contents(Text(data))


@pytest.mark.parametrize("name", ["gzip", "xz"])
def test_padding_between_and_after_streams(name, chunk_bytes):
    assert contents(Text(b"".join(stream + bytes(16) for stream in streams(name)))) == RECORDS


def test_bgzip_that_is_cut_between_blocks_is_refused(chunk_bytes):
    assert contents(Text(bgzip(CLEAN[:500]) + bgzip(CLEAN[500:900]) + gzip.compress(CLEAN[900:]))) == RECORDS
    with pytest.raises(InputError, match="truncated gzip"):
        contents(Text(bgzip(CLEAN[:600]).removesuffix(BGZIP_END)))


@pytest.mark.parametrize("start", [b"", CLEAN, CLEAN * 200, b"@a\nMKV\n+\nIII\n"], ids=len)
def test_text_that_damage_has_garbled_is_blamed_on_the_damage(start):
    packed = gzip.compress(start + b"M\1?\n" + CLEAN * 1000, 1)
    with pytest.raises(InputError, match="damaged gzip"):
        contents(Text(flipped(packed, -6)))
    with pytest.raises(InputError, match=r"binary file|line \d+"):
        contents(Text(packed))


def test_tables_profiles_and_taxdumps_are_checked_to_the_end(tmp_path):
    path, archive = tmp_path / "file", io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        member, nodes = tarfile.TarInfo("nodes.dmp"), b"1\t|\t1\t|\tno rank\t|\n"
        member.size = len(nodes)
        tar.addfile(member, io.BytesIO(nodes))
    for content, read in [
        (b"# BLASTP\n", read_evalues),
        (b"\n", lambda path: list(read_pssms(path))),
        (archive.getvalue(), lambda path: Taxdump(str(path)).nodes),
    ]:
        path.write_bytes(lzma.compress(content) + flipped(lzma.compress(b"\n"), 0))
        with pytest.raises(InputError, match="damaged xz"):
            read(path)


TITLES = ["Müller's lactamase™", "p ×××", "37°C ½ µg", "“ß”", "é"]


def test_each_title_has_its_own_encoding(chunk_bytes):
    content = b"".join(f">{title}\nMKV\n".encode(encoding) for title in TITLES for encoding in ("cp1252", "utf-8-sig"))
    assert contents(Text(CLEAN * 5 + content))[20:] == [(title, "MKV") for title in TITLES for _ in range(2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"])
def test_unicode_with_and_without_a_mark(encoding, chunk_bytes):
    title = "Müller's β-lactamase™ 蛋白 🧬"
    assert contents(Text(f">{title}\r\nMKV\r\n".encode(encoding))) == [(title, "MKV")]


def test_a_long_line_is_never_cut_inside_a_character(monkeypatch, chunk_bytes):
    monkeypatch.setattr(text, "_LONG_LINE", 8)
    assert contents(Text(">a\n" + "MKE\xa0" * 50)) == [("a", "MKE" * 50)]


def test_any_bytes_in_a_title_become_utf8(chunk_bytes):
    content = b">" + bytes(random.Random(1).choices(range(10, 256), k=5000))
    assert all(run.decode() for run in text.read_text(Text(content), InputError, Progress()))
