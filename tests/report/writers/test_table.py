import math

import numpy as np
import pytest

from longword.alignments.hsps import HSP, Hits
from longword.database.reader import database_from_records
from longword.errors import OptionError
from longword.options import SearchOptions, resolve
from longword.pipeline.results import BatchResult, QueryResult, batch_results
from longword.report import table_kernel
from longword.report.context import Context
from longword.report.diamond import diamond_bits, diamond_evalue
from longword.report.formats import STANDARD_COLUMNS, Format, parse_format
from longword.report.numbers import format_bits, format_evalue
from longword.report.render import render
from longword.sequences.alphabet import encode
from longword.sequences.packed import Record

SUBJECT_TITLES = ["sp|P1|A one", "b", "é" * 200 + " long", "", "tab\tseparated"]
DATABASE = database_from_records([Record(title, encode("MKV")) for title in SUBJECT_TITLES], "subjects")
PLAIN_COLUMNS = [*STANDARD_COLUMNS, *"qseqid qacc sseqid sacc qlen slen score nident positive ppos gaps".split()]
PLAIN_COLUMNS += ["qframe", "sframe", "frames"]
CONTEXT = Context(DATABASE, resolve(SearchOptions()), "subjects")


def rows(result, columns):
    return b"".join(render(Format("6", tuple(columns)), [BatchResult.of(result)], CONTEXT))


def plain_rows(result, columns):
    text = ""
    for hsp in (dict(zip(HSP.names, values, strict=True)) for values in result.hits.hsps.tolist()):
        cells = {
            **dict.fromkeys(("qseqid", "qaccver", "qacc"), result.query.id),
            **dict.fromkeys(("sseqid", "saccver", "sacc"), DATABASE.record(hsp["subject"]).id),
            "qlen": len(result.query.letters),
            "slen": hsp["subject_length"],
            "qstart": hsp["query_start"] + 1,
            "qend": hsp["query_end"],
            "sstart": hsp["subject_start"] + 1,
            "send": hsp["subject_end"],
            "evalue": format_evalue(hsp["evalue"], mantissa_decimals=2),
            "bitscore": format_bits(hsp["bits"]),
            "score": hsp["score"],
            "length": hsp["length"],
            "pident": f"{hsp['identities'] / hsp['length'] * 100:.3f}",
            "nident": hsp["identities"],
            "mismatch": hsp["length"] - hsp["identities"] - hsp["gaps"],
            "positive": hsp["positives"],
            "ppos": f"{hsp['positives'] / hsp['length'] * 100:.2f}",
            "gapopen": hsp["gap_opens"],
            "gaps": hsp["gaps"],
            **{"qframe": 1, "sframe": 1, "frames": "1/1"},
        }
        text += "\t".join(str(cells[column]) for column in columns) + "\n"
    return text.encode()


def random_result(random, size):
    hsps = np.zeros(size, HSP)
    for field in HSP.names[: HSP.names.index("query_frame")]:
        hsps[field] = 2 ** random.uniform(0, 30.9, size)
    hsps["subject"] = random.integers(len(SUBJECT_TITLES), size=size)
    hsps["evalue"] = 10 ** np.where(
        random.random(size) < 0.5, random.uniform(-200, 30, size), random.normal(0, 2, size)
    )
    hsps["bits"] = 10 ** random.uniform(-1, 6.5, size) - 1
    hsps["length"] = random.choice([1, 64, 160, 320, 777, 1600, 8000, 35_000], size)  # several give exact halves
    for field in ("identities", "positives"):
        hsps[field] = random.integers(hsps["length"] + 1)
    hsps["gaps"] = random.integers(hsps["length"] - hsps["identities"] + 1)
    return QueryResult(Record("q|ü" * 40 + " title", encode("MKVL")), Hits(hsps, np.empty(0, np.int32)))


@pytest.mark.parametrize("seed", range(10))
def test_rows_equal_plain_python(seed):
    random = np.random.default_rng(seed)
    result = random_result(random, 500)
    for columns in (PLAIN_COLUMNS, random.permutation(PLAIN_COLUMNS)[: 1 + seed].tolist()):
        assert rows(result, columns) == plain_rows(result, columns)


def test_values_next_to_a_rounding_boundary_equal_plain_python():
    mantissas = ("1", "1.005", "1.0005", "1.0015", "1.125", "1.25", "1.5", "2.5", "9", "9.5", "9.95", "9.99", "9.995")
    centres = [float(f"{mantissa}e{exponent}") for mantissa in (*mantissas, "9.9999") for exponent in range(-182, 16)]
    values = [0.0, *(math.nextafter(centre, towards) for centre in centres for towards in (0, centre, math.inf))]
    result = random_result(np.random.default_rng(0), len(values))
    result.hits.hsps["evalue"] = result.hits.hsps["bits"] = values
    columns = ["evalue", "bitscore"]
    assert rows(result, columns).splitlines() == plain_rows(result, columns).splitlines()


@pytest.mark.parametrize("numbers", [[0, 1, 2, 3, 4, 5], [0, 1, 1, 2, 0, 3, 4, 2, 5, 5]])
def test_batches_and_pieces_do_not_change_the_text(monkeypatch, numbers):
    monkeypatch.setattr("longword.report.columns.PIECE_ROWS", 7)
    monkeypatch.setattr("longword.pipeline.results._MOST_COPIED", 20)
    owners = np.repeat(np.arange(6), [0, 7, 23, 0, 1, 0])
    hits = random_result(np.random.default_rng(0), len(owners)).hits
    queries = [Record(f"q{place} title", encode("MKV")) for place in range(len(numbers))]
    results = [
        QueryResult(query, Hits(hits.hsps[owners == number], hits.scripts))
        for query, number in zip(queries, numbers, strict=True)
    ]
    batches = list(batch_results(queries, numbers, owners, hits))
    expected = b"".join(plain_rows(result, STANDARD_COLUMNS) for result in results)
    assert b"".join(render(Format("6"), batches, CONTEXT)) == expected
    alone = b"".join(render(Format("7"), map(BatchResult.of, results), CONTEXT))
    assert b"".join(render(Format("7"), batches, CONTEXT)) == alone


def test_no_hits_give_no_rows():
    assert rows(random_result(np.random.default_rng(0), 0), STANDARD_COLUMNS) == b""


def test_blast_number_formats():
    evalues = [1e-181, 5.36e-180, 8.69e-4, 9.4e-4, 0.019, 0.0999, 0.44, 9.97, 516742.2]
    expected = ["0.0", "5.36e-180", "8.69e-04", "0.001", "0.019", "0.100", "0.44", "10.0", "516742"]
    assert [format_evalue(evalue, 2) for evalue in evalues] == expected
    assert [format_bits(bits) for bits in (8.8, 99.8, 135.9, 134225.0)] == [" 8.8", "99.8", "135", "1.342e+05"]


def test_std_expands_in_place_and_repeats_are_dropped():
    assert parse_format(" 7  qlen std evalue slen") == Format("7", ("qlen", *STANDARD_COLUMNS, "slen"))
    assert parse_format("10 delim=; qlen slen sacc -slen") == Format("10", ("qlen", "sacc"), ";")
    assert parse_format("6") == Format("6", STANDARD_COLUMNS)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("11", "'11'"),
        ("", "''"),
        ("6 staxod", "did you mean staxid"),
        ("0 evalue", "columns"),
        ("17", "blastn"),
        ("6 qacc delim=,", "right after"),
        ('6 delim="', "quote"),
        ("6 -evalue", "no column is left"),
        ("parquet delim=,", "right after"),
    ],
)
def test_other_formats_are_refused(text, named):
    with pytest.raises(OptionError, match=named):
        parse_format(text)


def test_diamonds_numbers_equal_pythons():
    rng = np.random.default_rng(1)
    evalues = [0.0, 5e-324, 1e-180, 9.996e-181, 1.0, *10 ** rng.uniform(-323, 5, 3000)]
    reals = [0.0, 99.94, 99.96, 100.0, 100.9, *rng.uniform(0, 300, 3000)]
    text, ends = np.empty(60 * len(reals), np.uint8), np.empty(len(reals), np.int64)
    kinds, tab = np.array([table_kernel.DIAMOND_EVALUE, table_kernel.DIAMOND_REAL]), np.array([9], np.uint8)
    table_kernel.write_rows(text, ends, kinds, np.array([evalues, reals]), tab, np.arange(2))
    plain = [f"{diamond_evalue(evalue)}\t{diamond_bits(real)}" for evalue, real in zip(evalues, reals, strict=True)]
    assert text[: ends[-1]].tobytes().decode().splitlines() == plain
