"""A database with many identical sequences gives the same bytes, whether or not it has stored which they are."""

import dataclasses
import shlex
from pathlib import Path

import numpy as np
import pytest

import longword as api
from longword.database.build import make_database
from longword.database.lwdb import writer
from longword.database.reader import open_database
from longword.errors import OutputError
from longword.pipeline import driver, levels
from longword.search import budget
from longword.search.protein import copies
from longword.search.protein.candidates import passes
from longword.search.protein.searcher import ProteinSearcher
from longword.search.protein.setup import views
from longword.sequences.alphabet import decode
from tests.cli.test_dbinfo import fields
from tests.database.lwdb.test_format import Editor
from tests.proteins import family, mutated
from tests.search.protein.test_patterns import pieces
from tests.search.protein.test_translated import gene, minus

pytestmark = pytest.mark.usefixtures("reused_memory")

TABLE = "-outfmt '6 std score btop qcovs staxids'"
# A search takes one from each list.
CHOICES = [
    [f"-max_target_seqs {count}" for count in (1, 2, 3, 7, 500)],
    ["", "", "-seeder scan", "-seeder join", "-word_pattern 1101011"],
    ["", "-num_threads 1", "-num_threads 3"],
    ["", "", "-max_hsps 1", "-qcov_hsp_perc 40", "-subject_besthit", "-comp_based_stats 0", "-evalue 1e-5"],
]
SHARED = ["", "-screen", "-culling_limit 2", "-use_sw_tback", "-db_soft_mask lowercase", "-db_hard_mask lowercase"]
SEARCHES = [
    *(f"{program} {flags}" for program in ("blastp", "blastx") for flags in SHARED),
    "blastp -fitted_stats yes",
    "blastp -fitted_stats yes -screen",
    "blastp -best_hit_overhang 0.1",
    "blastp -taxids 1,2",
    "blastp -negative_seqidlist ids",
    "blastx -sum_stats false -screen",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`once` has stored its copies, `whole` has an order of every position, and `plain` has neither."""
    folder, rng = tmp_path_factory.mktemp("copies"), np.random.default_rng(1)
    queries, subjects = family(rng, 6, 30, 6, lengths=(60, 160))
    subjects += [np.concatenate([mutated(rng, query, 0.2), query[:40]]) for query in queries]  # two HSPs
    subjects += [np.concatenate([query[:50], np.full(20, 5, np.uint8), query[50:]]) for query in queries]  # biased
    subjects += [np.append(query, np.uint8(last)) for query in queries for last in (0, 1)]  # sets that tie
    subjects += [*pieces(rng, queries, range(12, 26, 2), 0), queries[0][:0]]
    queries = [query[query < 20] for query in (*queries, *pieces(rng, queries, (14, 22), 0.1))]
    texts = [decode(subjects[number]) for number in rng.permutation(np.arange(len(subjects)).repeat(12))[:260]]
    texts = [text[:45].lower() + text[45:] if rng.random() < 0.3 else text for text in texts]
    genes = [gene(rng, query) + minus(gene(rng, query[:30])) for query in queries]
    for name, sequences in {"db": texts, "blastp": map(decode, queries), "blastx": genes}.items():
        (folder / f"{name}.fa").write_text("".join(f">s{n} OX={n % 3 + 1}\n{one}\n" for n, one in enumerate(sequences)))
    (folder / "ids").write_text("".join(f"s{number}\n" for number in range(0, 130, 2)))

    def build(name, word_order):
        make_database(
            [folder / "db.fa"], folder / name, title="db", masks=["lowercase"], block_size=16_000, word_order=word_order
        )

    build("plain", False)
    build("once", True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "find_copies", lambda _: np.empty((2, 0), np.int32))
        build("whole", True)
    assert [len(block.copies.numbers) > 40 for block in open_database(folder / "once").blocks] == [True, True]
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


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize("line", SEARCHES)
def test_copies_change_no_byte(search, line):
    rng = np.random.default_rng(list(line.encode()))
    for _ in range(3):
        whole_line = " ".join([line, *map(rng.choice, CHOICES)])
        assert search(whole_line, "once") == search(whole_line, "whole"), whole_line


@pytest.mark.parametrize(
    "line", ["blastp", "blastx", "blastp -screen", "blastp -task blastp-exhaustive", "blastp -comp_based_stats 2u"]
)
@pytest.mark.parametrize("wanted", [2, 500])
def test_nor_do_they_with_any_effort(search, either_effort, line, wanted):
    line += f" -max_target_seqs {wanted}"
    assert search(line, "once") == search(line, "plain")


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize("line", ["blastp", "blastx", "blastp -screen", "blastx -screen"])
def test_nor_does_how_the_work_is_cut(search, line, monkeypatch):
    line += " -max_target_seqs 3"
    expected = search(line, "whole")
    monkeypatch.setattr(copies, "_PIECE_HSPS", 20)
    monkeypatch.setattr(passes, "PASS_LETTERS", 700 if "blastx" in line else 300)
    monkeypatch.setattr(views, "QUERY_LETTERS", 1200)  # parts a query's strands
    for limits in ({"is_tight": True, "keys": 700, "batch_letters": 1500, "hsps": 60}, {"block_letters": 9000}):
        monkeypatch.setattr(
            driver, "plan", lambda *given, limits=limits: dataclasses.replace(budget.plan(*given), **limits)
        )
        assert search(line, "once") == expected


@pytest.mark.usefixtures("seeded")
def test_several_databases_and_the_api_give_the_same(search):
    assert search("blastp -max_target_seqs 9", "plain once") == search("blastp -max_target_seqs 9", "plain whole")
    found = [[result.hits for result in api.open_database(name).search("blastp.fa")] for name in ("once", "whole")]
    assert found[0] == found[1] and all(found[0])


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize("line", ["blastp", "blastx", "blastp -seeder scan", "blastp -task blastp-exhaustive"])
def test_a_set_is_aligned_once(longword, search, line):
    def alignments(database):
        outcome = longword(*line.split(), "-query", f"{line.split()[0]}.fa", "-db", database, "-verbose")
        return next(int(text.split("alignments")[1].split()[0]) for text in outcome.messages if "gapped alig" in text)

    assert 0 < alignments("once") < 0.6 * alignments("whole")


@pytest.mark.usefixtures("seeded")
def test_a_search_resumes_after_an_upgrade(longword, search, folder, tmp_path, monkeypatch):
    expected, blocks, search_blocks = search("blastp", "whole"), [], ProteinSearcher.search

    def interrupted(searcher, queries, numbers, level):
        for number, found in zip(numbers, search_blocks(searcher, queries, numbers, level), strict=True):
            blocks.append(number)
            if blocks == [0, 1]:
                raise OutputError("the disk is full")
            yield found

    monkeypatch.setattr(ProteinSearcher, "search", interrupted)
    monkeypatch.setattr(driver, "_SAVE_SECONDS", -1)
    monkeypatch.setattr("longword.database.word_order._FEWEST_STORED_LETTERS", 0)
    Path("upgraded.lwdb").write_bytes(Path("whole.lwdb").read_bytes())
    line = [*shlex.split(f"blastp -query blastp.fa -db upgraded {TABLE} -resume -out"), tmp_path / "out"]
    assert longword(*line).code != 0 and "Copies" not in fields(longword("dbinfo", "-db", "upgraded"))
    assert longword("makedb", "-in", "upgraded.lwdb").code == 0
    count = sum(len(block.copies.numbers) for block in open_database("once").blocks)
    assert fields(longword("dbinfo", "-db", "upgraded"))["Copies"].startswith(f"{count},")
    assert longword(*line).code == 0
    assert ((tmp_path / "out").read_text(), blocks[:3]) == (expected, [0, 1, 1])


def test_damaged_copies_give_one_line(longword, search):
    data = bytearray(Path("once.lwdb").read_bytes())
    data[Editor(data).section("copies")["offset"] + 3] ^= 0x40
    Path("damaged.lwdb").write_bytes(data)
    for line in ("blastp -query blastp.fa -outfmt 6", "blastx -query blastx.fa -outfmt 6", "dbinfo"):
        outcome = longword(*line.split(), "-db", "damaged")
        (message,) = outcome.messages
        assert outcome.code == 2 and "'copies'" in message and "fails its checksum" in message
