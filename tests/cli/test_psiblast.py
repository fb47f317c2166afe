"""`longword psiblast` and `tblastn -in_pssm`, from end to end."""

import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from Bio import Blast

import longword as api
from longword.cli.demo import PROTEINS, QUERIES
from longword.cli.profile_output import ProfileSaver
from longword.database.reader import open_database
from longword.evaluation.back_translation import back_translate
from longword.makedb.build import make_database
from longword.options.presets import PRESETS
from longword.sequences.alphabet import decode
from longword.sequences.bases import decode_bases
from longword.sequences.packed import Record
from tests.blast_oracle import needs_blast
from tests.proteins import mutated, random_protein

pytestmark = pytest.mark.usefixtures("reused_memory")

DEMO = ("psiblast", "-query", QUERIES, "-db", PROTEINS)
CHAIN = ("psiblast", "-query", "q.fa", "-db", "s.fa", "-evalue", 1e-3, "-outfmt", 6)


def fasta(path, prefix, texts):
    Path(path).write_text("".join(f">{prefix}{number}\n{text}\n" for number, text in enumerate(texts)))


@pytest.fixture
def chains(longword):
    """Each query starts a chain of ever more distant subjects, so that later rounds find more. The last has none."""
    rng = np.random.default_rng(3)
    queries, subjects = [random_protein(rng, 110, 0) for _ in range(4)], [random_protein(rng, 150) for _ in range(60)]
    for letters in queries[:3]:
        for _ in range(9):
            letters = mutated(rng, letters, 0.19, 0.005)
            subjects += [mutated(rng, letters, 0.3, 0.01) for _ in range(3)]
    fasta("q.fa", "q", map(decode, queries))
    fasta("s.fa", "s", map(decode, subjects))
    fasta("genes.fa", "g", (decode_bases(back_translate(Record("", one), 1, 0).letters) for one in subjects))


def table(text):
    return [line.split("\t") for line in text.splitlines() if "\t" in line]


def blast(*arguments):
    return subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=True).stdout


def test_one_round_is_blastp(longword):
    assert longword(*DEMO, "-outfmt", 6).out == longword("blastp", *DEMO[1:], "-outfmt", 6).out != ""


@pytest.mark.parametrize("task", ["psiblast", "psiblast-sensitive"])
def test_rounds_find_more_until_they_converge(longword, chains, either_effort, task):
    out = longword(*CHAIN[:-1], 7, "-task", task, "-num_iterations", 0).out
    rounds = re.findall(r"Iteration: (\d+)\n# Query: (\w+)\n(?s:.*?)# (\d+) hits", out)
    hits = {query: [int(count) for _, name, count in rounds if name == query] for query in ("q0", "q1", "q2", "q3")}
    assert hits.pop("q3") == [0] and out.count("Search has CONVERGED!") == 3
    assert all(counts[0] < 20 and counts[-2] == counts[-1] == 27 for counts in hits.values())


@pytest.mark.parametrize("flags", ["", "-comp_based_stats 0", "-task psiblast-sensitive", "-word_size 3"])
def test_a_saved_profile_goes_on_as_the_next_round_would(longword, chains, either_effort, flags):
    search = (*CHAIN[3:], *flags.split())
    two = longword(*CHAIN[:3], *search, "-num_iterations", 2, "-out_pssm", "searched")
    one = longword(*CHAIN[:3], *search, "-save_pssm_after_last_round", "-out_pssm", "built")
    assert Path("searched").read_text() == Path("built").read_text()
    assert [profile.title for profile in api.read_profiles("built")] == ["q0", "q1", "q2", "q3"]
    then = longword("psiblast", "-in_pssm", "built", *search)
    assert sorted(table(one.out + then.out)) == sorted(table(two.out)) and len(table(then.out)) > len(table(one.out))


@pytest.mark.parametrize("task", ["psiblast", "psiblast-sensitive"])
def test_nothing_but_the_search_changes_the_bytes(longword, chains, seeded, monkeypatch, task):
    def outputs(*flags):
        flags = "-task", task, *flags
        out = longword(*CHAIN[:-1], 0, "-num_iterations", 3, "-out_pssm", "p", "-out_msa", "a", *flags).out
        return re.sub("(Database|Posted date): .*", "", out), Path("p").read_text(), Path("a").read_text()

    expected = outputs("-num_threads", 1)
    assert "round 3" in expected[0]
    assert outputs("-num_threads", 3, "-seeder", "scan") == outputs("-seeder", "join", "-max_memory", "4G") == expected
    monkeypatch.setattr("longword.search.protein.candidates.passes.PROFILE_PASS_LETTERS", 100)
    assert outputs() == expected
    monkeypatch.setattr("longword.search.budget.PROFILE_BATCH_LETTERS", 230)
    assert outputs() == expected
    monkeypatch.setattr("longword.search.budget.MOST_HSPS", 40)
    monkeypatch.setattr("longword.search.budget.PROFILE_BATCH_LETTERS", 10_000)
    assert outputs() == expected


def test_refinements_take_in_hits_that_the_pass_left_out(longword, chains, monkeypatch):
    def included(*flags):
        out = longword(*CHAIN, "-task", "psiblast-sensitive", "-out_msa", "a", *flags).out
        return out, {*re.findall(r">(s\d+)", Path("a").read_text())}

    monkeypatch.setattr("longword.pipeline.rounds._SUBJECTS_A_CANDIDATE", 10)
    (report, refined), (_, in_range) = included(), included("-query_loc", "9-110")
    monkeypatch.setitem(PRESETS, "psiblast-sensitive", replace(PRESETS["psiblast-sensitive"], refinements=0))
    plain_report, plain = included()
    assert report == plain_report and plain < refined <= {f"s{number}" for number in range(60, 141)}
    assert min(len(refined), len(in_range)) > len(plain) + 10


def test_copies_and_blocks_change_no_refinement(longword, chains, seeded, monkeypatch):
    """The list is cut among identical subjects."""
    Path("twice.fa").write_text(Path("s.fa").read_text() + Path("s.fa").read_text().replace(">s", ">t"))
    monkeypatch.setitem(PRESETS, "psiblast-sensitive", replace(PRESETS["psiblast-sensitive"], modelled=7))
    monkeypatch.setattr("longword.pipeline.rounds._EXTRA_SUBJECTS", 1)
    assert len(open_database(make_database(["twice.fa"], "whole", families=True)).family_blocks[0].families.copies())
    make_database(["twice.fa"], "cut", block_size=5000)
    flags = "-task psiblast-sensitive -num_iterations 2 -max_target_seqs 3 -out_msa - -out /dev/null".split()
    whole, cut = (longword(*CHAIN[:4], name, *flags).out for name in ("whole", "cut"))
    assert whole == cut and whole.count(">s") + 3 == whole.count(">t") == 12


def test_a_profile_is_built_from_more_subjects_than_are_reported(longword, chains):
    for name, most in ("few", 2), ("all", 500):
        out = longword(*CHAIN, "-num_iterations", 3, "-out_pssm", name, "-max_target_seqs", most).out
        assert (len(table(out)) == 3 * 3 * 2) == (name == "few")
    assert Path("few").read_text() == Path("all").read_text()


def test_each_rounds_profiles_and_the_flags_that_shape_them(longword, chains):
    longword(*CHAIN, "-num_iterations", 2, "-save_each_pssm", "-save_pssm_after_last_round", "-out_ascii_pssm", "t")
    assert sorted(path.name for path in Path().glob("t*")) == ["t.1", "t.2"]
    tables = set()
    for flags in ("", "-pseudocount 50", "-inclusion_ethresh 1e-20", "-task psiblast-sensitive"):
        longword(*CHAIN, "-num_iterations", 2, "-out_ascii_pssm", "last", *flags.split())
        tables.add(Path("last").read_text())
    assert len(tables) == 4 and Path("t.1").read_text() in tables


def test_alignments_as_a3m(longword, chains):
    found = table(longword(*CHAIN[:-1], "6 qacc sacc sseq", "-out_msa", "one.a3m").out)
    longword(*CHAIN, "-out_msa", "each/")
    texts = [Path("each", f"q{number}.a3m").read_text() for number in range(4)]
    assert "\n".join(texts) == Path("one.a3m").read_text()
    rows = [(f"q{n}", *row.split()) for n, text in enumerate(texts) for row in text.split(">")[2:]]
    assert {len(re.sub("[a-z]", "", row[2])) for row in rows} == {110} and any(re.search("[a-z]", r[2]) for r in rows)
    assert [(*row[:2], row[2].upper().replace("-", "").replace("*", "X")) for row in rows] == [
        (*row[:2], row[2].replace("-", "").replace("*", "X")) for row in found
    ]
    assert len(table(longword("psiblast", "-in_msa", "each/q0.a3m", *CHAIN[3:]).out)) > sum(r[0] == "q0" for r in rows)


def test_a_range_of_the_query_has_a_profile_of_the_whole(longword, chains):
    rows = table(longword(*CHAIN, "-num_iterations", 2, "-query_loc", "21-100", "-out_pssm", "p").out)
    assert min(int(row[6]) for row in rows) == 21 and max(int(row[7]) for row in rows) == 100
    assert {len(profile) for profile in api.read_profiles("p")} == {110}


def test_structured_reports_have_each_round(longword):
    longword(*DEMO, "-num_iterations", 3, "-outfmt", 5, "-out", "x.xml")
    assert [record.query.id for record in Blast.parse("x.xml")] == [f"Query_{n}" for n in (1, 1, 2, 2, 3, 3)]
    reports = json.loads(longword(*DEMO, "-num_iterations", 3, "-outfmt", 15).out)["BlastOutput2"]
    assert [[one["iter_num"] for one in report["report"]["results"]["iterations"]] for report in reports] == [
        [1, 2]
    ] * 3
    assert "CONVERGED" not in longword(*DEMO, "-num_iterations", 3, "-outfmt", 20).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("psiblast -query q.fa -in_pssm p", "both name what to search with"),
        ("psiblast -in_msa q.fa -in_pssm p", "both name what to search with"),
        ("psiblast -query q.fa -msa_master_idx 2", "give -in_msa"),
        ("psiblast -in_msa q.fa -msa_master_idx 9", "9"),
        ("psiblast -query q.fa -save_each_pssm", "nowhere to write"),
        ("psiblast -query q.fa -out_pssm -", "two outputs would go to standard output"),
        ("psiblast -query q.fa -out x -out_msa ./x", "two outputs"),
        ("psiblast -query q.fa -out x.2 -out_pssm x -save_each_pssm", "two outputs"),
        ("psiblast -in_pssm p -out_pssm p", "would overwrite the input"),
        ("psiblast -query q.fa -out_msa s.fa", "would overwrite the input"),
        ("psiblast -query q.fa -out_msa s.fa/in/", "cannot make the folder"),
        ("psiblast -query q.fa -num_iterations 2 -out_pssm no/p", "cannot write no/p"),
        ("psiblast -query q.fa -num_iterations -1", "out of range"),
        ("psiblast -in_pssm q.fa", "q.fa"),
        ("psiblast -in_pssm missing", "missing"),
        ("psiblast -in_pssm p -matrix PAM30", "give -matrix BLOSUM62"),
        ("psiblast -query q.fa -screen", "-screen"),
        ("tblastn -in_pssm p -screen", "-screen has no quick search"),
        ("tblastn -in_pssm p -sum_stats true", "are not linked"),
        ("blastp -in_pssm p", "psiblast or tblastn"),
    ],
)
def test_refusals_lose_nothing(longword, chains, flags, message):
    longword(*CHAIN, "-save_pssm_after_last_round", "-out_pssm", "p")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = longword(*flags.split(), "-db", "genes.fa" if "tblastn" in flags else "s.fa")
    assert outcome.code and len(outcome.messages) == 1 and message in outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_what_a_kill_would_leave_lies_in_the_folder_that_resuming_clears(longword, chains, monkeypatch):
    seen = []
    monkeypatch.setattr(
        ProfileSaver, "save", lambda *_: seen.extend(path.parent.name for path in Path().rglob("*.partial"))
    )
    assert longword(*CHAIN, "-num_iterations", 2, "-out", "o", "-out_pssm", "p", "-out_msa", "a", "-resume").code == 0
    assert seen == ["o.resume"] * 3 * 4 and Path("p").exists() and not Path("o.resume").exists()


def test_one_round_writes_no_profile_and_says_so(longword):
    outcome = longword(*DEMO, "-out_pssm", "p")
    assert outcome.code == 0 and "-save_pssm_after_last_round" in outcome.err and not Path("p").exists()


def test_queries_with_nothing_to_search(longword, chains):
    Path("odd.fa").write_text(">empty\n\n>unknown\nXXXXXXXXXXXXXXXXXXXXXXXXXXXXXX\n>short\nW\n")
    flags = "-num_iterations 3 -save_pssm_after_last_round -out_pssm p -out_ascii_pssm t -out_msa a".split()
    assert longword("psiblast", "-query", "odd.fa", *CHAIN[3:], *flags)[:2] == (0, "")
    assert longword("psiblast", "-in_pssm", "p", "-db", "s.fa", "-evalue", 1e-3).out.count("No hits found") == 2


def test_a_profile_finds_more_genes_than_its_sequence(longword, chains, either_effort):
    longword(*CHAIN, "-num_iterations", 0, "-out_pssm", "p")
    search = ("-db", "genes.fa", "-outfmt", 6, "-evalue", 1e-3)
    plain, profiled = (table(longword("tblastn", *query, *search).out) for query in (CHAIN[1:3], ("-in_pssm", "p")))
    assert {row[1] for row in plain} < {row[1] for row in profiled} <= {f"g{n}" for n in range(60, 141)}
    assert len({row[1] for row in profiled}) > len({row[1] for row in plain}) + 20


@needs_blast
@pytest.mark.parametrize("search", ["psiblast", "psiblast -comp_based_stats 0", "tblastn"])
def test_with_one_profile_the_hits_are_those_of_blast(longword, chains, either_effort, search):
    program, *flags = search.split()
    Path("one.fa").write_text("".join(Path("q.fa").read_text().splitlines(True)[:2]))
    longword("psiblast", "-query", "one.fa", *CHAIN[3:], "-num_iterations", 3, "-out_pssm", "p")
    name, molecule = ("s.fa", "prot") if program == "psiblast" else ("genes.fa", "nucl")
    blast("makeblastdb", "-in", name, "-dbtype", molecule, "-out", "db")
    command = (program, "-in_pssm", "p", "-db", "db", "-outfmt", 6, "-evalue", 1e-5, *flags)
    ours, theirs = ({row[1]: row for row in table(out)[::-1]} for out in (longword(*command).out, blast(*command)))
    assert len(theirs.keys() - ours.keys()) <= (0 if either_effort == "small" else 3) and len(theirs) > 20
    theirs = {subject: row for subject, row in theirs.items() if subject in ours}
    for subject, row in theirs.items():
        assert float(ours[subject][11]) == pytest.approx(float(row[11]), rel=0.02)
        assert 0.5 < float(ours[subject][10]) / float(row[10]) < 2
    assert np.mean([ours[subject][:10] == row[:10] for subject, row in theirs.items()]) > 0.9


@needs_blast
@pytest.mark.parametrize("flags", ["", "-comp_based_stats 0", "-soft_masking true"])
def test_a_masked_query_scores_as_in_blast(longword, chains, flags):
    letters = Path("q.fa").read_text().split()[1]
    Path("one.fa").write_text(f">q\n{letters[:45].lower()}{letters[45:]}\n")
    blast("makeblastdb", "-in", "s.fa", "-dbtype", "prot", "-out", "db")
    command = f"psiblast -query one.fa -db db -num_iterations 2 -evalue 1e-9 -lcase_masking -outfmt 6 {flags}".split()
    ours, theirs = ({row[1]: row for row in table(out)} for out in (longword(*command).out, blast(*command)))
    assert len(theirs) > 8 and ours.keys() == theirs.keys()
    for subject, row in theirs.items():
        assert float(ours[subject][11]) == pytest.approx(float(row[11]), rel=0.02)


MASTERS = {
    "sp|P02135|HBB_LITCT a title": "sp|P02135|HBB_LITCT P02135 P02135 0",
    "tr|A0A023GPI8|A0A023GPI8_CANBL/1-12": "tr|A0A023GPI8|A0A023GPI8_CANBL/1-12 A0A023GPI8 A0A023GPI8 0",
    "gi|129295|ref|NP_000001.2| a title": "gi|129295|ref|NP_000001.2| NP_000001 NP_000001.2 129295",
    "AAA12345.1 a title": "gb|AAA12345.1| AAA12345 AAA12345.1 0",
    "1ABC_A a title": "pdb|1ABC|A 1ABC_A 1ABC_A 0",
    "gnl|CDD|12 a title": "gnl|CDD|12 CDD:12 CDD:12 0",
    "pir||S12345 a title": "pir||S12345 S12345 S12345 0",
    "one a title": "a a a 0",
    "lcl|one": "one one one 0",
}


def master_files(title):
    Path("m.fa").write_text(f">{title}\nMKWCHYDEFPLR\n>two\n-RWCNFDEYP--\n")
    Path("s.fa").write_text(">subject\nGGGMKWCHYDEFPLRGGG\n")


@pytest.mark.parametrize("title", MASTERS)
def test_a_master_keeps_its_ids_in_every_round_and_in_its_profile(longword, title):
    master_files(title)
    search = ("-subject", "s.fa", "-outfmt", "6 qseqid qacc qaccver qgi", "-num_iterations", 2)
    for query in (("-in_msa", "m.fa", "-out_pssm", "p"), ("-in_pssm", "p", "-query_loc", "2-12")):
        assert {" ".join(row) for row in table(longword("psiblast", *query, *search).out)} == {MASTERS[title]}


@needs_blast
@pytest.mark.parametrize("title", MASTERS)
def test_a_master_has_the_ids_of_blast(longword, title):
    def ids(report):
        return table(report) or re.findall("<Iteration_query-(?:ID|def)>.*", report)

    master_files(title)
    longword("psiblast", "-in_msa", "m.fa", "-subject", "s.fa", "-out_pssm", "p")
    columns = "6 qseqid qacc qaccver qgi"
    for flags in (
        ("-in_pssm", "p", "-outfmt", columns),
        ("-in_msa", "m.fa", "-outfmt", 5),
        ("-in_msa", "m.fa", "-parse_deflines", "-outfmt", columns),
    ):
        command = ("psiblast", "-subject", "s.fa", *flags)
        assert ids(longword(*command).out) == ids(blast(*command)) != []


def test_a_profile_saved_beside_its_table_gives_that_table_again(longword):
    master_files("one")
    longword("psiblast", "-in_msa", "m.fa", "-subject", "s.fa", "-out_pssm", "p", "-out_ascii_pssm", "first")
    longword("psiblast", "-in_pssm", "p", "-subject", "s.fa", "-out_ascii_pssm", "again")
    assert Path("again").read_text() == Path("first").read_text() and " 100 " in Path("first").read_text()


@needs_blast
@pytest.mark.parametrize("outfmt", [0, 6, 7, 10])
def test_reports_have_the_layout_of_blast(longword, outfmt):
    """Rescaling may move the last digit of a number, so digits are not compared."""
    blast("makeblastdb", "-in", PROTEINS, "-dbtype", "prot", "-out", "db")
    command = ("psiblast", "-query", QUERIES, "-db", "db", "-num_iterations", 3, "-evalue", 1e-5, "-outfmt", outfmt)

    def layout(report):
        body = report[max(report.find("Results from round"), 0) :].partition("  Database:")[0]
        return re.sub(r"\d", "0", re.sub("# PSIBLAST.*", "", body)).splitlines()

    assert layout(longword(*command).out) == layout(blast(*command))
