"""Format 0: for each query, a list of subjects and then the alignments, in BLAST+'s layout."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from longword.report.alignment_text import alignment_lines, match_symbols
from longword.report.context import Context, to_bytes
from longword.report.numbers import format_bits, format_evalue, whole_percent
from longword.report.titles import TITLE_WIDTH, shortened, wrap_subject_title, wrap_title
from longword.results import MATRIX_ADJUSTED, RESCALED, UNADJUSTED, QueryResult
from longword.scoring.matrices import load_matrix
from longword.scoring.statistics import effective_search_space, gapped_statistics, ungapped_parameters
from longword.sequences.alphabet import DECODING, UNKNOWN, Letters
from longword.sequences.packed import Record, pack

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
    masked = _masked_positions(query.letters, context)
    yield f"\n\nQuery= {wrap_title(query.title)}\n\nLength={len(query.letters)}\n"
    if len(hsps):
        groups = np.split(hsps, np.flatnonzero(np.diff(hsps["subject"])) + 1)
        subjects = [context.database.record(int(group[0]["subject"])) for group in groups]
        yield from _summary(subjects, groups)
        query_text = _printed_letters(query.letters, masked)
        for subject, group in zip(subjects[: context.most_alignments], groups, strict=False):
            title = " ".join(subject.title.split()) if context.is_subject_file else subject.title
            marker = "> " if context.is_subject_file else ">"
            yield f"{marker}{wrap_subject_title(title)}\nLength={len(subject.letters)}\n\n"
            for hsp in group:
                yield _scores(hsp)
                yield from alignment_lines(
                    hsp, result.hits.scripts, query.letters, query_text, subject.letters, symbols
                )
                yield "\n"
    else:
        yield "\n\n***** No hits found *****\n\n\n"
    yield _statistics(np.where(masked, np.uint8(UNKNOWN), query.letters), context)


def _masked_positions(letters: Letters, context: Context) -> NDArray[np.bool_]:
    if context.settings.seg is None:
        return np.zeros(len(letters), np.bool_)
    from longword.sequences.seg import SegParameters, low_complexity_bits

    packed = pack([letters])
    bits = np.unpackbits(low_complexity_bits(packed, SegParameters(*context.settings.seg)), bitorder="little")
    return bits[packed.starts[0] :][: len(letters)].view(np.bool_)


def _printed_letters(letters: Letters, masked: NDArray[np.bool_]) -> NDArray[np.uint8]:
    upper, lower = (np.frombuffer(table, np.uint8)[letters] for table in (DECODING, DECODING.lower()))
    return np.where(masked, lower, upper)


def _summary(subjects: Sequence[Record], groups: Sequence[NDArray[np.void]]) -> Iterator[str]:
    bits = [format_bits(group[0]["bits"]) for group in groups]
    evalues = [format_evalue(group[0]["evalue"]) for group in groups]
    bits_width, evalue_width = max(map(len, ["(Bits)", *bits])), max(map(len, ["Value", *evalues]))
    yield f"{'':{TITLE_WIDTH}}  {'Score':{bits_width}}    E\n"
    yield f"{'Sequences producing significant alignments:':{TITLE_WIDTH}} {'(Bits)':{bits_width}}  Value\n\n"
    for subject, its_bits, evalue in zip(subjects, bits, evalues, strict=True):
        title = shortened(subject.title)
        yield f"{title:{TITLE_WIDTH}}  {its_bits:{bits_width}}  {evalue:{evalue_width}}\n"
    yield "\n\n"


def _scores(hsp: np.void) -> str:
    length = int(hsp["length"])
    counts = ", ".join(
        f"{field.title()} = {hsp[field]}/{length} ({whole_percent(int(hsp[field]), length)}%)"
        for field in ("identities", "positives", "gaps")
    )
    return (
        f" Score = {format_bits(hsp['bits'])} bits ({hsp['score']}),  Expect = {format_evalue(hsp['evalue'])}"
        f"{_METHODS[int(hsp['adjustment'])]}\n {counts}\n\n"
    )


def _statistics(searched_letters: Letters, context: Context) -> str:
    settings, database = context.settings, context.database
    matrix = load_matrix(settings.matrix)
    ungapped = ungapped_parameters(matrix, searched_letters)
    if ungapped is None:
        return "\n\n\nEffective search space used: 0\n"
    gapped = gapped_statistics(matrix, settings.gapopen, settings.gapextend)
    space = effective_search_space(gapped, len(searched_letters), settings.dbsize or database.residues, database.size)
    return (
        f"\nLambda      K        H        a         alpha\n{_parameters(ungapped)}\n\n"
        "Gapped\nLambda      K        H        a         alpha    sigma\n"
        f"{_parameters((gapped.lambda_, gapped.k, gapped.h, gapped.a, gapped.alpha, gapped.sigma))}\n\n"
        f"Effective search space used: {space}\n"
    )


def _parameters(values: Iterable[float]) -> str:
    return "".join(f"{value:#8.3g} " for value in values)
