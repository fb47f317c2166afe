"""-max_memory while the inputs are read. The sizes are scaled down, and the memory is what Python has allocated."""

import gzip
import io
import random
import tracemalloc
from pathlib import Path

import pytest

import longword as api
from longword.database import reader
from longword.database.lwdb import writer
from longword.options import SearchOptions, resolve
from longword.pipeline import batches
from longword.search import budget
from longword.sequences.packed import Record
from longword.sequences.programs import BLASTN

MEGABYTE = 1 << 20
LIMIT = 2048 * MEGABYTE
ROOM = 14 * MEGABYTE  # what the limit leaves


def letters(count, alphabet="ACGT"):
    return random.Random(1).randbytes(count).translate((alphabet.encode() * 256)[:256]).decode()


@pytest.fixture
def traced(monkeypatch):
    """Runs a function in a process that seems to have only ROOM left, and gives its result and peak."""
    monkeypatch.setattr(
        "longword.process.limits.resident_bytes", lambda: LIMIT - ROOM + tracemalloc.get_traced_memory()[0]
    )
    monkeypatch.setattr("longword.process.limits._HEADROOM", 0)
    monkeypatch.setattr("longword.process.limits._NUMBA", 0)
    monkeypatch.setattr(writer, "_PIECE", 1 << 16)

    def run(function, *arguments):
        tracemalloc.start()
        try:
            return function(*arguments), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    return run


def test_chromosomes_are_held_one_at_a_time_and_never_copied(traced, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "IN_MEMORY_BYTES", 1 << 16)
    monkeypatch.setattr(reader, "_BLOCK_LETTERS", MEGABYTE)
    size, path = 16 * MEGABYTE, tmp_path / "two.fa"
    path.write_text(f">chr1\n{(bases := letters(size))}\n>chr2\n{bases}\n")
    database, peak = traced(reader.database_from_fasta, path, BLASTN)
    assert database.residues == 2 * size and peak < 2 * size


def test_long_and_short_sequences_share_a_block(monkeypatch):
    monkeypatch.setattr(writer, "_PIECE", 8)
    sequences = [letters(size, "ACGTNacgt") for size in (0, 30, 3, 40)]
    text = "".join(f">s\n{one}\n" for one in sequences)
    pieces = api.read_subjects(text, program="blastn")._contents.fingerprint
    monkeypatch.undo()
    assert pieces == api.read_subjects(text, program="blastn")._contents.fingerprint


@pytest.mark.parametrize(
    ("command", "alphabet", "size"),
    [
        ("blastn -query short.fa -subject large", "ACGT", 30),
        ("tblastn -query peptide.fa -db large", "ACGT", 30),
        ("blastx -query large -db peptide.fa", "ACGT", 30),
        ("annotate -query large -db peptide.fa -out named", "ACGT", 30),
        ("blastn -query short.fa -db large", "ACGTacgt", 1),
        ("blastn -query short.fa -db large", "ACGTRN", 3),
        ("blastp -query peptide.fa -subject large", "MKVLE", 1),
    ],
)
def test_a_sequence_that_does_not_fit_is_refused_in_time(longword, traced, command, alphabet, size):
    Path("short.fa").write_text(f">read\n{letters(300)}\n")
    Path("peptide.fa").write_text(">peptide\nMKVLAAGIVGLLLAQWERTY\n")
    Path("large").write_bytes(
        gzip.compress(b">large\n") + gzip.compress(letters(MEGABYTE, alphabet).encode(), 1) * size
    )
    longword(*command.replace("large", "peptide.fa" if "blastp" in command else "short.fa").split())  # for its imports
    outcome, peak = traced(longword, *command.split(), "-max_memory", LIMIT)
    assert outcome.code == 1 and "-max_memory" in outcome.err and peak < ROOM + 2 * MEGABYTE


def test_a_later_query_is_refused_before_it_is_all_read(traced, monkeypatch):
    monkeypatch.setattr(budget, "_letter_costs", lambda _: budget._LetterCosts(0.0, 0.6, 1000.0))
    database = api.read_subjects(f">read\n{letters(300)}\n")
    queries = io.BytesIO(f">read\n{letters(300)}\n>large\n{letters(MEGABYTE) * 40}\n".encode())
    results = database.search(queries, api.SearchOptions(task="megablast"), max_memory=4 * LIMIT)
    monkeypatch.setattr("longword.process.limits.resident_bytes", lambda: 4 * LIMIT)
    with pytest.raises(api.OptionError, match="too low to read"):
        list(results)
    assert queries.tell() < 20 * MEGABYTE


def test_a_list_that_does_not_fit_is_refused(longword, traced):
    Path("peptide.fa").write_text(">peptide\nMKVLAAGIVGLLLAQWERTY\n")
    Path("ids").write_text("".join(f"WP_{number:09}.1\n" for number in range(40_000)))
    command = f"blastp -query peptide.fa -db peptide.fa -seqidlist ids -max_memory {LIMIT}"
    assert "too low to read ids" in traced(longword, *command.split())[0].err


def test_titles_end_a_batch_and_a_block(monkeypatch):
    monkeypatch.setattr(batches, "TITLE_BYTES", 2500)
    monkeypatch.setattr(writer, "_LEAST_TITLE_BYTES", 2500)
    records = [Record("x" * 1000, api.read_subjects(">a\nMKVLE\n")._contents.record(0).letters)] * 6
    assert [len(batch.records) for batch in batches.batches(records, lambda _: (1000, 1000))] == [2, 2, 2]
    assert [block.size for block in reader.database_from_records(records, "long", 2000).blocks] == [3, 3]


def test_the_plan_counts_ambiguous_bases():
    settings, texts = resolve(SearchOptions(task="megablast")), ("ACGT" * 1000, "ACGN" * 1000)
    plain, ambiguous = (budget.plan(LIMIT, api.read_subjects(f">a\n{text}\n")._contents, settings, 1) for text in texts)
    assert plain.room - ambiguous.room == 1000 * budget._BARRIER
