"""Searches of databases with families, and of those in which 0.2.0 noted copies."""

import dataclasses
import shlex
from pathlib import Path

import numpy as np
import pytest

import longword as api
from longword.database.reader import open_database
from longword.errors import OutputError
from longword.makedb.build import make_database
from longword.pipeline import driver, levels
from longword.search import budget
from longword.search.protein.candidates import carrier, ceilings, passes
from longword.search.protein.gapped import contest
from longword.search.protein.searcher import ProteinSearcher
from longword.search.protein.setup import views
from longword.sequences.alphabet import decode
from tests.cli.test_dbinfo import fields
from tests.database.lwdb.test_format import Editor
from tests.families import as_released, kindred
from tests.proteins import mutated
from tests.search.protein.test_patterns import pieces
from tests.search.protein.test_translated import gene, minus

pytestmark = pytest.mark.usefixtures("reused_memory", "seeded")

TABLE = "-outfmt '6 std score btop qcovs staxids'"
# A search takes one from each list.
CHOICES = [
    [f"-max_target_seqs {count}" for count in (1, 2, 3, 7, 500)],
    ["", "", "-seeder scan", "-seeder join", "-word_pattern 1101011", "-word_pattern 110100011"],
    ["", "-num_threads 1", "-num_threads 3"],
    ["", "", "-max_hsps 1", "-qcov_hsp_perc 40", "-subject_besthit", "-comp_based_stats 0", "-evalue 1e-5"],
]
SHARED = ["", "-screen", "-culling_limit 2", "-use_sw_tback", "-db_soft_mask lowercase", "-db_hard_mask lowercase"]
SEARCHES = [
    *(f"{program} {flags}" for program in ("blastp", "blastx") for flags in SHARED),
    "blastp -fitted_stats yes",
    "blastp -fitted_stats yes -screen",
    "blastp -taxids 1,2",
    "blastp -best_hit_overhang 0.1",
    "blastp -negative_seqidlist ids",
    "blastx -sum_stats false -screen",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`families` and `plain` are today's. As from 0.2.0, `once` has noted its copies, and `whole` has not."""
    folder, rng = tmp_path_factory.mktemp("families"), np.random.default_rng(1)
    founders, subjects = kindred(rng, 6, 110, lengths=(60, 160))
    subjects += [np.concatenate([mutated(rng, one, 0.2), one[:40]]) for one in founders]  # two HSPs
    subjects += [np.concatenate([one[:50], np.full(20, 5, np.uint8), one[50:]]) for one in founders]  # biased
    subjects += [np.append(one, np.uint8(last)) for one in founders for last in (0, 1)]  # sets that tie
    subjects += [*pieces(rng, founders, range(12, 26, 2), 0), founders[0][:0]]
    queries = [one[one < 20] for one in (*founders, *pieces(rng, founders, (14, 22), 0.1))]
    texts = [decode(subjects[number]) for number in rng.permutation(np.arange(len(subjects)).repeat(4))[:260]]
    texts = [text[:45].lower() + text[45:] if rng.random() < 0.3 else text for text in texts]
    genes = [gene(rng, query) + minus(gene(rng, query[:30])) for query in queries]
    proteins = list(map(decode, queries))
    for name, sequences in {"db": texts, "blastp": proteins, "psiblast": proteins[:3], "blastx": genes}.items():
        (folder / f"{name}.fa").write_text("".join(f">s{n} OX={n % 3 + 1}\n{one}\n" for n, one in enumerate(sequences)))
    (folder / "ids").write_text("".join(f"s{number}\n" for number in range(0, 130, 2)))

    def build(name, block_size=16_000, families=False):
        more = {"title": "db", "masks": ["lowercase"], "block_size": block_size, "families": families}
        return open_database(make_database([folder / "db.fa"], folder / name, **more))

    build("plain")
    assert len(build("families", 8_000, families=True).family_blocks) == 2
    with as_released(notes_copies=False):
        build("whole")
    with as_released(notes_copies=True):
        assert [len(block.families.copies()) > 20 for block in build("once").blocks[:2]] == [True, True]
    yield folder
    for path in folder.glob("*.lwdb"):  # pytest keeps its folders, and each order has 46 MB
        path.unlink()


@pytest.fixture
def search(longword, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(levels, "_LEAST_STEP_BITS", 0.1)

    def report(line, database):
        outcome = longword(*shlex.split(f"{line} -query {line.split()[0]}.fa {TABLE}"), "-db", database)
        assert outcome.code == 0 and outcome.out.count("\n") >= 5, (line, outcome.err)
        return outcome.out

    return report


def stage_count(longword, line, database, stage):
    outcome = longword(*line.split(), "-query", f"{line.split()[0]}.fa", "-db", database, "-verbose")
    return next(int(text.split(stage)[1].split()[0]) for text in outcome.messages if stage in text)


@pytest.mark.parametrize("line", SEARCHES)
def test_noted_copies_change_no_byte(search, line):
    rng = np.random.default_rng(list(line.encode()))
    for _ in range(3):
        whole_line = " ".join([line, *map(rng.choice, CHOICES)])
        assert search(whole_line, "once") == search(whole_line, "whole"), whole_line


@pytest.mark.parametrize(
    "line", ["blastp", "blastx", "blastp -screen", "blastp -task blastp-exhaustive", "blastp -comp_based_stats 2u"]
)
@pytest.mark.parametrize("wanted", [2, 500])
@pytest.mark.parametrize("is_small", [False, True])
def test_nor_do_they_with_any_effort(search, is_small, line, wanted, monkeypatch):
    monkeypatch.setattr("longword.search.protein.setup.effort.is_small", lambda *_: is_small)
    line += f" -max_target_seqs {wanted}"
    assert search(line, "once") == search(line, "plain")


@pytest.mark.parametrize("database", ["once", "families"])
@pytest.mark.parametrize(
    "line",
    [
        "blastp",
        "blastx",
        "blastp -screen",
        "blastp -task blastp-fast",
        "blastx -task blastx-faster",
        "psiblast -num_iterations 2",
    ],
)
def test_how_the_work_is_cut_changes_no_byte(search, line, database, monkeypatch):
    line += " -max_target_seqs 3"
    expected = search(line, database)
    assert search(f"{line} -seeder scan -num_threads 1", database) == expected
    monkeypatch.setattr(contest, "_PIECE_HSPS", 20)
    monkeypatch.setattr(carrier, "_JOB_SEGMENTS", 50)
    monkeypatch.setattr(passes, "PASS_LETTERS", 700 if "blastx" in line else 300)
    monkeypatch.setattr(views, "QUERY_LETTERS", 1200)  # parts a query's strands
    for limits in ({"is_tight": True, "keys": 100, "batch_letters": 1500, "hsps": 60}, {"block_letters": 9000}):
        monkeypatch.setattr(
            driver, "plan", lambda *given, limits=limits: dataclasses.replace(budget.plan(*given), **limits)
        )
        assert search(f"{line} -seeder join -num_threads 3", database) == expected


@pytest.mark.parametrize(
    "line",
    [
        "blastp -db_soft_mask lowercase",
        "blastx -db_hard_mask lowercase",
        "blastp -taxids 1,2",
        "blastx -negative_seqidlist ids",
        "blastp -matrix PAM30",
        "blastp -word_size 3",
        "blastp -word_pattern 110101011 -window_size 40",
        "blastp -task blastp-exhaustive",
    ],
)
def test_a_search_that_families_do_not_suit_is_as_without_them(search, line):
    assert search(line, "families") == search(line, "plain")


@pytest.mark.parametrize("line", ["blastp", "blastx", "psiblast -task psiblast-sensitive -num_iterations 2"])
def test_each_member_has_its_own_rows(search, line):
    plain, found = ({*search(f"{line} -evalue 1e-8", name).splitlines()} for name in ("plain", "families"))
    assert len(plain & found) >= 0.97 * len(plain | found) > 100


def test_several_databases_and_the_api_keep_their_subjects(search):
    assert search("blastp -max_target_seqs 9", "plain once") == search("blastp -max_target_seqs 9", "plain whole")
    line = "blastp -max_target_seqs 9 -evalue 1e-20"
    assert search(line, "plain families once") == search(line, "plain whole once")
    options = api.SearchOptions(evalue=1e-20, max_hsps=1)
    found = [
        [one.hits for one in api.open_database(name).search("blastp.fa", options)] for name in ("families", "plain")
    ]
    assert found[0] == found[1] and any(found[0])


@pytest.mark.parametrize("line", ["blastp", "blastx", "blastp -seeder scan"])
@pytest.mark.parametrize("database", ["once", "families"])
def test_copies_are_not_aligned(longword, search, line, database):
    counts = [stage_count(longword, line, name, "gapped alignments") for name in (database, "whole")]
    assert 0 < counts[0] < 0.8 * counts[1]


def test_members_need_few_seeds(longword, search):
    line = "blastp -word_pattern 110100011"
    counts = [stage_count(longword, line, name, "filtered seeds") for name in ("families", "once")]
    assert 0 < counts[0] < 0.5 * counts[1]


def test_a_low_ceiling_decides_who_is_listed_but_not_their_order(search, monkeypatch):
    whole, short = search("blastp", "families"), search("blastp -max_target_seqs 5", "families")
    for name, value in {"_ROOT_GAIN": 0.0, "_SUM_GAIN": 0.0, "_ALLOWANCE": 60}.items():
        monkeypatch.setattr(ceilings, name, value)
    assert search("blastp", "families") == whole
    assert (changed := search("blastp -max_target_seqs 5", "families")) != short
    monkeypatch.setattr(driver, "plan", lambda *given: dataclasses.replace(budget.plan(*given), block_letters=3000))
    assert search("blastp -max_target_seqs 5", "families") == changed


def interrupt_at_second_block(monkeypatch):
    blocks, search_blocks = [], ProteinSearcher.search

    def interrupted(searcher, queries, numbers, level):
        for number, found in zip(numbers, search_blocks(searcher, queries, numbers, level), strict=True):
            blocks.append(number)
            if blocks == [0, 1]:
                raise OutputError("the disk is full")
            yield found

    monkeypatch.setattr(ProteinSearcher, "search", interrupted)
    monkeypatch.setattr(driver, "_SAVE_SECONDS", -1)
    return blocks


def test_a_search_resumes_between_family_blocks(longword, search, tmp_path, monkeypatch):
    expected, blocks = search("blastp", "families"), interrupt_at_second_block(monkeypatch)
    line = [*shlex.split(f"blastp -query blastp.fa -db families {TABLE} -resume -out"), tmp_path / "out"]
    assert longword(*line).code != 0 and longword(*line).code == 0
    assert ((tmp_path / "out").read_text(), blocks[:3]) == (expected, [0, 1, 1])


def test_dbinfo_gives_the_upgrade_and_no_search_resumes_across_it(longword, search, tmp_path, monkeypatch):
    expected = search("blastp", "families")
    interrupt_at_second_block(monkeypatch)
    monkeypatch.setattr("longword.database.word_order._FEWEST_STORED_LETTERS", 0)
    Path("upgraded.lwdb").write_bytes(Path("once.lwdb").read_bytes())
    line = [*shlex.split(f"blastp -query blastp.fa -db upgraded {TABLE} -resume -out"), tmp_path / "out"]
    assert longword(*line).code != 0
    before = longword("dbinfo", "-db", "upgraded")
    command = next(text for text in before.out.splitlines() if "longword makedb" in text)
    assert longword(*shlex.split(command)[1:], "-num_threads", "2").code == 0
    after, texts = fields(longword("dbinfo", "-db", "upgraded")), Path("db.fa").read_text().upper().split("\n")[1::2]
    assert after["Families"].endswith(f"of which {len(texts) - len(set(texts))} are copies") and "Upgrade" not in after
    assert 20 < int(fields(before)["Shared"].split("%")[0]) < 60 < int(after["Shared"].split("%")[0]) < 95
    assert "because the database changed" in longword(*line).err
    assert search("blastp", "upgraded") == expected


def test_dask_changes_no_byte(search):
    distributed = pytest.importorskip("distributed")
    line = "blastp -max_target_seqs 7"
    with distributed.LocalCluster(1, processes=False, protocol="tcp", dashboard_address=None) as cluster:
        assert search(f"{line} -scheduler {cluster.scheduler_address}", "families") == search(line, "families")


def test_only_proteins_take_threads(longword, search):
    outcome = longword("makedb", "-in", "blastx.fa", "-dbtype", "nucl", "-num_threads", "2")
    assert outcome.code != 0 and "-num_threads is for" in outcome.err


@pytest.mark.parametrize(("database", "section"), [("once", "copies"), ("families", "ties"), ("families", "seeded")])
def test_damage_gives_one_line(longword, search, database, section):
    data = bytearray(Path(f"{database}.lwdb").read_bytes())
    data[Editor(data).section(section)["offset"] + 3] ^= 0x40
    Path("damaged.lwdb").write_bytes(data)
    for line in ("blastp -query blastp.fa -outfmt 6", "blastx -query blastx.fa -outfmt 6", "dbinfo"):
        outcome = longword(*line.split(), "-db", "damaged")
        (message,) = outcome.messages
        assert outcome.code == 2 and f"'{section}'" in message and "fails its checksum" in message
