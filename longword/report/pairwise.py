"""Format 0: for each query, a list of subjects and then the alignments, in BLAST+'s layout."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from longword.report.alignment_text import alignment_lines, match_symbols
from longword.report.context import Context, to_bytes
from longword.report.numbers import format_bits, format_evalue, whole_percent
from longword.report.query_statistics import query_statistics
from longword.report.sides import QueryFrames, subject_side
from longword.report.titles import TITLE_WIDTH, shortened, wrap_subject_title, wrap_title
from longword.results import MATRIX_ADJUSTED, RESCALED, UNADJUSTED, QueryResult
from longword.scoring.matrices import load_matrix

_REFERENCE = """\
Reference: Longword implements the method of Sergey A. Shiryev,
Jason S. Papadopoulos, Alejandro A. Schaffer, and Richa Agarwala
(2007), "Improved BLAST searches using longer words for protein
seeding", Bioinformatics 23:2949-2951.
"""
_METHODS = {
    UNADJUSTED: "",
    RESCALED: ", Method: Composition-based stats.",
    MATRIX_ADJUSTED: ", Method: Compositional matrix adjust.",
}


def pairwise(results: Iterable[QueryResult], context: Context) -> Iterator[bytes]:
    symbols = match_symbols(load_matrix(context.settings.matrix).scores)
    yield to_bytes(_header(context))
    for result in results:
        yield to_bytes("".join(_query_section(result, symbols, context)))
    yield to_bytes(_footer(context))


def _database_title(context: Context) -> str:
    return wrap_title(f"{context.database_label}." if context.is_subject_file else context.database.title)


def _header(context: Context) -> str:
    return (
        f"{context.program_label}\n\n\n{_REFERENCE}\n\n\n"
        f"Database: {_database_title(context)}\n"
        f"           {context.database.size:,} sequences; {context.database.residues:,} total letters\n\n"
    )


def _footer(context: Context) -> str:
    settings = context.settings
    seeded = not settings.preset.exhaustive
    return (
        f"\n\n  Database: {_database_title(context)}\n"
        "    Posted date:  Unknown\n"
        f"  Number of letters in database: {context.database.residues:,}\n"
        f"  Number of sequences in database:  {context.database.size:,}\n\n\n\n"
        f"Matrix: {settings.matrix}\n"
        f"Gap Penalties: Existence: {settings.gapopen}, Extension: {settings.gapextend}\n"
        + (f"Neighboring words threshold: {settings.threshold:g}\n" if seeded and settings.threshold else "")
        + (f"Window for multiple hits: {settings.window_size}\n" if seeded and settings.window_size else "")
    )


def _query_section(result: QueryResult, symbols: NDArray[np.uint8], context: Context) -> Iterator[str]:
    query, hsps = result.query, result.hits.hsps
    frames = QueryFrames(query.letters, context.settings)
    yield f"\n\nQuery= {wrap_title(query.title)}\n\nLength={len(query.letters)}\n"
    if len(hsps):
        groups = np.split(hsps, np.flatnonzero(np.diff(hsps["subject"])) + 1)
        titles = [context.database.title_of(int(group[0]["subject"])) for group in groups]
        yield from _summary(titles, groups)
        for title, group in zip(titles[: context.most_alignments], groups, strict=False):
            marker, shown = ("> ", " ".join(title.split())) if context.is_subject_file else (">", title)
            yield f"{marker}{wrap_subject_title(shown)}\nLength={group[0]['subject_length']}\n\n"
            for hsp in group:
                yield _scores(hsp)
                subject = subject_side(hsp, context.database, context.settings.genetic_code)
                yield from alignment_lines(hsp, result.hits.scripts, frames.side(hsp), subject, symbols)
                yield "\n"
    else:
        yield "\n\n***** No hits found *****\n\n\n"
    yield query_statistics(frames, context)


def _summary(titles: Sequence[str], groups: Sequence[NDArray[np.void]]) -> Iterator[str]:
    best = [group[group["bits"].argmax()] for group in groups]  # linked HSPs can rank above it
    bits, evalues = [format_bits(hsp["bits"]) for hsp in best], [format_evalue(hsp["evalue"]) for hsp in best]
    bits_width, evalue_width = max(map(len, ["(Bits)", *bits])), max(map(len, ["Value", *evalues]))
    yield f"{'':{TITLE_WIDTH}}  {'Score':{bits_width}}    E\n"
    yield f"{'Sequences producing significant alignments:':{TITLE_WIDTH}} {'(Bits)':{bits_width}}  Value\n\n"
    for title, its_bits, evalue in zip(titles, bits, evalues, strict=True):
        yield f"{shortened(title):{TITLE_WIDTH}}  {its_bits:{bits_width}}  {evalue:{evalue_width}}\n"
    yield "\n\n"


def _scores(hsp: np.void) -> str:
    length = int(hsp["length"])
    counts = ", ".join(
        f"{field.title()} = {hsp[field]}/{length} ({whole_percent(int(hsp[field]), length)}%)"
        for field in ("identities", "positives", "gaps")
    )
    linked = f"({hsp['linked']})" if hsp["linked"] > 1 else ""
    frame = hsp["query_frame"] or hsp["subject_frame"]
    return (
        f" Score = {format_bits(hsp['bits'])} bits ({hsp['score']}),  Expect{linked} = {format_evalue(hsp['evalue'])}"
        f"{_METHODS[int(hsp['adjustment'])]}\n {counts}\n" + (f" Frame = {frame:+d}\n\n" if frame else "\n")
    )
