"""The value of each column keyword, for the tabular formats and for Arrow."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import FRAMESHIFT, run_operation
from longword.alignments.hsps import Hits
from longword.database.runs import spans, starts_of
from longword.database.source import IdKind
from longword.pipeline.results import BatchResult
from longword.report.context import Context, to_bytes
from longword.report.formats import SEQUENCE_COLUMNS, SHARE_COLUMNS
from longword.report.names import description, query_ids, query_name, query_title, subject_names
from longword.report.numbers import printed_span
from longword.report.taxon_columns import TAXON_COLUMNS, Deflines, SubjectColumn
from longword.sequences.packed import Record, letters_of
from longword.sequences.programs import DNA

if TYPE_CHECKING:
    from longword.report.alignment_text import AlignmentText

PIECE_ROWS = 10_000  # not a power of two, at which the cells of a row would share a set of the cache
_LETTERS_A_ROW = 256  # longer alignments count as several rows when their letters are printed
_FRAME_PAIRS = [f"{query}/{subject}" for query in range(-3, 4) for subject in range(-3, 4)]
_ID_KINDS: dict[str, IdKind] = {"seqid": "seqid", "acc": "accession", "accver": "accession_version"}


class Texts(NamedTuple):
    """A column of text, in which many rows may share a string.

    Row i is string `numbers[i]`. String j is the UTF-8 bytes `text[starts[j] : starts[j + 1]]`.
    """

    text: NDArray[np.uint8]
    starts: NDArray[np.int64]
    numbers: NDArray[np.int64]

    def strings(self) -> list[bytes]:
        text = self.text.tobytes()
        return [text[start:end] for start, end in pairwise(self.starts.tolist())]


def texts_of(strings: Sequence[str], numbers: NDArray[np.int64] | None = None) -> Texts:
    """Make a column whose row i is `strings[numbers[i]]`. Without `numbers`, each row has its own string."""
    joined = "".join(strings)
    lengths = map(len, strings if joined.isascii() else map(to_bytes, strings))
    starts = np.append(0, np.fromiter(lengths, np.int64, len(strings)).cumsum())
    text = np.frombuffer(to_bytes(joined), np.uint8)
    return Texts(text, starts, np.arange(len(strings)) if numbers is None else numbers)


class Values(NamedTuple):
    """A column whose row i is `values[numbers[i]]`: a number, a string, a list of them, or None if it is missing."""

    values: Sequence[Any]
    numbers: NDArray[np.int64]


Column = NDArray[np.integer] | NDArray[np.float64] | Texts | Values


class Rows:
    """Some of a batch's HSPs, as rows of a table. `of_pairs` has the columns that need all HSPs of a subject."""

    def __init__(
        self, batch: BatchResult, span: slice, of_pairs: dict[str, NDArray[np.int64]], context: Context
    ) -> None:
        self.context, self.hsps, self.scripts = context, batch.hsps[span], batch.scripts
        self.of_pairs = {keyword: counts[span] for keyword, counts in of_pairs.items()}
        low, high = batch.bounds.searchsorted(span.start, "right") - 1, batch.bounds.searchsorted(span.stop)
        sizes = np.diff(batch.bounds[low : high + 1].clip(span.start, span.stop))
        present = low + np.flatnonzero(sizes)
        self.queries = [batch.queries[number] for number in present.tolist()]
        self.query_numbers = np.repeat(np.arange(len(self.queries)), sizes[sizes > 0])  # by row
        self._in_report = batch.first + present * (not batch.rounds)

    def column(self, keyword: str) -> Column:
        return _COLUMNS[keyword](self)

    def decoded_column(self, keyword: str) -> NDArray[np.integer] | NDArray[np.float64] | Values:
        """Give a column with Python's strings in place of any UTF-8 bytes."""
        column = self.column(keyword)
        if isinstance(column, Texts):
            return Values([string.decode(errors="replace") for string in column.strings()], column.numbers)
        return column

    @cached_property
    def query_lengths(self) -> NDArray[np.int64]:
        return np.array([len(query.letters) for query in self.queries], np.int64)[self.query_numbers]

    @cached_property
    def searched_lengths(self) -> NDArray[np.int64]:
        """The length of each row's query. With -query_loc, BLAST+ takes the range for the query."""
        span = self.context.settings.query_loc
        return self.query_lengths if span is None else self.query_lengths.clip(*span) - span[0]

    @cached_property
    def query_span(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        program = self.context.settings.program
        return printed_span(self.hsps, "query", self.query_lengths if program.translates_query else 0, program)

    @cached_property
    def subject_span(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return printed_span(self.hsps, "subject", self.hsps["subject_length"], self.context.settings.program)

    @cached_property
    def alignments(self) -> list["AlignmentText"]:
        from longword.report.aligned_sequences import QueryFrames
        from longword.report.alignment_text import AlignmentText

        queries = [QueryFrames(query, self.context.settings) for query in self.queries]
        return [
            AlignmentText(hsp, self.scripts, queries[number], self.context)
            for hsp, number in zip(self.hsps, self.query_numbers.tolist(), strict=True)
        ]

    @cached_property
    def subjects(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The distinct ordinals of the subjects, and each row's place among them."""
        return np.unique(self.hsps["subject"], return_inverse=True)

    @cached_property
    def _subject_names(self) -> list[Deflines]:
        return [subject_names(ordinal, self.context) for ordinal in self.subjects[0].tolist()]

    def frames(self, side: str) -> NDArray[np.int64]:
        """Give the frames of the "query" or "subject". As in BLAST+, they are 1 where both sides are proteins."""
        return self.hsps[f"{side}_frame"].astype(np.int64) + self.context.settings.program.aligns_proteins

    def query_ids(self, kind: IdKind) -> Texts:
        return texts_of(query_ids(self.queries, kind, self.context), self.query_numbers)

    def query_gis(self) -> NDArray[np.int64]:
        return np.array([query_name(query, self.context).gi for query in self.queries])[self.query_numbers]

    def subject_ids(self, kind: IdKind) -> Texts:
        ordinals, numbers = self.subjects
        if self.context.parses_subjects:
            return texts_of([getattr(names[0], kind) for names in self._subject_names], numbers)
        return Texts(*self.context.database.ids(ordinals, kind), numbers)

    def of_subjects(self, column: SubjectColumn) -> Values:
        return Values([column(names, self.context) for names in self._subject_names], self.subjects[1])

    def of_queries(self, column: Callable[[Record], Any]) -> Values:
        return Values(list(map(column, self.queries)), self.query_numbers)

    def of_alignments(self, column: Callable[["AlignmentText"], str]) -> Texts:
        return texts_of(list(map(column, self.alignments)))

    def missing(self) -> Values:
        return Values([None], np.zeros(len(self.hsps), np.int64))

    def numbers_in_report(self) -> NDArray[np.int64]:
        return self._in_report[self.query_numbers]

    def subject_numbers(self) -> NDArray[np.int64]:
        return self.context.database.ordinals_in_whole(self.subjects[0])[self.subjects[1]]

    def whole_subjects(self) -> Texts:
        database, (ordinals, numbers) = self.context.database, self.subjects
        return texts_of([letters_of(database.record(one), database.molecule) for one in ordinals.tolist()], numbers)

    def query_parts(self, text_of: Callable[[Record], str | None]) -> Values:
        """Cut out of a text for each query the positions that are aligned, in the query's own order."""
        texts, (first, last) = list(map(text_of, self.queries)), self.query_span
        cuts = zip(
            self.query_numbers.tolist(), np.minimum(first, last).tolist(), np.maximum(first, last).tolist(), strict=True
        )
        parts = [(text := texts[number]) and text[low - 1 : high] for number, low, high in cuts]
        return Values(parts, np.arange(len(parts)))

    def strands(self, side: str) -> Values:
        is_dna = getattr(self.context.settings.program, f"{side}_molecule") == DNA
        return Values(["plus", "minus"] if is_dna else [None, None], (self.hsps[f"{side}_frame"] < 0).astype(np.int64))

    def cigars(self) -> Texts:
        from longword.report.alignment_text import cigar_of, script_of

        return texts_of([cigar_of(script_of(hsp, self.scripts)) for hsp in self.hsps])

    def frameshifts(self) -> NDArray[np.int64]:
        if not self.context.settings.frameshift:
            return np.zeros(len(self.hsps), np.int64)
        hsps, scripts = Hits(self.hsps, self.scripts).take(np.arange(len(self.hsps)))
        return np.add.reduceat(run_operation(scripts) == FRAMESHIFT, hsps["script_start"], dtype=np.int64)

    def hsp_coverage(self, side: str) -> Column:
        """Compute qcovhsp or scovhsp. As in BLAST+, translated DNA counts as a third of its bases."""
        lengths = self.searched_lengths if side == "query" else self.hsps["subject_length"]
        step = 3 if getattr(self.context.settings.program, f"translates_{side}") else 1
        return _whole_percents(self.hsps[f"{side}_end"] - self.hsps[f"{side}_start"], lengths // step)

    def coverage(self, keyword: str) -> Column:
        is_known = keyword in self.of_pairs
        return _whole_percents(self.of_pairs[keyword], self.searched_lengths) if is_known else self.missing()

    def relative_score(self, keyword: str) -> Column:
        """Compute one of `relative_scores`, which are defined for amino acids alone."""
        from longword.report.relative_scores import RelativeScores

        if self.context.aligns_bases:
            return self.missing()
        scores = RelativeScores(self.hsps, self.queries, self.query_numbers, self.context)
        return np.asarray(getattr(scores, keyword)(), np.float64)


def _whole_percents(counts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """Round shares to percentages, which are 100 only when nothing is missing."""
    return np.where(counts == lengths, 100, np.minimum((0.5 + 100.0 * counts / lengths).astype(np.int64), 99))


def quality_of(query: Record) -> str | None:
    return None if query.quality is None else query.quality.decode(errors="replace")


def pieces(batch: BatchResult, columns: Sequence[str], context: Context) -> Iterator[Rows]:
    """Split a batch's HSPs into runs of rows that are small enough to format at once."""
    of_pairs = {}
    if not {"qcovs", "qcovus", "hspnum"}.isdisjoint(columns):
        from longword.report.coverage import covered_by_subject, covered_by_unique_subject, pair_numbers

        if "qcovs" in columns:
            of_pairs["qcovs"] = covered_by_subject(batch, context.settings.program)
        if "qcovus" in columns and context.aligns_bases:
            of_pairs["qcovus"] = covered_by_unique_subject(batch)
        if "hspnum" in columns:
            pairs = pair_numbers(batch)
            of_pairs["hspnum"] = np.arange(len(pairs)) - pairs.searchsorted(pairs)
    weights = np.ones(len(batch.hsps), np.int64)
    if not SEQUENCE_COLUMNS.isdisjoint(columns):
        weights += batch.hsps["length"] // _LETTERS_A_ROW
    if "full_sseq" in columns:
        weights += batch.hsps["subject_length"] // _LETTERS_A_ROW
    if "full_qseq" in columns or "full_qqual" in columns:
        weights += batch.query_lengths() // _LETTERS_A_ROW
    for span in spans(starts_of(weights), PIECE_ROWS):
        yield Rows(batch, slice(span.start, span.stop), of_pairs, context)


def _field(name: str) -> Callable[[Rows], Column]:
    return lambda rows: rows.hsps[name]


_SUBJECT_COLUMNS: dict[str, SubjectColumn] = {
    "sallseqid": lambda names, _: [name.seqid for name in names],
    "sgi": lambda names, _: names[0].gi,
    "sallgi": lambda names, _: [name.gi for name in names],
    "sallacc": lambda names, _: [name.accession for name in names],
    "stitle": lambda names, _: description(names[0]) or None,
    "salltitles": lambda names, _: [description(name) or None for name in names],
    **TAXON_COLUMNS,
}
_COLUMNS: dict[str, Callable[[Rows], Column]] = {
    **{f"q{ending}": partial(Rows.query_ids, kind=kind) for ending, kind in _ID_KINDS.items()},
    **{f"s{ending}": partial(Rows.subject_ids, kind=kind) for ending, kind in _ID_KINDS.items()},
    **{keyword: partial(Rows.of_subjects, column=column) for keyword, column in _SUBJECT_COLUMNS.items()},
    "qgi": Rows.query_gis,
    "qlen": lambda rows: rows.searched_lengths,
    "slen": _field("subject_length"),
    "qstart": lambda rows: rows.query_span[0],
    "qend": lambda rows: rows.query_span[1],
    "sstart": lambda rows: rows.subject_span[0],
    "send": lambda rows: rows.subject_span[1],
    "evalue": _field("evalue"),
    "bitscore": _field("bits"),
    "score": _field("score"),
    "length": _field("length"),
    "pident": lambda rows: rows.hsps["identities"] / rows.hsps["length"] * 100,
    "nident": _field("identities"),
    "mismatch": lambda rows: rows.hsps["length"] - rows.hsps["identities"] - rows.hsps["gaps"],
    "positive": _field("positives"),
    "ppos": lambda rows: rows.hsps["positives"] / rows.hsps["length"] * 100,
    "gapopen": _field("gap_opens"),
    "gaps": _field("gaps"),
    "qframe": lambda rows: rows.frames("query"),
    "sframe": lambda rows: rows.frames("subject"),
    "frames": lambda rows: texts_of(_FRAME_PAIRS, 7 * (rows.frames("query") + 3) + rows.frames("subject") + 3),
    "sstrand": partial(Rows.strands, side="subject"),
    "qstrand": partial(Rows.strands, side="query"),
    **dict.fromkeys(("qseq", "qseq_gapped"), partial(Rows.of_alignments, column=lambda text: text.query_row)),
    **dict.fromkeys(("sseq", "sseq_gapped"), partial(Rows.of_alignments, column=lambda text: text.subject_row)),
    "qseq_translated": partial(Rows.of_alignments, column=lambda text: text.query.text),
    "btop": partial(Rows.of_alignments, column=lambda text: text.btop()),
    "cigar": Rows.cigars,
    "frameshifts": Rows.frameshifts,
    "qcovhsp": partial(Rows.hsp_coverage, side="query"),
    "scovhsp": partial(Rows.hsp_coverage, side="subject"),
    **{keyword: partial(Rows.coverage, keyword=keyword) for keyword in ("qcovs", "qcovus")},
    "qtitle": lambda rows: rows.of_queries(lambda query: query_title(query, rows.context)),
    "qnum": Rows.numbers_in_report,
    "snum": Rows.subject_numbers,
    "hspnum": lambda rows: rows.of_pairs["hspnum"],
    "full_qseq": lambda rows: rows.of_queries(
        partial(letters_of, molecule=rows.context.settings.program.query_molecule)
    ),
    "full_sseq": Rows.whole_subjects,
    "full_qqual": partial(Rows.of_queries, column=quality_of),
    "qqual": partial(Rows.query_parts, text_of=quality_of),
    **{
        keyword: partial(Rows.relative_score, keyword=keyword)
        for keyword in ("approx_pident", "corrected_bitscore", *SHARE_COLUMNS)
    },
}
