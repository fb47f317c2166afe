"""Links the HSPs of a translated search that could be one gene's exons, and gives each set one E-value."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner, int64, kernel
from longword.options import Settings
from longword.scoring.statistics import Statistics, evalue
from longword.scoring.sums import GAP_DECAY, length_adjustments, sum_evalue
from longword.search.ranking import HspBatch
from longword.sequences.programs import Program, database_letters
from longword.sequences.translation import frame_lengths

Lengths = TypeVar("Lengths", int, NDArray[np.int64])

PROTEIN_GAP = 40  # letters between neighbours in a set, at most
OVERLAP = 9  # letters that neighbours share on either side, at most
REACH = 256  # HSPs tried beyond each end of a set; it keeps repeats and huge introns from taking quadratic time
_END = -1

# An HSP, with its DNA coordinates in frame letters. A set is a list along the DNA, whose first member holds its totals.
_EXON = np.dtype(
    [(name, np.int32) for name in ("start", "end", "dna_start", "dna_end", "first", "next", "count")]
    + [(name, np.float64) for name in ("nats", "evalue", "pair_space", "search_space")],
    align=True,
)


class _Groups(NamedTuple):
    """The runs of exons that have one query, subject and strand."""

    numbers: NDArray[np.int64]  # for each exon
    bounds: NDArray[np.int64]
    longest: NDArray[np.int32]  # exon, along the DNA


def statistical_lengths(program: Program, frame_letters: Lengths, bases: Lengths, adjusted: bool) -> Lengths:
    """Return the lengths of the translated side that give the E-values of BLAST+ without linking.

    BLAST+ counts a DNA subject in bases where scores are `adjusted` for composition, and otherwise in letters.
    """
    return bases if program.translates_subject and adjusted else frame_letters


def longest_intron(settings: Settings) -> int:
    """Return the longest gap in the DNA that a set may span, in frame letters. At 0 nothing is linked."""
    return max((settings.max_intron_length - 2) // 3, 0) if settings.sum_stats else 0


def link(
    found: HspBatch,
    query_lengths: NDArray[np.int64],
    settings: Settings,
    statistics: Statistics,
    database_residues: int,
    database_sequences: int,
) -> None:
    """Link HSPs into sets, overwriting `evalue` and `linked`. A query, subject and strand must have all theirs here."""
    hsps, intron = found.hsps, longest_intron(settings)
    if not intron or not len(hsps):
        return
    protein, dna = ("query", "subject") if settings.program.translates_subject else ("subject", "query")
    exons = np.empty(len(hsps), _EXON)
    exons["start"], exons["end"] = hsps[f"{protein}_start"], hsps[f"{protein}_end"]
    exons["dna_start"], exons["dna_end"] = hsps[f"{dna}_start"], hsps[f"{dna}_end"]
    exons["nats"] = statistics.lambda_ * hsps["score"] - math.log(statistics.k)
    if settings.program.translates_subject:
        letters = database_letters(settings.program, database_residues)
        _shorten_subjects(hsps, query_lengths[found.queries], statistics, letters, settings.comp_based_stats > 0)
    exons["evalue"] = hsps["evalue"] / (1.0 - GAP_DECAY)
    exons["pair_space"], exons["search_space"] = _spaces(
        found, query_lengths, settings.program, statistics, database_residues, database_sequences
    )
    order, numbers = _arrange(found, exons, hsps[f"{dna}_frame"])
    exons = exons.take(order)
    exons["first"], exons["next"], exons["count"] = np.arange(len(exons)), _END, 1
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
    longest = np.maximum.reduceat(exons["dna_end"] - exons["dna_start"], firsts)
    scores = hsps["score"][order].astype(np.int64)
    best_first = np.argsort((numbers << 32) - scores, kind="stable")
    _link_exons(exons, _Groups(numbers, np.append(firsts, len(exons)), longest), best_first, intron)
    counts = exons["count"][exons["first"]]
    hsps["evalue"][order] = exons["evalue"][exons["first"]]
    hsps["linked"][order] = np.where(counts > 1, counts, 0)


@kernel
def _shorten_subjects(
    hsps: NDArray[np.void], query_lengths: NDArray[np.int64], statistics: Statistics, letters: int, adjusted: bool
) -> None:
    """Lower the E-values to those of a third of `statistical_lengths`, as BLAST+ does when it links."""
    for row in range(len(hsps)):
        hsp, query_length = hsps[row], query_lengths[row]
        score, bases = float(hsp["score"]), int64(hsp["subject_length"])
        shortened = evalue(statistics, score, query_length, max(bases // (3 if adjusted else 9), 1), letters)
        before = evalue(statistics, score, query_length, bases, letters) if adjusted else 0.0
        # Scaling keeps the fraction of an adjusted score, which `score` has lost.
        hsp["evalue"] = shortened * (hsp["evalue"] / before) if before > 0.0 else shortened


def _spaces(
    found: HspBatch,
    query_lengths: NDArray[np.int64],
    program: Program,
    statistics: Statistics,
    database_residues: int,
    database_sequences: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64] | float]:
    """Return each HSP's effective search spaces: of its pair of sequences, and of its query against the database."""
    lengths, subject_lengths = query_lengths[found.queries], found.hsps["subject_length"]
    codon = 3 if program.translates_subject else 1
    if program.translates_query:
        lengths = frame_lengths(lengths, found.hsps["query_frame"])
    letters = database_letters(program, database_residues)
    distinct = np.unique(lengths)
    lost = length_adjustments(statistics, distinct, letters, database_sequences)[distinct.searchsorted(lengths)]
    query_room = np.maximum(lengths - lost, 1.0)
    return (
        query_room * np.maximum(subject_lengths // codon - lost // codon, 1),
        statistics.search_space or query_room * np.maximum(letters - lost * database_sequences, 1),
    )


def _arrange(
    found: HspBatch, exons: NDArray[np.void], frames: NDArray[np.int8]
) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Sort by group and then along the DNA, whatever the input's order. Return the order and its groups' numbers."""
    subjects = found.hsps["subject"]
    groups = (found.queries.astype(np.int64) * (int(subjects.max()) + 1) + subjects) * 2 + (frames < 0)
    places = (exons["dna_start"].astype(np.int64) * 4 + np.abs(frames) << 31) + exons["start"]
    order = np.argsort(places)
    order = order[np.argsort(groups[order], kind="stable")]
    steps = np.diff(groups[order], prepend=-1) != 0
    tied = np.flatnonzero(~steps[1:] & (np.diff(places[order]) == 0))
    tied = np.union1d(tied, tied + 1)  # few, so the other keys are sorted for these alone
    rows = order[tied]
    keys = [exons[name][rows] for name in ("evalue", "nats", "end", "dna_end")]
    order[tied] = rows[np.lexsort((*keys, places[rows], groups[rows]))]
    return order, steps.cumsum() - 1


@inline
def _follows(left: np.void, right: np.void, intron: int) -> bool:
    return bool(
        (-OVERLAP <= right["start"] - left["end"] <= PROTEIN_GAP)
        & (-OVERLAP <= right["dna_start"] - left["dna_end"] <= intron)
        & (left["start"] < right["start"])
        & (left["end"] < right["end"])
        & (left["dna_start"] < right["dna_start"])
        & (left["dna_end"] < right["dna_end"])
    )


@inner
def _interleave(exons: NDArray[np.void], one: int, other: int, intron: int, join: bool) -> bool:
    """Tell whether two sets make one chain when they are read together along the DNA, and if `join`, merge them."""
    first, previous = min(one, other), _END
    while one != _END or other != _END:
        if one == _END or _END < other < one:
            one, other = other, one
        if previous != _END and not _follows(exons[previous], exons[one], intron):
            return False
        if join and previous != _END:
            exons[previous]["next"], exons[one]["first"] = one, first
        previous, one = one, exons[one]["next"]
    return True


@inner
def _best_partner(
    exons: NDArray[np.void], first: int, low: int, high: int, longest: int, intron: int
) -> tuple[int, float]:
    """Find the set in [low, high) whose union with this one has the least E-value, if that is better than both have."""
    head, last = exons[first], first
    while exons[last]["next"] != _END:
        last = exons[last]["next"]
    begin, low = first, max(low, first - REACH)
    while begin > low and exons[begin - 1]["dna_start"] + longest + intron >= head["dna_start"]:
        begin -= 1
    placements = (PROTEIN_GAP + OVERLAP + 1.0) * (intron + OVERLAP + 1.0)
    best, least = _END, head["evalue"]
    for near in range(begin, min(high, last + 1 + REACH)):
        exon = exons[near]
        if exon["dna_start"] > exons[last]["dna_end"] + intron:
            break
        if exon["first"] == first or not head["start"] - PROTEIN_GAP <= exon["end"]:
            continue
        if exon["start"] <= exons[last]["end"] + PROTEIN_GAP and _interleave(
            exons, first, exon["first"], intron, False
        ):
            other = exons[exon["first"]]
            if best != _END and other["count"] == exons[best]["count"] and other["nats"] <= exons[best]["nats"]:
                continue  # it cannot win, and its E-value is the costly part
            count, nats = head["count"] + other["count"], head["nats"] + other["nats"]
            joint = sum_evalue(count, nats, placements, head["pair_space"], head["search_space"])
            if joint < least and joint < other["evalue"]:
                best, least = exon["first"], joint
    return best, least


@kernel
def _link_exons(exons: NDArray[np.void], groups: _Groups, best_first: NDArray[np.intp], intron: int) -> None:
    """Link HSPs greedily: from the best score down, a lone one starts a set, which grows while its E-value falls."""
    for seed in best_first:
        if exons[seed]["first"] != seed or exons[seed]["next"] != _END:
            continue
        group, first = groups.numbers[seed], seed
        low, high = groups.bounds[group], groups.bounds[group + 1]
        while True:
            other, joint = _best_partner(exons, first, low, high, groups.longest[group], intron)
            if other == _END:
                break
            _interleave(exons, first, other, intron, True)
            first, other = min(first, other), max(first, other)
            exons[first]["count"] += exons[other]["count"]
            exons[first]["nats"] += exons[other]["nats"]
            exons[first]["evalue"] = joint
