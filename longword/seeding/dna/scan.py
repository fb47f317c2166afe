"""Seeding without an index, after BLAST++ (Wang, Ooi, Tan, Ong and Zhou 2003).

The batch is one virtual query. Its words go into one table, so a word that many queries share is looked up once,
and the database is read once.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from longword.seeding.dna.matches import Job, WordHits
from longword.seeding.dna.table import CHECK_BITS, LONGEST_WORD, Words, WordTable, build_table, look_up, split_evenly
from longword.seeding.dna.text import DnaText

TABLE_ENTRIES = (1 << 23) - 2  # a longer query takes several tables, one after another
_LONGEST_STRIDE = 32
# Nanoseconds for a word of the table, a word of the database and a hit.
_ENTRY_COST, _PROBE_COST, _HIT_COST = 8.0, 1.4, 22.0
_TRUE_HITS = 3.0  # for each base of the queries: a guess at how often they occur in the database
_SKEW = 4.0  # how many more chance hits real DNA has than uniform letters


class Plan(NamedTuple):
    """The strides at which a scan samples the two texts, and the time that it is expected to take."""

    nanoseconds: float
    query_stride: int
    subject_stride: int
    is_canonical: bool = False  # the table has one strand of the queries, which stands for both

    def word_length(self, word_size: int) -> int:
        """Choose the length of the table's words. It is odd if canonical, so that no word is its reverse complement."""
        length = min(word_size - self.query_stride * self.subject_stride + 1, LONGEST_WORD)
        return length - (self.is_canonical and length % 2 == 0)


def cheapest_plan(word_size: int, query_bases: int, subject_bases: int, has_both_strands: bool = False) -> Plan:
    """Choose the fastest strides. Wider strides leave fewer words, but shorter words, which have more chance hits."""

    def costed(plan: Plan) -> Plan:
        words, probes = query_bases / plan.query_stride, subject_bases / plan.subject_stride
        entries, chance = words / (1 + plan.is_canonical), words * probes * _SKEW * 0.25 ** plan.word_length(word_size)
        hits = chance + _TRUE_HITS * words / plan.subject_stride
        passes = math.ceil(entries / TABLE_ENTRIES)
        return plan._replace(nanoseconds=entries * _ENTRY_COST + passes * probes * _PROBE_COST + hits * _HIT_COST)

    return min(
        costed(Plan(0.0, query_stride, subject_stride, is_canonical))
        for query_stride in range(1, min(word_size, _LONGEST_STRIDE) + 1)
        for subject_stride in range(1, min(word_size // query_stride, _LONGEST_STRIDE) + 1)
        for is_canonical in {False, has_both_strands}
        if math.gcd(query_stride, subject_stride) == 1
    )


class Scan:
    """The seeder without an index, for the query positions `span`."""

    checks_all = True

    def __init__(self, queries: DnaText, span: range, word_size: int, plan: Plan, jobs: int) -> None:
        self._queries, self._plan, self._jobs = queries, plan, jobs
        self._period = plan.query_stride * plan.subject_stride
        span = span[: len(span) // 2] if plan.is_canonical else span
        self._spans = split_evenly(span, -(-len(span) // (TABLE_ENTRIES * plan.query_stride)))
        length = plan.word_length(word_size)
        entry_bits = (len(self._spans[0]) // plan.query_stride).bit_length()
        self._bucket_bits = min(max(entry_bits - 2, 10), 2 * length)
        digest_bits = min(self._bucket_bits + CHECK_BITS, 2 * length)
        self._words = Words(length, plan.query_stride, length, digest_bits, plan.is_canonical)
        self._presence_bits = min(max(entry_bits + 3, 18), self._words.digest_bits)
        self._only_table = self._table(span) if len(self._spans) == 1 else None

    def rounds(self, subjects: DnaText, block_number: int) -> Iterator[list[Job]]:
        for span in self._spans:
            table = self._only_table or self._table(span)
            yield [self._job(table, subjects, part) for part in split_evenly(range(subjects.length), self._jobs)]

    def _table(self, span: range) -> WordTable:
        return build_table(self._queries, span, self._words, self._bucket_bits, self._presence_bits)

    def _job(self, table: WordTable, subjects: DnaText, span: range) -> Job:
        for pairs in look_up(table, subjects, span, self._words._replace(stride=self._plan.subject_stride), 0):
            yield WordHits(pairs, self._period)
