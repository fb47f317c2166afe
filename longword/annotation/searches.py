"""The searches of a run: one of each database, then one back from each. Between them, choices wait on disk."""

import bisect
import contextlib
import dataclasses
import itertools
import logging
import shutil
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from longword.annotation.choice import Choice, Chooser
from longword.annotation.reciprocal import Reciprocity, query_database, reverse_settings
from longword.annotation.rules import Rules
from longword.annotation.spool import Query, Spool, SpooledQueries
from longword.annotation.titles import Name, best_name
from longword.database.database import SequenceDatabase
from longword.database.source import Source
from longword.options import SearchOptions, Settings
from longword.pipeline.driver import search_batches
from longword.pipeline.execution import Execution
from longword.pipeline.levels import Goal
from longword.pipeline.results import QueryResult
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record
from longword.sequences.sources import Progress

log = logging.getLogger("longword")

_SCREENED_SUBJECTS = 10  # that -screen's quick search lists; a choice that may lie further down gets the full one
_READS_BETWEEN_RELEASES = 16  # one read can map megabytes
_REMEMBERED_NAMES = 1 << 13


class AnnotationRequest(NamedTuple):
    """The databases, options and rules of one run of `annotate`."""

    query_name: str
    databases: dict[str, SequenceDatabase]  # by the names that the user gave, in order of trust
    options: SearchOptions
    settings: Settings  # what `options` resolve to
    rules: Rules
    reciprocal: bool
    limits: dict[str, str]  # the flags that chose among the databases' sequences
    resumes: bool


class Searches(contextlib.AbstractContextManager["Searches"]):
    """Runs the searches, and keeps each query's choice on disk."""

    def __init__(
        self,
        request: AnnotationRequest,
        queries: SpooledQueries,
        folder: Path,
        execution: Execution,
        counts: StageCounts | None,
    ) -> None:
        self._request, self._queries, self._folder, self._counts = request, queries, folder, counts
        identity = {
            "the queries": queries.fingerprint,
            "-db": " ".join(database.fingerprint for database in request.databases.values()),
            **{f"-{name}": value for name, value in {**vars(request.rules), "reciprocal": request.reciprocal}.items()},
        }
        self._execution = dataclasses.replace(execution, identity=identity)
        self._choices: Spool[Choice] | None = None
        self._numbers = itertools.count()  # of the searches; any change of options shows in the first's checkpoint

    def run(self) -> None:
        self._discard_older_searches()
        databases = list(self._request.databases.values())
        for number in range(len(databases)):
            self._keep(self._improved(number))
        if self._request.reciprocal and any(choice.hit for choice in self.choices()):
            queries = query_database(self._queries, self._folder / "queries.lwdb")
            for number, database in enumerate(databases):
                self._mark_reciprocal(number, database, queries)

    def choices(self) -> Iterator[Choice]:
        """Iterate over the choices so far, one for each query."""
        return itertools.repeat(Choice(), len(self._queries)) if self._choices is None else iter(self._choices)

    def __exit__(self, *failure: object) -> None:
        if self._choices is not None:
            self._choices.close()

    def _keep(self, choices: Iterable[Choice]) -> None:
        earlier, self._choices = self._choices, Spool(choices, self._folder)
        if earlier is not None:
            earlier.close()

    def _discard_older_searches(self) -> None:
        """Discard the checkpoints of 0.1 and 0.2, which screened unasked: resuming would refuse their options."""
        folders = [*self._folder.glob("search-*"), *self._folder.glob("pass-*")]
        if folders and self._request.resumes:
            log.warning("%s is from an older Longword, so its queries are searched again", self._folder)
        for folder in folders:
            shutil.rmtree(folder)

    def _improved(self, number: int) -> Iterator[Choice]:
        request, queries = self._request, self._queries
        name, database = list(request.databases.items())[number]
        chooser = Chooser(number, _SequenceReader(database).name, request.rules, request.settings.program)
        under_way: dict[int, Choice] = {}  # the earlier choices, by the query's place among those searched
        considered = min(request.settings.max_target_seqs, database.size)
        listed = min(_SCREENED_SUBJECTS, considered)

        def pending() -> Iterator[tuple[Query, Choice]]:
            return (
                (query, choice) for query, choice in zip(queries, self.choices(), strict=True) if choice.awaits(number)
            )

        def records() -> Iterator[Record]:
            for place, (query, choice) in enumerate(pending()):
                under_way[place] = choice
                yield queries.record(query)

        def least_rival(place: int, result: QueryResult) -> float:
            is_cut = listed < considered and len(np.unique(result.hits.hsps["subject"])) == listed
            return chooser.least_rival(under_way[place], result, is_cut)

        earlier, letters = self.choices(), sum(len(query.sequence) for query, _ in pending())
        if self._counts is not None:  # -verbose
            log.info("searching %s with %s query letters", name, f"{letters:,}")
        results = self._search(records(), database, request.settings, letters, Goal(listed, 1, least_rival))
        for place, result in enumerate(results):
            while not (choice := next(earlier)).awaits(number):
                yield choice
            yield chooser.improve(under_way.pop(place), result)
        yield from earlier

    def _mark_reciprocal(self, number: int, database: SequenceDatabase, queries: SequenceDatabase) -> None:
        request, reciprocity = self._request, Reciprocity(number, self.choices())
        if len(reciprocity.ordinals):
            settings = reverse_settings(request.options, request.settings, database.statistical.residues)
            letters = sum(database.length_of(int(ordinal)) for ordinal in reciprocity.ordinals)
            search = partial(self._search, database=queries, settings=settings, letters=letters)
            subject_of, query_of = _SequenceReader(database).record, _SequenceReader(queries).record
            reciprocity.search_back(subject_of, query_of, search, request.settings.strands)
            self._keep(reciprocity.marked(self._queries, self.choices()))

    def _search(
        self,
        records: Iterable[Record],
        database: SequenceDatabase,
        settings: Settings,
        letters: int,
        goal: Goal | None = None,
    ) -> Iterator[QueryResult]:
        """Search with the records, which have so many `letters` in all, under a checkpoint of its own if resuming."""
        reading = Progress(size=letters)

        def counted() -> Iterator[Record]:
            for record in records:
                reading.consumed += len(record.letters)
                yield record

        checkpoint = self._folder / f"hits-{next(self._numbers)}" if self._request.resumes else None
        execution = dataclasses.replace(self._execution, checkpoint=checkpoint, reading=reading)
        for batch in search_batches(counted(), database, settings, self._counts, execution, goal):
            yield from batch
        for one in (database, *self._request.databases.values()):  # leaves room for the next search
            for source in one.sources:
                source.release()


class _SequenceReader:
    """Reads single sequences and titles from all over a database, without keeping its pages in memory."""

    def __init__(self, database: SequenceDatabase) -> None:
        self._database = database
        self._touched: list[Source] = []
        self.name = lru_cache(_REMEMBERED_NAMES)(self._name)

    def record(self, ordinal: int) -> Record:
        self._touch(ordinal)
        record = self._database.record(ordinal)
        return Record(str(ordinal), record.letters.copy())

    def _name(self, ordinal: int) -> tuple[Name, bool]:
        self._touch(ordinal)
        return best_name(self._database.deflines(ordinal))

    def _touch(self, ordinal: int) -> None:
        if len(self._touched) == _READS_BETWEEN_RELEASES:
            for source in set(self._touched):
                source.release()
            self._touched.clear()
        blocks = self._database.blocks
        self._touched.append(blocks[bisect.bisect_right(blocks, ordinal, key=lambda block: block.first) - 1].source)
