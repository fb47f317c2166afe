"""Format 0: for each query, a list of subjects and then the alignments, in BLAST+'s layout."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import MATRIX_ADJUSTED, RESCALED, UNADJUSTED
from longword.database.deflines import Defline
from longword.options.presets import NO_NEIGHBOURS
from longword.pipeline.results import BatchResult, QueryResult, Round
from longword.report.aligned_sequences import QueryFrames
from longword.report.alignment_text import AlignmentText
from longword.report.context import CONVERGED, Context, to_bytes
from longword.report.formats import Format
from longword.report.names import (
    TITLE_WIDTH,
    heading,
    listed_title,
    printable,
    query_title,
    subject_names,
    wrap_subject_title,
    wrap_title,
)
from longword.report.numbers import format_bits, format_evalue, whole_percent
from longword.report.query_statistics import QueryStatistics, query_statistics

if TYPE_CHECKING:
    from longword.report.sorting import SubjectHit

_METHODS = {
    UNADJUSTED: "",
    RESCALED: ", Method: Composition-based stats.",
    MATRIX_ADJUSTED: ", Method: Compositional matrix adjust.",
}
_PARAMETER_NAMES = ("Lambda", "      K", "        H", "        a", "         alpha", "    sigma")


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    yield to_bytes(_header(context))
    for batch in batches:
        for result in batch:
            yield from map(to_bytes, _query_section(result, context))
    yield to_bytes(_footer(context))


def _database_title(context: Context) -> str:
    return wrap_title(f"{context.database_label}." if context.is_subject_file else context.database.title)


def _header(context: Context) -> str:
    return (
        f"{context.program_label}\n\n\nReference: {context.reference}\n\n\n\n"
        f"Database: {_database_title(context)}\n"
        f"           {context.database.reported.size:,} sequences; "
        f"{context.database.reported.residues:,} total letters\n\n"
    )


def _footer(context: Context) -> str:
    settings, database = context.settings, context.database
    matrix = printable(settings.matrix) or f"blastn matrix {settings.reward} {settings.penalty}"
    gap_extend: float = settings.gapextend
    if context.aligns_bases and not settings.gapopen and not gap_extend:
        gap_extend = settings.reward / 2 - settings.penalty  # what megablast's linear costs come to
    gap_costs = f"Gap Penalties: Existence: {settings.gapopen}, Extension: {gap_extend:g}\n"
    seeded, has_neighbours = not settings.preset.exhaustive, 0 < settings.threshold < NO_NEIGHBOURS
    return (
        f"\n\n  Database: {_database_title(context)}\n"
        f"    Posted date:  {printable(database.date or 'Unknown')}\n"
        f"  Number of letters in database: {database.reported.residues:,}\n"
        f"  Number of sequences in database:  {database.reported.size:,}\n\n\n\n"
        f"Matrix: {matrix}\n{'' if settings.ungapped else gap_costs}"
        + (f"Neighboring words threshold: {settings.threshold:g}\n" if seeded and has_neighbours else "")
        + (f"Window for multiple hits: {settings.window_size}\n" if seeded and settings.window_size else "")
    )


def _query_section(result: QueryResult, context: Context) -> Iterator[str]:
    query, groups, layout = result.query, result.hits.by_subject(), context.layout
    frames = QueryFrames(query, context.settings)
    if result.round:
        yield f"Results from round {result.round.number}\n"
    yield f"\n\nQuery= {wrap_title(query_title(query, context))}\n\nLength={len(query.letters)}\n"
    if not groups:
        yield "\n\n***** No hits found *****\n\n\n"
    else:
        hits = []
        if layout.sorthits is not None or layout.sorthsps:
            from longword.report.sorting import sorted_hits

            hits = sorted_hits(result, context)
            groups = [hit.hsps for hit in hits]
        names = [subject_names(int(hsps[0]["subject"]), context) for hsps in groups]
        if (most := layout.most_descriptions) != 0:
            titles = [listed_title(name, context) for name, *_ in names[:most]]
            sorted_ones = [] if layout.sorthits is None else hits[:most]
            lines = list(_subject_list(titles, groups[:most], sorted_ones, len(query.letters)))
            yield "".join(_known_first(lines, groups, result.round))
        yield "\n\n"
        for its_names, hsps in zip(names, groups[: layout.most_alignments], strict=False):
            yield f"{_subject_heading(its_names, context)}\nLength={hsps[0]['subject_length']}\n\n"
            for hsp in hsps:
                yield _scores(hsp, context)
                yield from AlignmentText(hsp, result.hits.scripts, frames, context).blocks(layout.line_length)
                yield "\n"
    yield _statistics(query_statistics(result, frames, context))
    if result.round and result.round.converged:
        yield CONVERGED


def _subject_list(
    titles: Sequence[str], groups: Sequence[NDArray[np.void]], hits: Sequence["SubjectHit"], query_length: int
) -> Iterator[str]:
    """Yield the list of subjects that starts a query's hits: two headings, then a line for each subject.

    `hits` are those of the `groups`, for the three more columns of -sorthits, or else empty.
    """
    best = [group[group["bits"].argmax()] for group in groups]  # linked HSPs can rank above it
    bits, evalues = [format_bits(hsp["bits"]) for hsp in best], [format_evalue(hsp["evalue"]) for hsp in best]
    bits_width, evalue_width = max(map(len, ["(Bits)", *bits])), max(map(len, ["Value", *evalues]))
    top, bottom, rests = "  E", "Value", [f"{evalue:{evalue_width}}" for evalue in evalues]
    if hits:
        totals = [format_bits(hit.total_bits).strip() for hit in hits]
        width = max(map(len, ["Total", *totals]))
        top = f"{'Total':{width}}  Query    {'E':{evalue_width + 1}}Max"
        bottom = f" {'Score':{width}}  cover   {'Value':{evalue_width}}  Ident"
        covers = [f"{whole_percent(hit.covered, query_length)}%" for hit in hits]
        rests = [
            f" {total:{width}}  {cover:5}  {rest}  {f'{int(hit.identity + 0.5)}%':10}"
            for hit, total, cover, rest in zip(hits, totals, covers, rests, strict=True)
        ]
    yield f"{'':{TITLE_WIDTH}}  {'Score':{bits_width}}  {top}\n"
    yield f"{'Sequences producing significant alignments:':{TITLE_WIDTH}} {'(Bits)':{bits_width}}  {bottom}\n\n"
    for title, its_bits, rest in zip(titles, bits, rests, strict=False):
        yield f"{title:{TITLE_WIDTH}}  {its_bits:{bits_width}}  {rest}\n"


def _known_first(lines: list[str], groups: Sequence[NDArray[np.void]], this: Round | None) -> list[str]:
    """Split `_subject_list`'s lines into subjects found again and new ones, from psiblast's second round on."""
    if this is None or this.previous is None or not len(known := this.previous.subjects()):
        return lines
    are_known = np.isin([hsps[0]["subject"] for hsps in groups], known).tolist()
    again, new = ([line for line, flag in zip(lines[2:], are_known, strict=False) if flag == kind] for kind in (1, 0))
    return [
        lines[0] + lines[1][:-1] + "Sequences used in model and found again:\n\n",
        *again,
        "\nSequences not found previously or not previously below threshold:\n\n",
        *new,
    ]


def _subject_heading(names: Sequence[Defline], context: Context) -> str:
    marker = "> " if context.is_subject_file and not context.parses_subjects else ">"
    return marker + "\n ".join(wrap_subject_title(heading(name, context), name.is_parsed) for name in names)


def _scores(hsp: np.void, context: Context) -> str:
    length = int(hsp["length"])
    counts = ", ".join(
        f"{field.title()} = {hsp[field]}/{length} ({whole_percent(int(hsp[field]), length)}%)"
        for field in (("identities", "gaps") if context.aligns_bases else ("identities", "positives", "gaps"))
    )
    linked = f"({hsp['linked']})" if hsp["linked"] > 1 else ""
    if context.aligns_bases:
        direction = f" Strand=Plus/{'Plus' if hsp['subject_frame'] > 0 else 'Minus'}\n"
    else:
        frame = hsp["query_frame"] or hsp["subject_frame"]
        direction = f" Frame = {frame:+d}\n" if frame else ""
    return (
        f" Score = {format_bits(hsp['bits'])} bits ({hsp['score']}),  Expect{linked} = {format_evalue(hsp['evalue'])}"
        f"{_METHODS[int(hsp['adjustment'])]}\n {counts}\n{direction}\n"
    )


def _statistics(found: QueryStatistics | None) -> str:
    if found is None:
        return "\n\n\nEffective search space used: 0\n"
    gapped = f"Gapped\n{_parameters(found.gapped)}" if found.gapped else ""
    return f"\n{_parameters(found.ungapped)}\n{gapped}\nEffective search space used: {found.search_space}\n"


def _parameters(values: Sequence[float]) -> str:
    return f"{''.join(_PARAMETER_NAMES[: len(values)])}\n{''.join(f'{value:#8.3g} ' for value in values)}\n"
