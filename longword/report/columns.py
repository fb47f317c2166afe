"""The value of each column keyword, for the tabular formats and for Arrow."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import Defline
from longword.database.runs import spans, starts_of
from longword.database.source import IdKind
from longword.pipeline.results import BatchResult
from longword.report.context import Context, to_bytes
from longword.report.formats import SEQUENCE_COLUMNS
from longword.report.names import description, query_ids, query_name, subject_names
from longword.report.numbers import printed_span
from longword.sequences.programs import DNA

if TYPE_CHECKING:
    from longword.report.alignment_text import AlignmentText

PIECE_ROWS = 10_000  # not a power of two, at which the cells of a row would share a set of the cache
_LETTERS_A_ROW = 256  # longer alignments count as several rows when their letters are printed
_FRAME_PAIRS = [f"{query}/{subject}" for query in range(-3, 4) for subject in range(-3, 4)]
_ID_KINDS: dict[str, IdKind] = {"seqid": "seqid", "acc": "accession", "accver": "accession_version"}
_SCIENTIFIC, _COMMON, _BLAST_NAME, _KINGDOM = range(4)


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
Names = tuple[Defline, ...]
SubjectColumn = Callable[[Names, Context], Any]  # gives None for a missing value, and a list for several


class Rows:
    """Some of a batch's HSPs, as rows of a table. `covered` has the columns that need all HSPs of a subject."""

    def __init__(
        self, batch: BatchResult, span: slice, covered: dict[str, NDArray[np.int64]], context: Context
    ) -> None:
        self.context, self.hsps, self._scripts = context, batch.hsps[span], batch.scripts
        self.covered = {keyword: counts[span] for keyword, counts in covered.items()}
        low, high = batch.bounds.searchsorted(span.start, "right") - 1, batch.bounds.searchsorted(span.stop)
        sizes = np.diff(batch.bounds[low : high + 1].clip(span.start, span.stop))
        self._queries = [batch.queries[number] for number in (low + np.flatnonzero(sizes)).tolist()]
        self._query_numbers = np.repeat(np.arange(len(self._queries)), sizes[sizes > 0])

    def column(self, keyword: str) -> Column:
        return _COLUMNS[keyword](self)

    def decoded_column(self, keyword: str) -> NDArray[np.integer] | NDArray[np.float64] | Values:
        """Give a column with Python's strings in place of any UTF-8 bytes."""
        column = self.column(keyword)
        if isinstance(column, Texts):
            return Values([string.decode(errors="replace") for string in column.strings()], column.numbers)
        return column

    @cached_property
    def _query_lengths(self) -> NDArray[np.int64]:
        return np.array([len(query.letters) for query in self._queries], np.int64)[self._query_numbers]

    @cached_property
    def searched_lengths(self) -> NDArray[np.int64]:
        """The length of each row's query. With -query_loc, BLAST+ takes the range for the query."""
        span = self.context.settings.query_loc
        return self._query_lengths if span is None else self._query_lengths.clip(*span) - span[0]

    @cached_property
    def query_span(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        program = self.context.settings.program
        return printed_span(self.hsps, "query", self._query_lengths if program.translates_query else 0, program)

    @cached_property
    def subject_span(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return printed_span(self.hsps, "subject", self.hsps["subject_length"], self.context.settings.program)

    @cached_property
    def alignments(self) -> list["AlignmentText"]:
        from longword.report.aligned_sequences import QueryFrames
        from longword.report.alignment_text import AlignmentText

        queries = [QueryFrames(query, self.context.settings) for query in self._queries]
        return [
            AlignmentText(hsp, self._scripts, queries[number], self.context)
            for hsp, number in zip(self.hsps, self._query_numbers.tolist(), strict=True)
        ]

    @cached_property
    def _subjects(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The distinct ordinals of the subjects, and each row's place among them."""
        return np.unique(self.hsps["subject"], return_inverse=True)

    @cached_property
    def _subject_names(self) -> list[Names]:
        return [subject_names(ordinal, self.context) for ordinal in self._subjects[0].tolist()]

    def frames(self, side: str) -> NDArray[np.int64]:
        """Give the frames of the "query" or "subject". As in BLAST+, they are 1 where both sides are proteins."""
        return self.hsps[f"{side}_frame"].astype(np.int64) + self.context.settings.program.aligns_proteins

    def query_ids(self, kind: IdKind) -> Texts:
        return texts_of(query_ids(self._queries, kind, self.context), self._query_numbers)

    def query_gis(self) -> NDArray[np.int64]:
        return np.array([query_name(query, self.context).gi for query in self._queries])[self._query_numbers]

    def subject_ids(self, kind: IdKind) -> Texts:
        ordinals, numbers = self._subjects
        if self.context.parses_subjects:
            return texts_of([getattr(names[0], kind) for names in self._subject_names], numbers)
        return Texts(*self.context.database.ids(ordinals, kind), numbers)

    def of_subjects(self, column: SubjectColumn) -> Values:
        return Values([column(names, self.context) for names in self._subject_names], self._subjects[1])

    def strands(self) -> Values:
        strands = ["plus", "minus"] if self.context.settings.program.subject_molecule == DNA else [None, None]
        return Values(strands, (self.hsps["subject_frame"] < 0).astype(np.int64))

    def hsp_coverage(self) -> Column:
        """Compute qcovhsp. As in BLAST+, a translated query counts as a third of its bases, whatever the frame."""
        step = 3 if self.context.settings.program.translates_query else 1
        return self.coverage(self.hsps["query_end"] - self.hsps["query_start"], step)

    def coverage(self, counts: NDArray[np.integer] | None, step: int = 1) -> Column:
        """Convert counts to rounded percentages of the query, which are 100 only when nothing is missing."""
        if counts is None:
            return Values([None], np.zeros(len(self.hsps), np.int64))
        lengths = self.searched_lengths // step
        rounded = (0.5 + 100.0 * counts / lengths).astype(np.int64)
        return np.where(counts == lengths, 100, np.minimum(rounded, 99))


def pieces(batch: BatchResult, columns: Sequence[str], context: Context) -> Iterator[Rows]:
    """Split a batch's HSPs into runs of rows that are small enough to format at once."""
    covered = {}
    if "qcovs" in columns or "qcovus" in columns:
        from longword.report.coverage import covered_by_subject, covered_by_unique_subject

        if "qcovs" in columns:
            covered["qcovs"] = covered_by_subject(batch, context.settings.program)
        if "qcovus" in columns and context.aligns_bases:
            covered["qcovus"] = covered_by_unique_subject(batch)
    weights = np.ones(len(batch.hsps), np.int64)
    if not SEQUENCE_COLUMNS.isdisjoint(columns):
        weights += batch.hsps["length"] // _LETTERS_A_ROW
    for span in spans(starts_of(weights), PIECE_ROWS):
        yield Rows(batch, slice(span.start, span.stop), covered, context)


def _taxid(names: Names) -> int:
    return next((name.taxid for name in names if name.taxid), 0)


def _taxids(names: Names) -> list[int]:
    return sorted({taxid for name in names for taxid in name.taxids})


def _first_taxon(rank: int) -> SubjectColumn:
    return lambda names, context: context.taxon_names(_taxid(names))[rank]


def _each_taxon(rank: int) -> SubjectColumn:
    return lambda names, context: [context.taxon_names(taxid)[rank] for taxid in _taxids(names)]


def _distinct_taxa(rank: int) -> SubjectColumn:
    return lambda names, context: sorted(filter(None, set(_each_taxon(rank)(names, context)))) or None


def _field(name: str) -> Callable[[Rows], Column]:
    return lambda rows: rows.hsps[name]


_SUBJECT_COLUMNS: dict[str, SubjectColumn] = {
    "sallseqid": lambda names, _: [name.seqid for name in names],
    "sgi": lambda names, _: names[0].gi,
    "sallgi": lambda names, _: [name.gi for name in names],
    "sallacc": lambda names, _: [name.accession for name in names],
    "stitle": lambda names, _: description(names[0]) or None,
    "salltitles": lambda names, _: [description(name) or None for name in names],
    "staxid": lambda names, _: _taxid(names) or None,
    "staxids": lambda names, context: None if context.is_subject_file and not _taxid(names) else _taxids(names),
    "ssciname": _first_taxon(_SCIENTIFIC),
    "scomname": _first_taxon(_COMMON),
    "sblastname": _first_taxon(_BLAST_NAME),
    "sskingdom": _first_taxon(_KINGDOM),
    "sscinames": _each_taxon(_SCIENTIFIC),
    "scomnames": _each_taxon(_COMMON),
    "sblastnames": _distinct_taxa(_BLAST_NAME),
    "sskingdoms": _distinct_taxa(_KINGDOM),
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
    "sstrand": Rows.strands,
    "qseq": lambda rows: texts_of([alignment.query_row for alignment in rows.alignments]),
    "sseq": lambda rows: texts_of([alignment.subject_row for alignment in rows.alignments]),
    "btop": lambda rows: texts_of([alignment.btop() for alignment in rows.alignments]),
    "qcovhsp": Rows.hsp_coverage,
    "qcovs": lambda rows: rows.coverage(rows.covered["qcovs"]),
    "qcovus": lambda rows: rows.coverage(rows.covered.get("qcovus")),
}
