"""Writes results as reports, Arrow tables and files of profiles."""

import codecs
import dataclasses
import io
import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any

from longword.api.profiles import Profile, record_of
from longword.api.results import Result, Results, refusing_spent
from longword.database.reader import files_behind
from longword.errors import OptionError
from longword.files.atomic import Name, refuse_overwriting
from longword.files.compressed import compression_of, open_compressed
from longword.pipeline.results import BatchResult
from longword.report.context import Context
from longword.report.formats import (
    PAIRWISE,
    PARQUET,
    SORT_ORDERS,
    Format,
    Layout,
    parse_columns,
    parse_format,
    require_pyarrow,
)
from longword.report.render import render
from longword.sequences.programs import BLASTN

if TYPE_CHECKING:
    import pyarrow

Out = str | os.PathLike[str] | IO[bytes] | IO[str]


def write_report(
    results: Iterable[Result],
    out: Out,
    outfmt: str | int = 0,
    *,
    header: bool = False,
    list_unaligned: bool = False,
    num_descriptions: int | None = None,
    num_alignments: int | None = None,
    line_length: int | None = None,
    show_gis: bool = False,
    sorthits: int | None = None,
    sorthsps: int | None = None,
) -> None:
    """Write the results of one search as a report.

    The arguments after `list_unaligned` are for format 0. Given `Results`, it writes as the search goes on, and so may
    also raise the errors of `Database.search`.

    Args:
        results: `Results`, or any `Result`s of one search. Every round of psiblast is written.
        out: A path or an open file. A regular file at a path gets the whole report or is left as it was.
            A path that ends with .gz, .zst, .bz2 or .xz is compressed.
        outfmt: The format and any columns, as for -outfmt: 5, "6 std qlen" or "parquet", for example.
        header: Start format 6 or 10 with a line of the columns' keywords.
        list_unaligned: Give a query without hits a line too, in a table or in PAF.
        num_descriptions: The most subjects to list for a query. By default, all.
        num_alignments: The most subjects to show alignments of for a query. By default, all.
        line_length: The letters on a line of an alignment. By default, 60.
        show_gis: Give parsed ids in full, with their GIs.
        sorthits: Order subjects by 0 E-value, 1 bit score, 2 total score, 3 identity or 4 query cover.
        sorthsps: Order a subject's alignments by 0 E-value, 1 bit score, 2 query start, 3 identity or 4 subject start.

    Raises:
        OptionError: The format or a column is unknown, an argument is out of range or does not suit the format, the
            results are spent or differ in database or options, `out` is an input of the search, lineages are asked
            for and unknown, or Parquet lacks pyarrow or is given a file in text mode.
        InputError: The report names taxa, and the taxonomy's files cannot be read.
        DatabaseError: The database is damaged or has changed since it was opened.
        OutputError: The path, or a temporary file, cannot be written. An open file raises its own errors.
    """
    context, query_path, batches = _batches_of(results)
    report_format = parse_format(str(outfmt), context.settings.program if context else BLASTN, header, list_unaligned)
    _check_layout(
        report_format.kind,
        num_descriptions=num_descriptions,
        num_alignments=num_alignments,
        line_length=line_length,
        sorthits=sorthits,
        sorthsps=sorthsps,
    )
    pieces: Iterable[bytes] = ()
    if context is not None:
        layout = context.layout._replace(
            most_descriptions=num_descriptions,
            most_alignments=num_alignments,
            line_length=line_length or context.layout.line_length,
            show_gis=show_gis,
            sorthits=sorthits,
            sorthsps=sorthsps,
        )
        pieces = report_pieces(batches, report_format, layout, context)
    if context is not None and isinstance(out, str | os.PathLike):
        refuse_overwriting(out, _inputs(context, query_path))
    if report_format.kind == PARQUET and _is_text(out):
        raise OptionError("Parquet is not text; give a path, or a file that is open in binary mode")
    _write_pieces(pieces, out, may_compress=True)


def to_arrow(results: Iterable[Result], columns: str | Sequence[str] = "std") -> "pyarrow.Table":
    """Convert the results of one search to an Arrow table.

    Given `Results`, it runs the rest of the search, and so may also raise the errors of `Database.search`.

    Args:
        results: `Results`, or any `Result`s of one search. Every round of psiblast is included.
        columns: Keywords of -outfmt, in a sequence or in one string with spaces between them.

    Returns:
        A `pyarrow.Table` with a row for each hit, typed and unrounded.

    Raises:
        OptionError: pyarrow is not installed, a column is unknown, or the results are spent or differ in database or
            options.
        InputError: A column names taxa, and the taxonomy's files cannot be read.
        DatabaseError: The database is damaged or has changed since it was opened.
    """
    from longword.report import arrow

    require_pyarrow()
    import pyarrow

    keywords = parse_columns(columns.split() if isinstance(columns, str) else columns)
    context, _, batches = _batches_of(results)
    schema = arrow.schema_of(keywords)
    if context is None:
        return schema.empty_table()
    with context.database.watch:
        return pyarrow.Table.from_batches(arrow.record_batches(batches, keywords, context), schema)


def write_profiles(profiles: Profile | Iterable[Profile], out: Out, *, table: bool = False) -> None:
    """Write profiles as -out_pssm does.

    The profile of an empty query is left out, since no file can hold it.

    Args:
        profiles: One `Profile` or several.
        out: A path or an open file. A regular file at a path gets them all or is left as it was.
        table: Write tables for people to read, as -out_ascii_pssm does.

    Raises:
        OptionError: Something among `profiles` is not a `Profile`, they come from spent `Results`, or the path is
            empty.
        OutputError: The path cannot be written. An open file raises its own errors.
    """
    from longword.profiles.files.pssm_writer import ascii_table, asn1_text

    records = map(record_of, [profiles] if isinstance(profiles, Profile) else refusing_spent(profiles))
    numbered = ((number, record) for number, record in enumerate(records, 1) if len(record.letters))
    pieces = (ascii_table(record) if table else asn1_text(record, number) for number, record in numbered)
    _write_pieces(pieces, out)


def report_pieces(
    batches: Iterable[BatchResult], report_format: Format, layout: Layout, context: Context
) -> Iterable[bytes]:
    return context.database.watch.vouched(render(report_format, batches, dataclasses.replace(context, layout=layout)))


def _inputs(context: Context, query_path: str | None) -> Iterator[Name | None]:
    """Name the files that the search reads, which no report may overwrite."""
    yield query_path
    yield None if context.database.files else context.database_name
    yield context.settings.matrix if context.aligns_bases else None
    yield from files_behind(context.database, context.taxonomy)


def _check_layout(kind: str, **given: int | None) -> None:
    for name, value in given.items():
        if value is None:
            continue
        if kind != PAIRWISE:
            raise OptionError(f"{name} applies only to format 0; drop it")
        if name.startswith("sort") and value not in SORT_ORDERS:
            raise OptionError(f"{name} cannot be {value!r}; use 0 to {SORT_ORDERS[-1]}")
        if value < (least := int(name == "line_length")):
            raise OptionError(f"{name} cannot be {value}; use {least} or more")


def _batches_of(results: Iterable[Result]) -> tuple[Context | None, str | None, Iterator[BatchResult]]:
    """Unpack results into their search's context, the queries' path and batches. An empty list has no context."""
    if isinstance(results, Results):
        return results._context, results._query_path, results._remaining()
    rest = refusing_spent(results)
    if (first := next(rest, None)) is None:
        return None, None, iter(())
    context = first._context

    def checked(result: Result) -> list[BatchResult]:
        if result._context is not context and result._context != context:
            raise OptionError("these results differ in their database or options; convert each search's on their own")
        return [BatchResult.of(one._found) for one in result.rounds]

    return context, first._query_path, itertools.chain.from_iterable(map(checked, itertools.chain([first], rest)))


def _is_text(out: Out) -> bool:
    return isinstance(out, io.TextIOBase) or hasattr(out, "encoding")


def _write_pieces(pieces: Iterable[bytes], out: Out, may_compress: bool = False) -> None:
    """Write bytes to a path or an open file. A path gets them all or is left as it was."""
    if isinstance(out, str | os.PathLike):
        with open_compressed(out, compression_of(out) if may_compress else None) as output:
            output.writelines(pieces)
    else:
        file: Any = out
        file.writelines(codecs.iterdecode(pieces, "utf-8", "replace") if _is_text(out) else pieces)
