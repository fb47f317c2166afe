"""Chooses the words for each kind of pair, and one of the two seeding paths, which give the same seeds."""

import math
from collections.abc import Iterator
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from longword.database.families import EVERY_POSITION, Bits
from longword.database.lwdb.layout import BLOCK_SIZE
from longword.database.runs import expand
from longword.database.word_order import NO_SPANS, Spans, WordOrder
from longword.database.word_sort import sort_by_word
from longword.options.presets import NO_NEIGHBOURS, READ_CODONS, SHORT_SEQUENCE, stored_pattern
from longword.scoring.compressed import WORD_SCALE
from longword.search.protein.candidates.survivors import Survivors
from longword.search.protein.setup.views import Comparison, LatestOrder
from longword.seeding.protein.broken_words import broken_words
from longword.seeding.protein.neighbours import Roots, TableSource, WordRule, table_sources
from longword.seeding.protein.position_table import PositionTable, table_of_spans
from longword.seeding.protein.seeds import SeedingJob
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.packed import Packed

Rounds = Iterator[list[SeedingJob]]  # one must end before the next is asked for

# A scan is cheaper than sorting the block for a few query letters, and one more for so many subject letters.
_FEW_LETTERS, _SORTED_FOR_A_LETTER, _MOST_SCANNED = 300, 10_000, 3_000
_VERIFIED_LETTERS = 10_000  # from this many, checksumming the stored order costs nothing noticeable
_RESIDENT_POSITIONS = 1 << 20  # of a stored order, for one job; jobs of common words read several times as many
_JOB_LETTERS, _JOBS_A_THREAD = 1_000, 32
# Two changes could spoil all of a member's seeded words in a query of fewer letters, so its own meet every position.
_PEPTIDE = 40
_NEIGHBOURS = 100  # how many times cheaper an exact word is than one that has them
_SPARSE = 8  # words for each position, from which a table is smaller and quicker than an order
_SECOND_ORDER_SHARE = 8  # the budget is for one order, so that of short words is sorted in parts this much smaller


class ProteinSeeder:
    def __init__(self, comparison: Comparison, queries: Packed, survivors: Survivors) -> None:
        """Prepare to seed `queries`, which have a sentinel wherever no seed may lie."""
        self._queries, self._survivors = queries, survivors
        self._parameters, self._view = comparison.parameters, comparison.subjects
        self._budget, _, self._counts = comparison.resources
        self._subjects = self._view.seeded_letters

    def rounds(self, span: range) -> Rounds:
        """Yield the rounds of jobs that seed the query positions in `span`."""
        words, short_words, lengths = self._parameters.words, self._parameters.short_words, self._queries.lengths
        is_short = lengths < (0 if short_words is None else SHORT_SEQUENCE)
        shift = self._parameters.read_shift
        is_read = ~is_short & (lengths <= READ_CODONS) & bool(shift)
        sources = self._sources(words._replace(threshold=words.threshold + shift), is_read, span)
        yield from self._with_all(words, sources + self._sources(words, ~is_short & ~is_read, span))
        if short_words is None:
            return
        is_peptide = ~is_short & (lengths < _PEPTIDE) & self._view.has_ties
        exact_words = short_words._replace(threshold=int(NO_NEIGHBOURS * WORD_SCALE))
        if sources := self._sources(short_words, is_short, span) + self._sources(exact_words, is_peptide, span):
            yield from self._with_all(short_words, sources)
        starts = self._view.sequences.starts
        if len(numbers := np.flatnonzero(np.diff(starts) <= SHORT_SEQUENCE)):
            spans = starts[numbers[:, None] + (0, 1)]
            yield from self._with_spans(short_words, self._sources(short_words, ~is_short, span), spans)

    def _sources(self, rule: WordRule, chosen: NDArray[np.bool_], span: range) -> list[TableSource]:
        """Make the table's sources for the `chosen` queries in `span`."""
        letters, starts = self._queries
        first, last = starts.searchsorted([span.start, span.stop])
        chosen, starts = chosen[first:last], starts[first : last + 1]
        if not chosen.any():
            return []
        if not chosen.all():
            letters = letters.copy()
            letters[span.start : span.stop][~chosen.repeat(np.diff(starts))] = SENTINEL
        broken = np.zeros(len(span), np.bool_)
        for spans in broken_words(Packed(self._queries.letters, starts), rule.span):
            broken[expand(spans[:, 0] - span.start, spans[:, 1] - spans[:, 0])] = True
        return table_sources(rule, letters, span.start, span.stop, broken)

    def _with_all(self, rule: WordRule, sources: list[TableSource]) -> Rounds:
        """Seed with every subject. A stored order lacks broken words, so those are sorted apart."""
        view, choice, weight = self._view, self._parameters.settings.seeder, _weight(sources)
        stored, is_sorted = view.stored_order(rule.pattern), _holds(view.word_orders | view.second_orders, rule)
        scanned = min(_FEW_LETTERS + len(self._subjects) // _SORTED_FOR_A_LETTER, _MOST_SCANNED)
        if choice == "scan" or (choice == "auto" and stored is None and not is_sorted and weight <= scanned):
            yield from self._scanned(rule, sources)
        elif stored is not None:
            assert view.block is not None
            if weight >= _VERIFIED_LETTERS:
                view.block.verify_word_order(resident=not self._budget.is_tight)
            yield from self._joined(rule, sources, iter([PositionTable(*stored)]), is_stored=True)
            for spans in self._counts.timed("words sorted apart", broken_words(view.seeded_sequences, rule.span)):
                yield from self._with_spans(rule, sources, spans)
        else:
            everything = np.array([[PADDING, len(self._subjects) - PADDING]])
            yield from self._joined(rule, sources, self._sorted(rule, everything, *self._place_for(rule)))

    def _with_spans(self, rule: WordRule, sources: list[TableSource], spans: Spans) -> Rounds:
        """Seed with all the subjects' words that start in `spans`, whole or broken."""
        if np.diff(spans).sum() * _SPARSE > rule.word_count:
            orders = self._sorted(rule, spans, self._view.short_orders, self._budget.is_tight, is_apart=True)
            return self._joined(rule, sources, orders)
        with self._counts.timing("words sorted apart"):
            table = table_of_spans(rule.code(), self._subjects, spans)
        self._counts.add("words sorted apart", len(table.positions))
        return self._joined(rule, sources, iter([table]))

    def _place_for(self, rule: WordRule) -> tuple[LatestOrder, bool]:
        """Choose where an order of every subject is kept, and whether it must be sorted in small parts."""
        view, words = self._view, self._parameters.words
        if rule is words:
            return view.word_orders, False
        if len(self._subjects) <= self._budget.spare_letters:
            return view.second_orders, False
        if _holds(view.word_orders, words):  # the next pass needs it again
            return view.short_orders, True
        return view.word_orders, self._budget.is_tight

    def _scanned(self, rule: WordRule, sources: list[TableSource]) -> Rounds:
        from longword.seeding.protein.scan import lookup_tables, scan_jobs

        for table in self._counts.timed("seeds", lookup_tables(rule, sources, self._budget.keys // 6)):
            self._counts.add("table entries", len(table.words.positions))
            subjects, parts = self._view.seeded_sequences, self._parts(sources)
            yield scan_jobs(rule, table, len(self._queries.letters), subjects, parts, self._seeded(rule))

    def _joined(
        self, rule: WordRule, sources: list[TableSource], orders: Iterator[PositionTable], is_stored: bool = False
    ) -> Rounds:
        """Join the sources with each order."""
        from longword.seeding.protein.join import join_jobs

        resident = is_stored * self._budget.is_tight * len(self._subjects) // _RESIDENT_POSITIONS
        parts = max(self._parts(sources), resident)
        pattern = stored_pattern(rule.pattern) if is_stored else rule.pattern
        for order in orders if sources else ():
            jobs = join_jobs(rule, sources, order, len(self._subjects), parts, pattern)
            yield [self._counted(job, is_stored) for job in jobs]

    def _seeded(self, rule: WordRule) -> Bits:
        """Tell which positions have seeds. For contiguous words, which short queries have, all do."""
        return self._view.seeded_positions if rule is self._parameters.words else EVERY_POSITION

    def _parts(self, sources: list[TableSource]) -> int:
        threads = self._budget.threads
        return max(threads, min(_weight(sources) // _JOB_LETTERS, _JOBS_A_THREAD * threads))

    def _counted(self, job: SeedingJob, is_stored: bool) -> SeedingJob:
        for seeds in job:
            self._counts.add("table entries", seeds.queries.starts[-1])
            yield seeds
        # A pass reads a stored order once, so its pages make way when the memory is wanted.
        if is_stored and self._view.block is not None and (self._budget.is_tight or self._survivors.are_many()):
            self._view.block.release_word_order()

    def _sorted(
        self, rule: WordRule, spans: Spans, latest: LatestOrder, is_cramped: bool, is_apart: bool = False
    ) -> Iterator[PositionTable]:
        """Sort the words in `spans`, in parts that fit. Only seeding is split, so extensions cross the borders."""
        letters, most = int(np.diff(spans).sum()), self._budget.sorted_letters
        stage = "words sorted apart" if is_apart else "sorted positions"
        if is_cramped:
            most = max(most // _SECOND_ORDER_SHARE, self._budget.spare_letters)
        elif self._view.block is not None:  # the budget has cut it to fit
            most = min(letters, BLOCK_SIZE)
        edges = np.linspace(spans[0, 0], spans[-1, 1], math.ceil(letters / most) + 1).astype(int).tolist()
        for part in starmap(range, pairwise(edges)):
            with self._view.sorting:
                if (key := (rule.pattern, is_apart, part, letters)) not in latest:
                    latest.clear()
                    with self._counts.timing(stage):
                        latest[key] = self._sorted_part(rule, spans, part, is_apart)
                    self._counts.add(stage, len(latest[key].positions))
                held = [PositionTable(*latest[key])]
            yield held.pop()

    def _sorted_part(self, rule: WordRule, spans: Spans, part: range, is_apart: bool) -> WordOrder:
        listed = [spans] if is_apart else broken_words(self._view.seeded_sequences, rule.span)
        broken, seeded = np.concatenate([NO_SPANS, *listed]), EVERY_POSITION if is_apart else self._seeded(rule)
        return sort_by_word(self._subjects, rule.pattern, spans.clip(part.start, part.stop), broken, seeded)


def _holds(latest: LatestOrder, rule: WordRule) -> bool:
    return any(key[0] == rule.pattern for key in list(latest))


def _weight(sources: list[TableSource]) -> int:
    """Count the sources' letters, by what each costs beside one that has neighbours."""
    return sum(len(source.positions) // (1 if isinstance(source, Roots) else _NEIGHBOURS) for source in sources)
