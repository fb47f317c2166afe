"""The results and hits that a search gives its caller."""

import inspect
import itertools
import logging
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from longword.api.profiles import Profile
from longword.errors import OptionError
from longword.pipeline.results import BatchResult, QueryResult, Round
from longword.report.context import Context

if TYPE_CHECKING:
    from Bio.Align import Alignment

log = logging.getLogger("longword")

Item = TypeVar("Item")
_is_converting = ContextVar("is_converting", default=False)  # while the first item of a report or table is taken


@dataclass(frozen=True, slots=True, kw_only=True)
class Hit:
    """One alignment, as a row of format 6 gives it, unrounded.

    Positions count from 1 and include both ends. In DNA they count bases, and on a minus strand they descend.

    Attributes:
        subject_id: The subject's id, as in the column `saccver`.
        subject_title: Its title, as in the column `stitle`; empty if it has none.
        subject_length: Its length, in residues or bases.
        subject_taxid: Its taxid, or None.
        evalue: The number of alignments this good that are expected by chance.
        bit_score: The score in bits.
        score: The raw score.
        query_start: The first aligned position of the query.
        query_end: The last.
        subject_start: The first aligned position of the subject.
        subject_end: The last.
        query_frame: 0 for a protein; 1 to 3 or -1 to -3 for translated DNA; in blastn, the strand as 1 or -1.
        subject_frame: The same for the subject.
        length: The number of columns, gaps included.
        identities: The columns with identical letters.
        positives: The columns with a positive score.
        mismatches: The columns with two different letters.
        gap_opens: The number of gaps.
        gaps: The columns in gaps.
        frameshifts: The number of those, under the option `frameshift`. `query_frame` is then the first frame.
    """

    subject_id: str
    subject_title: str
    subject_length: int
    subject_taxid: int | None
    evalue: float
    bit_score: float
    score: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    query_frame: int
    subject_frame: int
    length: int
    identities: int
    positives: int
    mismatches: int
    gap_opens: int
    gaps: int
    frameshifts: int = 0

    @property
    def percent_identity(self) -> float:
        """The percentage of the columns that have identical letters."""
        return self.identities / self.length * 100


@dataclass(frozen=True, slots=True, kw_only=True)
class Taxon:
    """The lowest common ancestor of the taxa of a query's best subjects.

    Attributes:
        taxid: Its number in the taxonomy.
        rank: As NCBI has it, such as "genus" or "no rank".
        name: Its scientific name.
        lineage: The scientific names from below the root down to its own.
    """

    taxid: int
    rank: str
    name: str
    lineage: tuple[str, ...]


_KEYWORDS = {
    "subject_id": "saccver",
    "subject_title": "stitle",
    "subject_length": "slen",
    "subject_taxid": "staxid",
    "evalue": "evalue",
    "bit_score": "bitscore",
    "score": "score",
    "query_start": "qstart",
    "query_end": "qend",
    "subject_start": "sstart",
    "subject_end": "send",
    "length": "length",
    "identities": "nident",
    "positives": "positive",
    "mismatches": "mismatch",
    "gap_opens": "gapopen",
    "gaps": "gaps",
    "frameshifts": "frameshifts",
}


class Result:
    """A query and its hits, as `Database.search` gives them.

    In psiblast they are those of the query's last round.
    """

    __slots__ = ("_context", "_earlier", "_found", "_hits", "_query_path")

    def __init__(
        self, found: QueryResult, context: Context, query_path: str | None, earlier: "tuple[Result, ...]" = ()
    ) -> None:
        self._found, self._context, self._query_path, self._earlier = found, context, query_path, earlier
        self._hits: tuple[Hit, ...] | None = None

    @property
    def query_id(self) -> str:
        """The first word of the query's title or, with `parse_deflines`, its accession and version."""
        from longword.report.names import query_ids

        return query_ids([self._found.query], "accession_version", self._context)[0]

    @property
    def query_title(self) -> str:
        """The whole title line, without `>`."""
        return self._found.query.title

    @property
    def query_length(self) -> int:
        """The length of the whole query, in residues or bases."""
        return len(self._found.query.letters)

    @property
    def hits(self) -> tuple[Hit, ...]:
        """The alignments: the best subject first, and each subject's together, the best first.

        Raises:
            DatabaseError: The database is damaged or has changed since it was opened.
        """
        if self._hits is None:
            with self._context.database.watch:
                hits = tuple(_hits_of(self._found, self._context)) if len(self._found.hits.hsps) else ()
            self._hits = hits
        return self._hits

    @property
    def taxon(self) -> Taxon | None:
        """The query's taxon, as in -outfmt lca, or None if none of its best subjects has a taxid.

        Raises:
            OptionError: The database holds no taxonomy, and it was opened without `taxdump`.
            InputError: The taxonomy's files cannot be read.
            DatabaseError: The database is damaged or has changed since it was opened.
        """
        from longword.report.assignment import assignments

        with self._context.database.watch:
            if (found := next(assignments(BatchResult.of(self._found), self._context))) is None:
                return None
        return Taxon(**found.taxon._asdict(), lineage=tuple(node.name for node in found.lineage))

    @property
    def rounds(self) -> "tuple[Result, ...]":
        """The result of each round up to this one. Only psiblast has more than one."""
        return *self._earlier, self

    @property
    def converged(self) -> bool:
        """Whether this round of psiblast included no subject that the one before it had not."""
        return self._found.round is not None and self._found.round.converged

    def to_profile(self) -> Profile:
        """Build psiblast's profile from this round's hits, as for -save_pssm_after_last_round.

        Returns:
            A `Profile` of the query.

        Raises:
            OptionError: The task was not psiblast.
            DatabaseError: The database is damaged or has changed since it was opened.
        """
        return Profile(self._found.query._replace(pssm=self._round().inclusion.pssm()))

    def to_a3m(self) -> str:
        """Give the alignment that `to_profile` starts from, as -out_msa writes it.

        Returns:
            The text of an A3M file, with the query first.

        Raises:
            OptionError: The task was not psiblast.
            DatabaseError: The database is damaged or has changed since it was opened.
        """
        from longword.profiles.files.a3m import a3m_text

        return a3m_text(self.query_title, self._round().inclusion)

    def _round(self) -> Round:
        if self._found.round is None:
            raise OptionError("only psiblast builds profiles; set the task of SearchOptions to psiblast")
        return self._found.round

    def to_biopython(self) -> "list[Alignment]":
        """Convert the hits to Biopython's alignments.

        Returns:
            A `Bio.Align.Alignment` for each of `hits`, with the subject as its target.

        Raises:
            DatabaseError: The database is damaged or has changed since it was opened.
        """
        from longword.report.biopython import to_alignment

        with self._context.database.watch:
            return [to_alignment(self._found, number, self._context) for number in range(len(self._found.hits.hsps))]

    def __repr__(self) -> str:
        return f"<longword.Result {self.query_id!r}: {len(self._found.hits.hsps):,} hits>"


class Results(Iterator[Result]):
    """A search under way: the iterator of `Result`s that `Database.search` returns.

    It reads and searches a batch of queries whenever it has no result left. It can be gone through only once:
    `to_arrow` and `write_report` take the results that are left, and refuse it if it is spent.
    """

    def __init__(self, batches: Iterator[BatchResult], context: Context, query_path: str | None) -> None:
        self._batches, self._context, self._query_path = batches, context, query_path
        self._batch: BatchResult | None = None
        self._given = 0  # how many of that batch's queries were handed out
        self._is_begun = self._is_finished = False

    def __iter__(self) -> "Results":
        """Go on from the next result.

        Returns:
            This same iterator.
        """
        if self._is_finished:  # no error, as `islice` in a loop comes here once more to learn of the end
            log.warning("%s", _spent_error())
        return self

    def __next__(self) -> Result:
        """Take the next query's result, searching another batch if need be.

        Returns:
            Its `Result`; in psiblast, that of its last round.

        Raises:
            InputError: A query is malformed or cannot be read.
            OptionError: A query is too long for `max_memory`, or a profile does not suit the options.
            DatabaseError: The database is damaged or has changed since it was opened.
            LongwordError: The workers of a `client` fail, as `Database.search` describes.
        """
        if self._is_finished and _is_converting.get():
            raise _spent_error()
        self._is_begun = True
        earlier: tuple[Result, ...] = ()
        while True:
            while self._batch is None or self._given == len(self._batch.queries):
                try:
                    self._batch, self._given = next(self._batches), 0
                except BaseException:  # the end, or a failure that the search does not outlive
                    self._is_finished = True
                    raise
            found, self._given = self._batch[self._given], self._given + 1
            result = Result(found, self._context, self._query_path, earlier)
            if found.round is None or found.round.is_last:
                return result
            earlier = result.rounds

    def close(self) -> None:
        """Stop the search and its threads. Dropping the last reference to it does the same."""
        self._batch, self._batches = None, iter(())
        self._is_finished = True

    def _tell(self, listener: Callable[[BatchResult], None]) -> None:
        """Have `listener` called with each batch before that batch is handed on."""

        def told(batch: BatchResult) -> BatchResult:
            listener(batch)
            return batch

        self._batches = map(told, self._batches)

    def _remaining(self) -> Iterator[BatchResult]:
        """Give the results that are left as whole batches. This iterator is spent only when the first is taken."""
        if self._batch is not None and self._given == len(self._batch.queries):
            self._batch, self._given = next(self._batches, None), 0
        if self._is_finished or (self._is_begun and self._batch is None):
            raise _spent_error()

        def batches() -> Iterator[BatchResult]:
            batch, self._batch, self._is_finished = self._batch, None, True
            if batch is not None:
                yield batch.part(self._given, len(batch.queries))
            yield from self._batches

        return batches()


def _spent_error() -> OptionError:
    return OptionError(
        "these results are spent: they were closed, or all were taken already; "
        "to use them twice, keep them with list(database.search(...))"
    )


def refusing_spent(items: Iterable[Item]) -> Iterator[Item]:
    """Iterate over the items, but refuse a finished generator or items drawn from finished `Results`.

    Results that were used up would otherwise pass for a search without hits.
    """
    if inspect.isgenerator(items) and inspect.getgeneratorstate(items) == inspect.GEN_CLOSED:
        raise _spent_error()
    rest, token = iter(items), _is_converting.set(True)
    try:
        head = list(itertools.islice(rest, 1))
    finally:
        _is_converting.reset(token)
    return itertools.chain(head, rest)


def _hits_of(found: QueryResult, context: Context) -> Iterator[Hit]:
    from longword.report.columns import Values, pieces

    def as_list(column: Any) -> list[Any]:
        if isinstance(column, Values):
            return [column.values[number] for number in column.numbers.tolist()]
        return list(column.tolist())

    for rows in pieces(BatchResult.of(found), (), context):
        columns = {name: as_list(rows.decoded_column(keyword)) for name, keyword in _KEYWORDS.items()}
        columns |= {name: rows.hsps[name].tolist() for name in ("query_frame", "subject_frame")}
        columns["subject_title"] = [title or "" for title in columns["subject_title"]]
        for values in zip(*columns.values(), strict=True):
            yield Hit(**dict(zip(columns, values, strict=True)))
