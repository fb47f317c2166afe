"""Parquet, Arrow and Biopython's alignments."""

import io
import sys

import numpy as np
import pytest

from longword import Results, to_arrow
from longword.errors import OptionError
from longword.pipeline.results import BatchResult
from longword.report.biopython import to_alignment
from longword.report.formats import COLUMNS, STANDARD_COLUMNS, parse_format
from longword.report.render import render
from tests.report.blast_reports import report
from tests.report.samples import AWKWARD_TITLES, sample


def parquet_bytes(outfmt, batches, context):
    pytest.importorskip("pyarrow")
    return b"".join(render(parse_format(outfmt), batches, context))


def arrow_table(results, context, *columns):
    return to_arrow(Results(map(BatchResult.of, results), context, None), *columns)


def read_parquet(data):
    return pytest.importorskip("pyarrow.parquet").ParquetFile(io.BytesIO(data))


@pytest.mark.parametrize("program", ["blastp", "blastn"])
def test_parquet_has_the_values_of_the_table(program):
    results, context = sample(program, ["one title", "two"])
    keywords = " ".join(COLUMNS)
    table = read_parquet(parquet_bytes(f"parquet {keywords}", map(BatchResult.of, results), context)).read()
    assert table.to_pylist() == arrow_table(results, context, keywords).to_pylist()
    for row, line in zip(table.to_pylist(), report(f"6 {keywords}", results, context).splitlines(), strict=True):
        for value, cell in zip(row.values(), line.split("\t"), strict=True):
            (value,) = value if isinstance(value, list) else [value]
            if isinstance(value, float):
                assert value == pytest.approx(float(cell), rel=0.01, abs=0.001)
            else:
                assert cell == ("N/A" if value is None else str(value))
                assert isinstance(value, int) == cell.lstrip("-").isdigit() or cell == row["btop"]


def test_parquet_keeps_titles_and_does_not_depend_on_batches(monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr("longword.report.writers.parquet.GROUP_ROWS", 3)
    results, context = sample("blastn")
    hsps = [result.hits.hsps for result in results]
    queries, bounds = [result.query for result in results], np.cumsum([0, *map(len, hsps)])
    whole = BatchResult(queries, np.concatenate(hsps), bounds, results[0].hits.scripts)
    data = parquet_bytes("parquet std stitle", [whole], context)
    assert data == parquet_bytes("parquet std stitle", map(BatchResult.of, results), context)
    assert read_parquet(data).num_row_groups == 4
    assert read_parquet(data).read()["stitle"].to_pylist()[::2] == AWKWARD_TITLES


def test_no_queries_give_an_empty_table():
    _, context = sample("blastp")
    for table in (read_parquet(parquet_bytes("parquet", [], context)).read(), arrow_table([], context)):
        assert (len(table), tuple(table.column_names)) == (0, STANDARD_COLUMNS)


def test_without_pyarrow_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for attempt in (lambda: parse_format("parquet"), lambda: arrow_table(*sample("blastp"))):
        with pytest.raises(OptionError, match="pip install pyarrow"):
            attempt()


@pytest.mark.parametrize(("program", "is_rna"), [("blastp", False), ("blastn", False), ("blastn", True)])
def test_alignments_have_the_rows_and_places_of_the_table(program, is_rna):
    results, context = sample(program, ["one"], is_rna)
    for number, line in enumerate(report("6 sseq qseq sstart send qstart qend slen", results, context).splitlines()):
        alignment, cells = to_alignment(results[0], number, context), line.split("\t")
        assert alignment[1] == cells[1]
        assert alignment[0] == (cells[0].replace("U", "T") if is_rna and number else cells[0])  # Biopython's complement
        subject_start, subject_end, query_start, query_end, length = map(int, cells[2:])
        subject = [subject_start - 1, subject_end] if subject_start < subject_end else [subject_start, subject_end - 1]
        assert alignment.coordinates[:, [0, -1]].tolist() == [subject, [query_start - 1, query_end]]
        assert (alignment.target.id, len(alignment.target)) == ("one", length)
        assert alignment.score == results[0].hits.hsps["score"][number]
