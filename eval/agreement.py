"""How much of a reference table another table has, and how alike their alignments are."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from longword.evaluation.tables import Pair, Row

RECALL_CUTOFFS = (0.05, 1e-5, 1e-10)


def agreement(reference: Sequence[Row], rows: Sequence[Row], max_target_seqs: int) -> dict[str, float | None]:
    """Measure how much of the reference table `rows` reproduce.

    `recall@` leaves out queries whose reference list is full, because near-ties decide what is cut there.
    """
    wanted, got = _best_rows(reference), _best_rows(rows)
    listed = Counter(query for query, _ in wanted)
    uncut = [row for row in wanted.values() if listed[row.pair[0]] < max_target_seqs]
    shared = [(row, got[pair]) for pair, row in wanted.items() if pair in got]
    spans = {(row.pair, row.span) for row in rows}
    return {
        "reference_pairs": len(wanted),
        "pairs": len(got),
        "recall_all": _share(pair in got for pair in wanted),
        **{
            f"recall@{cutoff:g}": _share(row.pair in got for row in uncut if row.evalue <= cutoff)
            for cutoff in RECALL_CUTOFFS
        },
        "bits_within_2%": _share(abs(a.bits - b.bits) <= max(1, 0.02 * a.bits) for a, b in shared),
        "evalue_within_2x": _share(
            max(a.evalue, b.evalue) <= 2 * min(a.evalue, b.evalue) for a, b in shared if a.evalue > 1e-30
        ),
        "same_hsps": _share((row.pair, row.span) in spans for row in reference),
        "hsp_count_ratio": round(len(rows) / max(1, len(reference)), 4),
    }


def list_agreement(reference: Iterable[Row], rows: Iterable[Row]) -> dict[str, float | None]:
    """Measure the share of the reference's queries with the same first subject, and the same subjects in order."""
    wanted, got = _subject_lists(reference), _subject_lists(rows)
    return {
        "same_first": _share(got[query][:1] == subjects[:1] for query, subjects in wanted.items()),
        "same_list": _share(got[query] == subjects for query, subjects in wanted.items()),
    }


def accession(name: str) -> str:
    """Shorten an id such as sp|P12345|NAME to P12345, as MMseqs2 does."""
    return name.split("|")[1] if "|" in name else name


def with_accessions(rows: Iterable[Row]) -> list[Row]:
    return [row._replace(pair=(accession(row.pair[0]), accession(row.pair[1]))) for row in rows]


def _best_rows(rows: Iterable[Row]) -> dict[Pair, Row]:
    by_pair = defaultdict(list)
    for row in rows:
        by_pair[row.pair].append(row)
    return {pair: min(hsps, key=lambda row: (row.evalue, -row.bits)) for pair, hsps in by_pair.items()}


def _subject_lists(rows: Iterable[Row]) -> defaultdict[str, list[str]]:
    lists = defaultdict(list)
    for query, subject in dict.fromkeys(row.pair for row in rows):
        lists[query].append(subject)
    return lists


def _share(checks: Iterable[bool]) -> float | None:
    outcomes = list(checks)
    return round(sum(outcomes) / len(outcomes), 4) if outcomes else None
