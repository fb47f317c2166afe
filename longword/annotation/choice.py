"""Chooses the hit that names a query."""

from collections.abc import Callable
from typing import NamedTuple

from longword.annotation.matches import Match, bitscore_of, by_subject, has_other_gene, match_of
from longword.annotation.rules import Rules
from longword.annotation.titles import Name
from longword.pipeline.results import QueryResult
from longword.sequences.programs import Program

STATUSES = INFORMATIVE, UNINFORMATIVE, BELOW_CUTOFFS, NO_HIT = "informative", "uninformative", "below_cutoffs", "no_hit"


class ChosenHit(NamedTuple):
    """The hit that names a query."""

    database: int  # its place in the order of trust
    ordinal: int
    name: Name
    match: Match
    is_informative: bool
    is_top: bool  # the first subject of its database, or tied with that
    is_reciprocal: bool = False


class Top(NamedTuple):
    """A query's best subject in any database so far, whether or not it passes the cutoffs."""

    database: int
    subject: str
    match: Match


class Choice(NamedTuple):
    """What the databases so far have given for a query. `top` need pass no cutoff but the E-value's."""

    hit: ChosenHit | None = None
    top: Top | None = None
    searched: int = 0  # databases
    has_several_genes: bool = False  # so that the hit names only a part of this DNA

    @property
    def status(self) -> str:
        if self.hit is None:
            return NO_HIT if self.top is None else BELOW_CUTOFFS
        return INFORMATIVE if self.hit.is_informative else UNINFORMATIVE

    @property
    def is_nameless(self) -> bool:
        """Whether there is no hit, or one whose title has only an id or coordinates. Any description outdoes it."""
        return self.hit is None or not self.hit.name.description

    def awaits(self, database: int) -> bool:
        """Tell whether the query is still to be searched against the database of this number."""
        return self.status != INFORMATIVE and self.searched <= database


class Chooser(NamedTuple):
    """Chooses each query's hit among one database's results and the earlier choice."""

    database: int
    name_of: Callable[[int], tuple[Name, bool]]
    rules: Rules
    program: Program

    def improve(self, earlier: Choice, result: QueryResult) -> Choice:
        """Update a query's choice with its hits in this database.

        The first hit that passes the cutoffs stands, unless it is uninformative and a near-equal hit is not. A hit
        without a description stands only until a described hit passes the cutoffs.
        """
        hit, top, query_length = earlier.hit, earlier.top, len(result.query.letters)
        first_bitscore, is_nameless = None, earlier.is_nameless
        for alignments in by_subject(result, self.program):
            ordinal, bitscore = alignments[0].subject, bitscore_of(alignments)
            if first_bitscore is None:
                first_bitscore = bitscore
                if top is None or bitscore > top.match.bitscore:
                    top = Top(self.database, self.name_of(ordinal)[0].id, match_of(alignments, query_length))
            if hit is not None and not is_nameless and bitscore < self.rules.least_rival(hit.match.bitscore):
                continue  # the order is by E-value, so a later subject may still score more
            match = match_of(alignments, query_length)
            if self.rules.failed(match):
                continue
            name, is_informative = self.name_of(ordinal)
            if is_informative or hit is None or (is_nameless and name.description):
                hit = ChosenHit(self.database, ordinal, name, match, is_informative, bitscore >= first_bitscore)
                is_nameless = not name.description
            if is_informative:
                break
        has_several_genes = earlier.has_several_genes
        if hit is not None and hit.database == self.database:
            has_several_genes |= has_other_gene(result, self.program, hit.ordinal, hit.match)
        return Choice(hit, top, self.database + 1, has_several_genes)

    def least_rival(self, earlier: Choice, result: QueryResult, is_cut: bool) -> float:
        """Find the bit score that a subject missing from `result` would need to change the choice; 0 if any might.

        If the list `is_cut`, such a subject may score as much as its last.
        """
        choice = self.improve(earlier, result)
        if choice.hit is None or choice.is_nameless:
            return 0.0
        needed = self.rules.least_rival(choice.hit.match.bitscore)
        is_open = is_cut and not choice.hit.is_informative and result.hits.by_subject()[-1]["bits"].max() >= needed
        return 0.0 if is_open else needed
