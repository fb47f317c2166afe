"""The flags that choose a report and its layout."""

import logging
import os
from collections.abc import Callable, MutableMapping, Sequence
from typing import Any, NamedTuple

import click

from longword.cli.arguments import Command, with_flags
from longword.cli.search_flags import Spelling
from longword.errors import OptionError
from longword.files.compressed import compression_of
from longword.options.fields import ALL_SUBJECTS, DEFAULT_TAXON_TOP, given
from longword.report.formats import KINDS, LCA, PAIRWISE, SAM, SORT_ORDERS, Format, Layout, parse_format
from longword.sequences.programs import Program

log = logging.getLogger("longword")

# For format 0, as in BLAST+, when -max_target_seqs is absent.
DEFAULT_DESCRIPTIONS = 500
DEFAULT_ALIGNMENTS = 250


class QueryFile(NamedTuple):
    """An output of the queries that have hits, or of the others."""

    path: str
    has_hits: bool
    is_fastq: bool
    compression: str | None = None


class Report(NamedTuple):
    format: Format
    layout: Layout
    query_files: Sequence[QueryFile] = ()


def _at_least(least: int) -> Spelling:
    def parse(text: str) -> int:
        if int(text) < least:
            raise ValueError(text)
        return int(text)

    return Spelling("integer", parse, f"a whole number of {least} or more")


_SORT_ORDER = Spelling("0-4", lambda text: SORT_ORDERS.index(int(text)), "0, 1, 2, 3 or 4")


def report_flags(program: Program) -> Callable[[Command], Command]:
    kinds = ", ".join(f"{kind} {meaning}" for kind, meaning in KINDS.items() if kind != SAM or program.aligns_bases)
    return with_flags(
        click.option(
            "-outfmt",
            "outfmt",
            default=PAIRWISE,
            metavar="FORMAT",
            help=f'{kinds}. Columns follow, as in "6 std qlen". Default: 0.',
        ),
        click.option("-header", is_flag=True, help="Start format 6 or 10 with a line of column names."),
        click.option("-list_unaligned", is_flag=True, help="Give a query without hits a line too, in a table or PAF."),
        click.option("-out_aligned", metavar="FILE", help="Write the queries with hits, as FASTA or to .fq as FASTQ."),
        click.option("-out_unaligned", metavar="FILE", help="The same for the queries without hits."),
        click.option(
            "-num_descriptions",
            type=_at_least(0),
            help=f"Subjects listed in format 0. Default: {DEFAULT_DESCRIPTIONS}.",
        ),
        click.option(
            "-num_alignments",
            type=_at_least(0),
            help=f"Subjects aligned in format 0 (default: {DEFAULT_ALIGNMENTS}), or reported in another format.",
        ),
        click.option(
            "-line_length", type=_at_least(1), help=f"Letters on a line of format 0. Default: {Layout().line_length}."
        ),
        click.option("-parse_deflines", is_flag=True, help="Read NCBI's ids in the titles of -query and -subject."),
        click.option("-show_gis", is_flag=True, help="Show parsed ids in full, with their GIs, in format 0."),
        click.option(
            "-sorthits",
            type=_SORT_ORDER,
            help="Order of format 0's subjects: 0 E-value, 1 bit score, 2 total score, 3 identity, 4 query cover.",
        ),
        click.option(
            "-sorthsps",
            type=_SORT_ORDER,
            help="Order of their alignments: 0 E-value, 1 score, 2 query start, 3 identity, 4 subject start.",
        ),
    )


def take_report(flags: MutableMapping[str, Any], program: Program) -> Report:
    """Remove the report's flags from `flags`, and set `max_target_seqs` there to the subjects that it needs."""
    report_format = parse_format(flags.pop("outfmt"), program, flags.pop("header"), flags.pop("list_unaligned"))
    descriptions, alignments, line_length = map(flags.pop, ("num_descriptions", "num_alignments", "line_length"))
    sorthits, sorthsps = flags.pop("sorthits"), flags.pop("sorthsps")
    layout = Layout(parse_deflines=flags.pop("parse_deflines"), show_gis=flags.pop("show_gis"))
    for name, value in (("-num_descriptions", descriptions), ("-num_alignments", alignments)):
        if value is not None and flags["max_target_seqs"] is not None:
            raise OptionError(f"{name} and -max_target_seqs both limit the subjects; give only one")

    if report_format.kind == PAIRWISE:
        layout = layout._replace(line_length=line_length or layout.line_length, sorthits=sorthits, sorthsps=sorthsps)
        if flags["max_target_seqs"] is None:
            descriptions = DEFAULT_DESCRIPTIONS if descriptions is None else descriptions
            alignments = DEFAULT_ALIGNMENTS if alignments is None else alignments
            layout = layout._replace(most_descriptions=descriptions, most_alignments=alignments)
            alignments = max(descriptions, alignments)
    else:
        idle = {"-num_descriptions": descriptions, "-line_length": line_length}
        for name, value in (idle | {"-sorthits": sorthits, "-sorthsps": sorthsps}).items():
            if value is not None:  # pipelines pass them, and BLAST+ too only warns
                log.warning("%s applies only to -outfmt 0, so it changes nothing here", name)
    if alignments == 0:
        raise OptionError("-num_alignments 0 leaves nothing to report; give 1 or more")
    if alignments is not None:
        flags["max_target_seqs"] = alignments
    if report_format.kind == LCA:
        flags["top_perc"] = given(flags["top_perc"], DEFAULT_TAXON_TOP)
        flags["max_target_seqs"] = given(flags["max_target_seqs"], ALL_SUBJECTS)
    paths = {True: flags.pop("out_aligned"), False: flags.pop("out_unaligned")}
    return Report(report_format, layout, [_query_file(path, kind) for kind, path in paths.items() if path is not None])


def _query_file(path: str, has_hits: bool) -> QueryFile:
    name = os.path.splitext(path)[0] if (compression := compression_of(path)) else path
    return QueryFile(path, has_hits, name.lower().endswith((".fq", ".fastq")), compression)
