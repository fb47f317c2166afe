import io
import json

import numpy as np
import pytest

import longword
from longword.cli.demo import PROTEINS, QUERIES

ROUNDS = longword.SearchOptions(task="psiblast", num_iterations=5)


@pytest.fixture(scope="module")
def database():
    return longword.open_database(PROTEINS)


def report(results):
    longword.write_report(results, text := io.StringIO(), 7)
    return text.getvalue()


def test_a_result_is_the_last_round_and_holds_the_others(database):
    results = list(database.search(QUERIES, ROUNDS))
    assert [[one.converged for one in result.rounds] for result in results] == [[False, True]] * 3
    assert [result.rounds[0].hits for result in results] == [result.hits for result in database.search(QUERIES)]
    assert report(results) == report(database.search(QUERIES, ROUNDS))
    rest = database.search(QUERIES, ROUNDS)
    next(rest)
    assert report(rest) == report(results[1:])


def test_profiles_are_queries_and_survive_a_file(database, tmp_path):
    results = list(database.search(QUERIES, ROUNDS))
    profiles = [result.rounds[0].to_profile() for result in results]
    longword.write_profiles(profiles, tmp_path / "p")
    longword.write_profiles(iter(profiles), text := io.StringIO())
    assert text.getvalue() == (tmp_path / "p").read_text()
    longword.write_profiles(profiles, tmp_path / "p.gz")  # as -out_pssm, whatever the name
    assert text.getvalue() == (tmp_path / "p.gz").read_text()
    for queries in (profiles, longword.read_profiles(tmp_path / "p")):
        assert [result.hits for result in database.search(queries)] == [result.hits for result in results]
    (first,) = database.search(profiles[0])
    assert first.hits == results[0].hits and first.query_title == profiles[0].title
    assert len(profiles[0]) == len(profiles[0].sequence) == 140 and profiles[0].matrix == "BLOSUM62"


def test_a_rounds_alignment_gives_its_profile(database):
    result = list(database.search(QUERIES, ROUNDS))[1]
    assert np.array_equal(longword.profile_from_alignment(result.to_a3m()).scores, result.to_profile().scores)
    longword.write_profiles(result.to_profile(), text := io.StringIO(), table=True)
    rows = [line.split()[2:22] for line in text.getvalue().splitlines()[3:183]]
    assert np.array_equal(np.array(rows, int), result.to_profile().scores)


def test_options_need_no_task_for_profiles(database):
    profile = next(database.search(QUERIES, ROUNDS)).to_profile()
    (result,) = database.search(profile, longword.SearchOptions(evalue=1e-9, num_iterations=2))
    assert [len(one.hits) for one in result.rounds] == [1, 1]


def test_early_rounds_can_be_written_alone(database):
    longword.write_report([result.rounds[0] for result in database.search(QUERIES, ROUNDS)], text := io.StringIO(), 15)
    assert [len(one["report"]["results"]["iterations"]) for one in json.loads(text.getvalue())["BlastOutput2"]] == [
        1
    ] * 3


def test_an_empty_query_leaves_a_file_that_can_be_read(database, tmp_path):
    results = database.search(">empty\n\n>one\nMKWVTFLLHE\n", ROUNDS)
    longword.write_profiles((result.to_profile() for result in results), tmp_path / "p")
    assert [profile.title for profile in longword.read_profiles(tmp_path / "p")] == ["one"]


def test_misuse_is_explained(database):
    profile = longword.profile_from_alignment(">a\nMKWVTFLLHE\n>b\nMRWVSFILHE\n")
    for message, misuse in {
        "does not search with profiles": lambda: database.search(profile, longword.SearchOptions(task="blastp-fast")),
        "among the profiles": lambda: list(database.search([profile, "MKWV"])),
        "only psiblast builds": lambda: next(database.search(QUERIES)).to_profile(),
        "builds no profiles": lambda: longword.profile_from_alignment(">a\nMK\n", longword.SearchOptions()),
        "belongs to psiblast": lambda: database.search(QUERIES, longword.SearchOptions(num_iterations=2)),
    }.items():
        with pytest.raises(longword.OptionError, match=message):
            misuse()
