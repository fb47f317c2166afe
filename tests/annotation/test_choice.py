import numpy as np
import pytest

from longword.alignments.hsps import HSP, Hits
from longword.annotation.choice import Choice, Chooser
from longword.annotation.matches import PrintedHsp, match_of
from longword.annotation.rules import Rules
from longword.annotation.spool import Spool
from longword.annotation.titles import Name
from longword.pipeline.results import QueryResult
from longword.sequences.packed import Record
from longword.sequences.programs import BLASTP


def alignment(first, last, subject_start, subject_end, identities=0, bits=50.0):
    length = subject_end - subject_start
    return PrintedHsp(0, 200, 1e-9, bits, identities, length, subject_start, subject_end, first, last)


def test_separate_hsps_add_up_and_an_overlap_counts_once():
    match = match_of([alignment(1, 100, 0, 100, 90, 80.0), alignment(91, 150, 140, 200, 30)], 300)
    assert match == (75.0, 50.0, 80.0, 80.0, 1e-9, 1, 150)


def test_one_domain_does_not_cover_its_repeats():
    repeats = [alignment(start + 1, start + 50, 0, 50) for start in range(0, 200, 50)]
    assert match_of(repeats, 200)[1:3] == (25.0, 25.0)


def test_only_the_best_hsps_strand_counts():
    match = match_of([alignment(600, 451, 0, 50), alignment(1, 150, 50, 100), alignment(400, 251, 100, 150)], 600)
    assert (match.query_cover, match.subject_cover, match.query_start, match.query_end) == (50, 50, 600, 251)


def choose(*databases, **rules):
    """A database is a list of (name, bits, identity); informative names are in capitals, and `-` has no description."""
    choice = Choice()
    for number, subjects in enumerate(databases):
        hsps = np.zeros(len(subjects), HSP)
        hsps["subject"] = range(len(subjects))
        hsps["bits"], hsps["identities"] = ([subject[field] for subject in subjects] for field in (1, 2))
        for field in ("length", "query_end", "subject_end", "subject_length"):
            hsps[field] = 100
        result = QueryResult(Record("q", np.zeros(100, np.uint8)), Hits(hsps, np.empty(0, np.int32)))
        names = [(Name(name, name.strip("-")), name.isupper()) for name, _, _ in subjects]
        choice = Chooser(number, names.__getitem__, Rules(**rules), BLASTP).improve(choice, result)
    return choice.status, choice.hit and choice.hit.name.id, choice.top and choice.top.subject


@pytest.mark.parametrize(
    ("databases", "expected"),
    [
        ([[]], ("no_hit", None, None)),
        ([[("A", 100, 29)]], ("below_cutoffs", None, "A")),
        ([[("A", 100, 29), ("B", 50, 30)]], ("informative", "B", "A")),
        ([[("a", 100, 90), ("b", 99, 90), ("C", 90, 90), ("D", 90, 90)]], ("informative", "C", "a")),
        ([[("a", 100, 90), ("B", 89, 90)]], ("uninformative", "a", "a")),
        ([[("a", 100, 90), ("B", 99, 20)]], ("uninformative", "a", "a")),
        ([[("A", 100, 20)], [("b", 60, 90)]], ("uninformative", "b", "A")),
        ([[("-", 100, 90), ("--", 99, 90)], [("B", 99, 20)]], ("uninformative", "-", "-")),
        ([[("-", 100, 90), ("B", 40, 40)]], ("informative", "B", "-")),
        ([[("-", 100, 90)], [("B", 40, 40)]], ("informative", "B", "-")),
        ([[("-", 100, 90)], [("b", 80, 90), ("C", 75, 90)]], ("informative", "C", "-")),
        ([[("-", 100, 90)], [("b", 80, 90), ("C", 40, 90)]], ("uninformative", "b", "-")),
        ([[("a", 100, 90)], [("b", 300, 90)]], ("uninformative", "a", "b")),
        ([[("a", 100, 90)], [("b", 300, 90), ("C", 95, 90)]], ("informative", "C", "b")),
        ([[("a", 100, 90)], [("B", 80, 90)]], ("uninformative", "a", "a")),
    ],
)
def test_choice(databases, expected):
    assert choose(*databases) == expected


def test_the_margin_can_be_closed_or_opened():
    subjects = [("a", 100, 90), ("B", 99, 90)]
    assert choose(subjects, near_equal=0)[1] == "a"
    assert choose([subjects[0], ("B", 1, 90)], near_equal=100)[1] == "B"


def test_a_spool_has_independent_readers_and_no_name(tmp_path):
    items = [(number, "x" * (number % 500)) for number in range(3000)]
    spool = Spool(iter(items), tmp_path)
    ahead = iter(spool)
    assert [next(ahead) for _ in range(1000)] == items[:1000]
    assert list(zip(ahead, spool, strict=False)) == list(zip(items[1000:], items, strict=False))
    assert (len(spool), list(tmp_path.iterdir())) == (3000, [])
    spool.close()
