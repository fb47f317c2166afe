import gzip
import io
import os
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pytest

from longword.database import reader
from longword.database.reader import database_from_fasta, database_from_records, open_database
from longword.errors import DatabaseError
from longword.makedb.build import make_database
from tests.database.samples import as_text, contents, random_records, split_ids, write_fasta

RECORDS = random_records()


@pytest.fixture
def source(tmp_path):
    return write_fasta(tmp_path / "in.fa", RECORDS)


@pytest.fixture(params=["file", "one block", "many blocks", "spooled"])
def database(request, source, monkeypatch):
    if request.param == "file":
        return open_database(make_database([source], source.with_name("db"), block_size=1500))
    if request.param == "spooled":
        monkeypatch.setattr(reader, "IN_MEMORY_BYTES", 1000)
    return database_from_records(RECORDS, "title", 10_000 if request.param == "one block" else 1000)


def test_every_array_has_the_one_type_that_kernels_compile_for(database):
    arrays = [database.record(3).letters, *database.ids(np.arange(5))]
    for block in database.blocks:
        arrays += [*block.sequences, block.low_complexity]
    for array in arrays:
        assert type(array) is np.ndarray
        assert array.flags.c_contiguous and array.flags.aligned and not array.flags.writeable


@pytest.mark.parametrize("ordinals", [[], [39], [7, 39, 0, 7, 21, 20], range(40)])
def test_ids_come_in_the_order_asked(database, ordinals):
    assert split_ids(database, ordinals) == [RECORDS[ordinal].id for ordinal in ordinals]


@pytest.mark.parametrize("ordinal", [-1, len(RECORDS)])
def test_an_ordinal_out_of_range_is_refused(database, ordinal):
    with pytest.raises(IndexError):
        database.record(ordinal)
    with pytest.raises(IndexError):
        split_ids(database, [0, ordinal])


def test_released_blocks_can_still_be_read(database):
    database.verify()
    for block in database.blocks:
        block.release()
    assert contents(database) == as_text(RECORDS)


def test_a_database_without_records():
    database = database_from_records([], "nothing")
    assert (database.size, database.residues, database.longest, database.blocks) == (0, 0, 0, [])
    assert split_ids(database, []) == []


def test_a_database_is_found_by_name_by_path_or_by_content(source, tmp_path):
    path = make_database([source], tmp_path / "db")
    assert open_database(tmp_path / "db").path == open_database(str(path)).path == path
    assert contents(open_database(path.rename(tmp_path / "renamed.fa"))) == as_text(RECORDS)


def test_fasta_is_a_database_from_a_file_a_pipe_or_standard_input(source, tmp_path, monkeypatch):
    compressed = gzip.compress(source.read_bytes())
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[compressed], daemon=True).start()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(compressed)))
    for name in (source, pipe, "-"):
        database = open_database(name)
        assert contents(database) == as_text(RECORDS)
        assert database.path is None and database.blocks[0].word_order is None


def test_a_built_database_wins_over_its_fasta(source, caplog):
    path = make_database([source], source)
    assert open_database(source).path == path
    assert not caplog.messages
    assert database_from_fasta(source).path is None


def test_spooling_leaves_no_file_and_names_the_remedy(source, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    database = open_database(source)
    assert list(tmp_path.iterdir()) == [source]
    assert contents(database) == as_text(RECORDS)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(DatabaseError, match="TMPDIR"):
        open_database(source)


@pytest.mark.parametrize(
    ("file", "data", "name", "message"),
    [
        ("other", b"", "db", "no database .*db.lwdb.*longword makedb"),
        ("other", b"", ".", "no database"),
        ("db.pin", b"\0\0\0\5", "db", "db.pin is damaged .*truncated"),
        ("db.pin", b"\0\0\0\6", "db", "version 4 or 5; upgrade"),
        ("db.00.pin", b"\0\0\0\5", "db", "no alias file"),
        ("db.lwdb", b">a\nMKV\n", "db", "not a Longword database"),
        ("db.lwdb", b"", "db", "truncated"),
        ("db.fa", b"", "db.fa", "no residues"),
        ("db.fa", b">a\nMK?\n", "db.fa", "line 2"),
        ("db.fa", b">a\n" + b"ACGT" * 50, "db.fa", "DNA"),
    ],
)
def test_refusals(tmp_path, file, data, name, message):
    (tmp_path / file).write_bytes(data)
    with pytest.raises(DatabaseError, match=message):
        open_database(tmp_path / name)


def test_reading_imports_neither_numba_nor_xopen(source, tmp_path):
    code = (
        "import sys; from longword.database.reader import open_database; "
        "from longword.sequences.reader import read_records; "
        "open_database(sys.argv[1]).verify(); list(read_records(sys.argv[2])); "
        "print({'numba', 'xopen'} & set(sys.modules))"
    )
    path = make_database([source], tmp_path / "db")
    assert subprocess.check_output([sys.executable, "-c", code, path, source], text=True) == "set()\n"
