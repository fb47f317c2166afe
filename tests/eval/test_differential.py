"""A short run of the differential test against BLAST+."""

import re

import pytest

from eval.differential import Hsp, compare, differences, differential, read_proteins
from eval.draws import draw
from longword.cli.demo import PROTEINS
from tests.blast_oracle import needs_blast

DRAWS, FEW_DRAWS, SMALL = 120, 16, 100_000
PROGRAMS = ["blastp", "blastx", "tblastn", "blastn"]


@pytest.fixture(scope="module")
def proteins():
    return read_proteins(PROTEINS)


@needs_blast
@pytest.mark.parametrize(
    ("programs", "draws"),
    [(PROGRAMS, FEW_DRAWS), *(pytest.param([name], DRAWS, marks=pytest.mark.slow) for name in PROGRAMS)],
    ids=["a few of each", *PROGRAMS],
)
def test_nothing_significant_is_lost_on_a_small_database(proteins, programs, draws, tmp_path):
    searches = {seed: draw(seed, proteins, SMALL) for seed in range(draws)}
    found = {seed: compare(search, tmp_path) for seed, search in searches.items() if search.program.name in programs}
    assert {searches[seed].program.name for seed in found} == set(programs)
    assert sum(each.pairs for each in found.values()) > 100
    assert {seed: each.lost for seed, each in found.items() if each.lost} == {}
    assert sum(len(each.off) for each in found.values()) <= 0.005 * sum(each.shared for each in found.values())


def test_the_draws_repeat_and_vary(proteins):
    searches = [draw(seed, proteins, 2000) for seed in range(DRAWS)]
    assert searches[7] == draw(7, proteins, 2000) and len({search.task for search in searches}) == 10
    flags = {flag for search in searches for flag in search.flags}
    assert flags >= {"-matrix", "-reward", "-seg", "-dust", "-lcase_masking", "-db_soft_mask", "-db_hard_mask"}


def test_each_kind_of_difference_is_noticed():
    def hsps(*rows):
        return [Hsp(("q", subject), (alignment,), evalue) for subject, alignment, evalue in rows]

    theirs = hsps(("same", "a", 1e-9), ("lost", "a", 1e-3), ("weak", "a", 0.1), ("off", "a", 1e-9), ("set", "a", 1e-9))
    ours = hsps(("same", "a", 2e-9), ("new", "a", 1e-4), ("off", "a", 3e-9), ("set", "a", 1e-20), ("set", "b", 1e-20))
    assert differences(theirs, ours, links=True) == (4, [theirs[1]], 1, 3, [(theirs[3], 3e-9)], 1)
    assert len(differences(theirs, ours, links=False).off) == 2


@needs_blast
def test_the_command_prints_its_totals(capsys):
    differential.main(["-draws", "3", "-largest", "1000"], standalone_mode=False)
    assert sum(map(int, re.findall(r"(\d+) draws", capsys.readouterr().out))) == 3
