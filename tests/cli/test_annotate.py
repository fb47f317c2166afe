import csv
import errno
import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

from longword.annotation.rows import AnnotationRow, rounded_percent
from longword.annotation.rules import Rules
from longword.cli.annotate import annotate
from longword.cli.commands import find_command
from longword.database.reader import open_database
from longword.search.protein.setup import parameters
from longword.sequences.alphabet import decode
from tests.blast_oracle import needs_blast
from tests.proteins import random_protein
from tests.search.protein.test_translated import gene

FILES = ["annotated.fa", "annotations.tsv", "report.html", "run.json"]
_rng = np.random.default_rng(8)
_codes = [random_protein(_rng, 200, 0) for _ in range(5)]
A, B, C, D, E = map(decode, _codes)
FAR_A = decode(np.where(_rng.random(200) < 0.3, random_protein(_rng, 200, 0), _codes[0]))
SUBJECTS = {
    "sp|P00001|CAT_ECOLI Catalase OS=Escherichia coli OX=562 GN=katE PE=1 SV=1": A,
    "WP_000000002.1 hypothetical protein [Bacillus]": B,
    "WP_000000003.1 MULTISPECIES: sugar kinase [Bacillus]": B[:192],
    "WP_000000004.1 hypothetical protein [Bacillus]": C,
}
QUERIES = f">a mine\n{A[:50].lower()}{A[50:]}\n>empty\n>a\n{FAR_A}\n>b\n{B}\n>c\n{C}\n>d old\n{D}\n>part\n{A[:80]}{E}\n"
PRODIGAL = "# 2 # 337 # 1 # ID=1_1;partial=00;start_type=ATG;rbs_motif=None;rbs_spacer=None;gc_cont=0.512"
CODONS = "GCT CGT AAT GAT TGT CAA GAA GGT CAT ATT CTG AAA ATG TTT CCG TCT ACT TGG TAT GTT"


def write_fasta(name, sequences):
    Path(name).write_text("".join(f">{title}\n{letters}\n" for title, letters in sequences.items()))


def table(folder="out"):
    with open(f"{folder}/annotations.tsv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def columns(*names):
    return [tuple(row[name] for name in names) for row in table()]


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def run(longword):
    write_fasta("db.fa", SUBJECTS)
    Path("q.fa").write_text(QUERIES)

    def run_annotate(*flags, query="q.fa", db="db.fa", out="out", code=0):
        outcome = longword("annotate", "-query", query, "-db", db, "-out", out, *flags)
        assert (outcome.code, outcome.out) == (code, ""), outcome.err
        return outcome

    return run_annotate


def test_one_row_for_each_query(run):
    outcome = run()
    assert outcome.messages[-1].endswith("3 informative, 1 uninformative, 1 below cutoffs, 2 no hit")
    assert sorted(contents()) == FILES
    assert columns("query", "status", "description", "top_subject") == [
        ("a", "informative", "Catalase", "sp|P00001|CAT_ECOLI"),
        ("empty", "no_hit", "", ""),
        ("a", "informative", "Catalase", "sp|P00001|CAT_ECOLI"),
        ("b", "informative", "sugar kinase", "WP_000000002.1"),
        ("c", "uninformative", "hypothetical protein", "WP_000000004.1"),
        ("d", "no_hit", "", ""),
        ("part", "below_cutoffs", "", "sp|P00001|CAT_ECOLI"),
    ]
    assert columns("gene", "organism", "taxid", "reciprocal")[0] == ("katE", "Escherichia coli", "562", "")
    assert columns("identity", "query_cover", "subject_cover")[3] == ("100.0", "96.0", "100.0")
    records = [text.split("\n", 1) for text in Path("out/annotated.fa").read_text().split(">")[1:]]
    assert records[0][0] == "a Catalase [gene=katE] [similar_to=sp|P00001|CAT_ECOLI]"
    assert records[5][0] == "d old"
    originals = ["".join(text.split("\n")[1:]) for text in QUERIES.split(">")[1:]]
    assert [body.replace("\n", "") for _, body in records] == originals


def new_titles():
    return [line[1:] for line in Path("out/annotated.fa").read_text().splitlines() if line.startswith(">")]


def test_the_first_releases_columns_keep_their_places(run):
    released = """query status subject description gene ec organism taxid identity query_cover subject_cover bitscore
        evalue query_start query_end database reciprocal top_subject top_bitscore top_database query_length
        query_description""".split()
    run()
    assert list(table()[0])[: len(released)] == released


def test_an_uninformative_hit_never_makes_a_name_worse(run):
    parquet = pytest.importorskip("pyarrow.parquet")
    write_fasta("db.fa", {"s Uncharacterized protein OS=Bacillus GN=yaaA": A, f"bare {PRODIGAL}": B, "t lyase": C})
    cases = [  # the query's title and letters; its description, whose that is, and its new title
        ("a catalase [Bos taurus]", A, "catalase", "query", "a catalase [Bos taurus] [similar_to=s]"),
        (f"b {PRODIGAL} catalase", A, "catalase", "query", f"b {PRODIGAL} catalase [similar_to=s]"),
        ("c DUF12 protein", A, "DUF12 protein", "query", "c DUF12 protein [gene=yaaA] [similar_to=s]"),
        (
            f"d {PRODIGAL}",
            A,
            "Uncharacterized protein",
            "subject",
            "d Uncharacterized protein [gene=yaaA] [similar_to=s]",
        ),
        ("e unknown", B, "unknown", "query", "e unknown [similar_to=bare]"),
        (f"f {PRODIGAL}", B, "", "", f"f {PRODIGAL} [similar_to=bare]"),
        ("g catalase", C, "lyase", "subject", "g lyase [similar_to=t]"),
    ]
    write_fasta("q.fa", {title: letters for title, letters, *_ in cases})
    run("-parquet")
    assert columns("description", "description_from") == [case[2:4] for case in cases]
    assert new_titles() == [case[4] for case in cases]
    assert columns("status", "subject_description", "gene")[0] == ("uninformative", "Uncharacterized protein", "yaaA")
    typed = parquet.read_table("out/annotations.parquet").to_pydict()
    assert typed["description"] == [case[2] or None for case in cases]
    shutil.copy("out/annotated.fa", "again.fa")
    run(query="again.fa")
    assert new_titles() == [case[4] for case in cases]


def test_a_distant_hit_says_so_and_lends_no_symbol(run):
    def distant(letters):
        return "".join(letter if place % 8 < 3 else E[place] for place, letter in enumerate(letters))

    write_fasta("db.fa", {"s Catalase OS=Bos GN=katE": A, "t Uncharacterized protein OS=Bos GN=yaaA": B})
    write_fasta("q.fa", {"close": FAR_A, "far": distant(A), "vague": distant(B), "own DUF12": distant(B), "none": D})
    run()
    assert columns("gene", "distant") == [("katE", "no"), ("katE", "yes"), ("yaaA", "yes"), ("yaaA", "yes"), ("", "")]
    assert new_titles()[:4] == [
        "close Catalase [gene=katE] [similar_to=s]",
        "far Catalase (distant homolog) [similar_to=s]",
        "vague Uncharacterized protein [similar_to=t]",
        "own DUF12 [similar_to=t]",
    ]
    run("-close_identity", 0)
    assert new_titles()[1] == "far Catalase [gene=katE] [similar_to=s]"


def test_a_contig_is_not_titled_after_one_of_its_genes(run):
    rng = np.random.default_rng(1)
    first, second = gene(rng, _codes[0]), gene(rng, _codes[1][:150])
    write_fasta("q.fa", {"contig of mine": f"{first}TAAC{second}", "fused": first + second})
    assert "1 of the queries hold several genes" in run().err
    assert columns("gene") == [("katE",)] * 2
    hit = "[similar_to=sp|P00001|CAT_ECOLI]"
    assert new_titles() == [f"contig of mine {hit}", f"fused Catalase [gene=katE] {hit}"]


def test_an_id_ends_at_ctrl_a(run):
    write_fasta("q.fa", {"q\x01r mine": A})
    write_fasta("db.fa", {"s\x01t catalase": A})
    run()
    assert columns("query", "subject", "description") == [("q", "t", "catalase")]


def test_a_gene_callers_title_gives_way_to_a_name_and_a_locus_tag_is_no_gene(run):
    write_fasta("q.fa", {"q": A})
    write_fasta("genes.faa", {f"contig1_1 {PRODIGAL}": A})
    write_fasta("named.faa", {"ref1 Catalase OS=Escherichia coli GN=b1732": A})
    assert "only ids or coordinates" in run(db="genes.faa").err
    assert columns("status", "description") == [("uninformative", "")]
    run("-db", "named.faa", db="genes.faa")
    assert columns("status", "gene", "database") == [("informative", "", "named.faa")]
    assert new_titles() == ["q Catalase [similar_to=ref1]"]


@pytest.mark.parametrize("title", [f"contig1_1 {PRODIGAL}", "g1.t1"])
def test_a_hit_without_a_description_gives_way_to_a_far_weaker_name(run, title):
    write_fasta("q.fa", {"q": A})
    write_fasta("genes.faa", {title: A})
    write_fasta("named.faa", {"ref1 Catalase": FAR_A})
    write_fasta("both.faa", {title: A, "ref1 Catalase": FAR_A})
    for first, *flags in (["genes.faa", "-db", "named.faa"], ["both.faa"]):
        run(*flags, db=first)
        assert columns("subject", "description", "top_subject") == [("ref1", "Catalase", title.split()[0])]


@pytest.mark.parametrize("name", ["14-3-3", "14-3-3 protein", "14-3-3 family protein"])
def test_a_name_of_numbers_is_not_lost_to_a_hypothetical_protein(run, name):
    write_fasta("q.fa", {f"q {name}": C})
    run()
    assert columns("description", "description_from") == [(name, "query")]


def test_a_row_below_the_cutoffs_has_the_figures_that_failed(run):
    figures = ("identity", "query_cover", "subject_cover", "bitscore", "evalue", "query_start", "query_end")
    run("-min_query_cover", 0)
    passed = columns(*figures)
    run("-min_identity", 90, "-min_subject_cover", 60)
    assert columns(*figures) == passed
    assert columns("status", "subject", "description", "database", "failed_cutoffs")[::2] == [
        ("informative", "sp|P00001|CAT_ECOLI", "Catalase", "db.fa", ""),
        ("below_cutoffs", "", "", "", "identity"),
        ("uninformative", "WP_000000004.1", "hypothetical protein", "db.fa", ""),
        ("below_cutoffs", "", "", "", "query_cover,subject_cover"),
    ]
    assert new_titles()[6] == "part"


def test_a_figure_is_not_rounded_up_to_what_it_missed():
    assert [rounded_percent(percent, 30) for percent in (28.57, 29.96, 30, 99.96, 100)] == [28.6, 29.9, 30, 99.9, 100]
    assert rounded_percent(49.96, *Rules().borders("identity")) == 49.9


def test_scores_are_those_of_blastp(run, longword):
    run()
    lines = longword("blastp", "-query", "q.fa", "-db", "db.fa", "-evalue", 1e-5, "-outfmt", "6 pident evalue").out
    identity, evalue = lines.splitlines()[1].split()
    assert columns("identity", "evalue")[2] == (f"{float(identity):.1f}", evalue)


def settled(outcome):
    return int(match[1]) if (match := re.search(r"settled queries +(\d+)", outcome.err)) else None


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize("program", ["blastp", "blastx"])
def test_the_screen_settles_close_homologues_and_changes_no_row(run, program):
    rng = np.random.default_rng(26)
    queries, subjects = {}, {}
    for number, change in enumerate(np.linspace(0.05, 0.85, 60)):
        codes = random_protein(rng, 150, 0)
        queries[f"q{number}"] = decode(codes) if program == "blastp" else gene(rng, codes)
        for title in ("hypothetical protein", "kinase", "lyase"):
            mutant = np.where(rng.random(150) < change, random_protein(rng, 150, 0), codes)
            subjects[f"s{len(subjects)} {title}"] = decode(mutant)
    write_fasta("q.fa", queries)
    write_fasta("db.fa", subjects)
    flags = ["-min_identity", 0, "-verbose"]
    assert 20 < settled(run(*flags, "-screen")) < 50
    full = run(*flags, out="full")
    assert settled(full) is None and "contending pairs" not in full.err
    assert table() == table("full")
    run(*flags, "-task", f"{program}-fast", "-threshold", 30, out="screen alone")
    assert table() != table("screen alone")
    assert [json.loads(contents(out)["run.json"])["options"]["screened"] for out in ("out", "full")] == [True, False]


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize("program", ["blastp", "blastx"])
def test_a_remote_second_domain_counts_by_default(run, program):
    """Without it, the best subject covers too little of the query, and a weaker one gives the name."""
    rng, queries, subjects = np.random.default_rng(3), {}, {}

    def changed(codes, kept):
        return decode(np.where(rng.random(len(codes)) < kept, codes, random_protein(rng, len(codes), 0)))

    for number in range(20):
        codes, spacer = random_protein(rng, 400, 0), decode(random_protein(rng, 150, 0))
        queries[f"q{number}"] = decode(codes) if program == "blastp" else gene(rng, codes)
        subjects[f"best{number} synthase"] = changed(codes[:130], 0.97) + spacer + changed(codes[130:260], 0.36)
        subjects[f"other{number} hydrolase"] = changed(codes, 0.36)
    write_fasta("q.fa", queries)
    write_fasta("db.fa", subjects)
    run("-min_query_cover", 50)
    run("-min_query_cover", 50, "-task", program, out="full")
    assert table() == table("full")
    assert columns("description").count(("synthase",)) > 10


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize(
    ("titles", "flags", "is_settled"),
    [
        (["kinase"], [], True),
        (["hypothetical protein"], [], True),
        ([PRODIGAL], [], False),  # any description would replace it
        (["kinase"], ["-near_equal", 90], False),
        (["hypothetical protein"] * 12, [], False),  # a name may follow the subjects that a level lists
        (["kinase"] * 12, [], True),
    ],
)
def test_a_query_is_settled_only_if_no_missed_subject_could_replace_its_hit(run, titles, flags, is_settled):
    write_fasta("q.fa", {"q": A})
    write_fasta("db.fa", {f"s{number} {title}": A for number, title in enumerate(titles)})
    assert settled(run("-screen", "-verbose", *flags)) == is_settled


@pytest.mark.usefixtures("seeded")
def test_the_hit_of_an_earlier_database_decides_which_rivals_matter(run):
    write_fasta("q.fa", {"strong": A, "weak": B})
    write_fasta("db.fa", {"a hypothetical protein": A, "b hypothetical protein": B[:25]})
    write_fasta("more.fa", {"x hypothetical protein": B})
    outcome = run("-db", "more.fa", "-screen", "-verbose", "-min_query_cover", 0)
    assert settled(outcome) == 2  # the strong one, in both


def test_cutoffs_and_filters(run):
    run("-min_query_cover", 20, "-min_identity", 90, "-near_equal", 0)
    assert [row["status"] for row in table()[2::2]] == ["below_cutoffs", "uninformative", "informative"]
    assert table()[3]["subject"] == "WP_000000002.1"
    run("-min_query_cover", 20, "-min_subject_cover", 60)
    assert table()[6]["status"] == "below_cutoffs"
    run("-negative_taxids", 562)
    assert table()[0]["status"] == "no_hit"


def test_a_later_database_names_only_what_an_earlier_one_could_not(run):
    write_fasta("more.fa", {"x1 ~~~x~~~closer": FAR_A, "x2 1.1.1.1~~~adh~~~dehydrogenase": C, "x3 lyase": D})
    run("-db", "more.fa", "-reciprocal")
    assert columns("description", "database", "reciprocal")[2:6] == [
        ("Catalase", "db.fa", "no"),
        ("sugar kinase", "db.fa", "no"),
        ("dehydrogenase", "more.fa", "yes"),
        ("lyase", "more.fa", "yes"),
    ]
    record = json.loads(contents()["run.json"])
    assert [(one["fingerprint"], one["rows"]) for one in record["databases"]] == [
        (open_database("db.fa").fingerprint, 3),
        (open_database("more.fa").fingerprint, 2),
    ]


def test_every_copy_of_a_query_is_reciprocal(run):
    write_fasta("q.fa", {"far": FAR_A} | {f"copy{number}": A for number in range(600)})
    run("-reciprocal")
    assert columns("reciprocal") == [("no",)] + [("yes",)] * 600


def test_dna_from_standard_input(run, monkeypatch):
    codons = dict(zip("ARNDCQEGHILKMFPSTWYV", CODONS.split(), strict=True))
    gene, far = ("".join(codons[letter] for letter in protein) for protein in (A, FAR_A))
    minus = gene[::-1].translate(str.maketrans("ACGT", "TGCA"))
    text = f">minus\n{'N' * 900}{minus}\n>rna\n{far.replace('T', 'U')}\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    run("-reciprocal", "-query_gencode", 11, query="-")
    assert columns("gene", "reciprocal") == [("katE", "yes"), ("katE", "no")]
    assert columns("query_cover", "subject_cover", "query_start", "query_end")[0] == ("40.0", "100.0", "1500", "901")
    assert far.replace("T", "U")[:80].encode() in contents()["annotated.fa"]
    Path("dna.fa").write_text(text)
    run("-reciprocal", "-strand", "plus", query="dna.fa")
    assert columns("status", "reciprocal") == [("no_hit", ""), ("informative", "yes")]


@pytest.mark.parametrize("parse", [[], ["-parse_seqids"]])
@pytest.mark.parametrize("maker", ["longword", pytest.param("makeblastdb", marks=needs_blast)])
def test_kinds_of_database_agree(run, longword, maker, parse):
    merged = "WP_000000005.1 hypothetical protein [Bacillus]\x01WP_000000006.1 lyase [Bacillus cereus]"
    write_fasta("db.fa", SUBJECTS | {merged: D})
    flags = ["-in", "db.fa", "-dbtype", "prot", "-out", "made", *parse]
    if maker == "longword":
        assert longword("makedb", *flags).code == 0
    else:
        subprocess.run([maker, *flags], check=True, capture_output=True)
    compared = ("status", "description", "gene", "organism", "taxid", "bitscore", "evalue")
    run()
    expected = columns(*compared)
    run(db="made")
    assert columns(*compared) == expected
    assert columns("subject", "description", "organism")[5] == ("WP_000000006.1", "lyase", "Bacillus cereus")


def test_titles_stay_text_in_a_spreadsheet_and_whole_in_parquet(run):
    parquet = pytest.importorskip("pyarrow.parquet")
    titles = ["=1+1", "+1", "-1", "@SUM(A1)", "'x", '"=1+1"', 'a "b\t=c', "é\u2028\x0b<&"]
    Path("q.fa").write_text("".join(f">=q {title}\n{A}\n" for title in titles), encoding="utf-8")
    write_fasta("db.fa", {'-s =HYPERLINK("x") OS=@y GN=+z': A})
    run("-parquet")
    cells = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "''x", '"=1+1"', 'a "b =c', "é  <&"]
    assert [row["query_description"] for row in table()] == cells
    assert columns("query", "subject", "description", "organism", "gene")[0] == (
        ("'=q", "'-s", '\'=HYPERLINK("x")', "'@y", "'+z")
    )
    lines = contents()["annotations.tsv"].decode().splitlines()
    assert [line.count("\t") for line in lines] == [len(AnnotationRow._fields) - 1] * 9
    typed = parquet.read_table("out/annotations.parquet").to_pydict()
    assert (list(typed), typed["query_description"]) == (list(AnnotationRow._fields), titles)
    assert (typed["identity"][0], typed["query_length"][0], typed["taxid"][0]) == (100.0, 200, None)
    assert "from an earlier run" in run().err


def test_the_bytes_do_not_depend_on_threads_batches_or_the_folder(run, monkeypatch):
    write_fasta("more.fa", {"x lyase": D})
    run("-db", "more.fa", "-reciprocal", "-num_threads", 1)
    monkeypatch.setattr("longword.search.budget.BATCH_QUERIES", 2)
    run("-db", "more.fa", "-reciprocal", "-num_threads", 3, "-seeder", "scan", "-verbose", out="deep/é r")
    assert contents() == contents("deep/é r")


@pytest.mark.parametrize("searches", range(1, 4))
def test_a_run_resumes_in_any_of_its_searches(run, monkeypatch, searches):
    from longword.search.protein.searcher import ProteinSearcher

    write_fasta("more.fa", {"x lyase": D})
    flags, search, calls = ["-db", "more.fa", "-reciprocal", "-resume"], ProteinSearcher.search, []
    monkeypatch.setattr("longword.pipeline.progress.SearchProgress.batch_letters", lambda *_: 10_000)
    run(*flags[:-1], out="unbroken")

    def until_the_disk_is_full(*arguments):
        calls.append(None)
        if len(calls) == searches + 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        return search(*arguments)

    monkeypatch.setattr(ProteinSearcher, "search", until_the_disk_is_full)
    assert "finished batches are kept" in run(*flags, code=6).messages[-1]
    assert "-min_identity changed" in run(*flags, "-min_identity", 50, code=1).messages[-1]
    assert "-screen changed" in run(*flags, "-screen", code=1).messages[-1]
    assert "-db changed" in run(*flags[2:], "-db", "q.fa", code=1).messages[-1]
    assert "the queries changed" in run(*flags, query="more.fa", code=1).messages[-1]
    run(*flags)
    assert (contents(), len(calls)) == (contents("unbroken"), 4 + 1)


@pytest.mark.parametrize(
    ("version", "prefix", "screen"),
    [(1, "search", {"-task": "blastp-fast", "-threshold": 26.0}), (5, "pass", {"-screen": True})],
)
def test_a_run_that_an_earlier_release_began_is_searched_again(run, monkeypatch, version, prefix, screen):
    """Those screened by default, and read titles otherwise, so they sent other queries on to the second database."""
    write_fasta("db.fa", {f"a {PRODIGAL}": A, "c hypothetical protein": C})
    write_fasta("more.fa", {"x catalase": A, "y lyase": C})
    flags = ["-db", "more.fa", "-reciprocal", "-resume"]
    run(*flags, out="unbroken")

    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as release:
        release.setattr("longword.pipeline.checkpoint.VERSION", version)
        release.setattr("longword.annotation.titles.is_informative", lambda text: "hypothetical" not in text)
        release.setattr("longword.annotation.run.page", full_disk)
        run(*flags, code=6)
    for folder in Path("out/annotate.unfinished").glob("hits-*"):
        record = json.loads((folder / "run.json").read_text())
        record["identity"] |= screen
        (folder / "run.json").write_text(json.dumps(record))
        folder.rename(folder.with_name(folder.name.replace("hits", prefix)))
    shutil.copy(Path(__file__).parents[1] / "annotation/run-v1.json", "out/run.json")  # of a run before that
    assert "older Longword" in run(*flags).err
    assert contents() == contents("unbroken")


@pytest.mark.parametrize("flag", ["db_soft_mask", "db_hard_mask"])
def test_a_databases_mask_is_checked_first_recorded_and_kept_out_of_the_search_back(run, longword, flag):
    write_fasta("db.fa", {"a catalase": A.lower(), "b kinase": B})
    assert longword("makedb", "-in", "db.fa", "-out", "masked", "-mask", "lowercase").code == 0
    assert longword("makedb", "-in", "db.fa", "-out", "plain").code == 0
    run(f"-{flag}", "lowercase", "-reciprocal", db="masked")
    assert columns("status", "reciprocal")[:4:3] == [("no_hit", ""), ("informative", "yes")]
    assert json.loads(contents()["run.json"])["options"][flag] == "lowercase"
    refused = run(f"-{flag}", "lowercase", "-db", "plain", "-verbose", db="masked", code=2)
    assert "no mask" in refused.messages[-1] and "query letters" not in refused.err


def test_options_about_the_queries_stay_out_of_the_search_back(run):
    write_fasta("q.fa", {"masked": A.lower(), "late": E + C})
    run("-lcase_masking", "-query_loc", "201-400", "-min_query_cover", 0, "-reciprocal")
    assert columns("query_start", "reciprocal") == [("", ""), ("201", "yes")]
    run("-lcase_masking")
    assert columns("status") == [("no_hit",), ("uninformative",)]


def test_the_record_keeps_its_format(run):
    thioredoxin = "MSDKIIHLTDDSFDTDVLKADGAILVDFWAEWCGPCKMIAPILDEIADEYQGKLTVAKLNIDQNPGTAPKYGIRGIPTLLLFKNGEVAATKVGALSKGQ"
    write_fasta("q.fa", {"q": thioredoxin})
    write_fasta("db.fa", {"s thioredoxin": thioredoxin})
    run("-reciprocal")
    record = json.loads(contents()["run.json"])
    kept = json.loads((Path(__file__).parents[1] / "annotation/run-v1.json").read_text())
    assert kept["options"].keys() <= record["options"].keys()
    for key in kept.keys() - {"longword_version", "options"}:
        assert record[key] == kept[key]


@pytest.mark.parametrize(
    ("flags", "pattern"), [("-word_pattern 1101011 -threshold 18", "1101011"), ("-word_size 5", "11111")]
)
def test_the_words_are_recorded_and_serve_every_search(run, monkeypatch, flags, pattern):
    used, rule = set(), parameters.word_rule
    monkeypatch.setattr(parameters, "word_rule", lambda *given: (used.add(given[1]), rule(*given))[1])
    run("-reciprocal", *flags.split())
    assert json.loads(contents()["run.json"])["options"]["word_pattern"] == pattern
    assert used == {pattern, "11111"}  # short sequences have contiguous words


def test_no_queries(run):
    Path("q.fa").write_text("")
    run("-reciprocal")
    assert (sorted(contents()), table(), contents()["annotated.fa"]) == (FILES, [], b"")


def test_a_failed_run_keeps_the_earlier_files(run, monkeypatch):
    run()
    earlier = contents()
    Path("bad.fa").write_text(f">a\n{A}\n>b\nMK?L\n")
    run(query="bad.fa", code=1)

    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("longword.annotation.run.page", full_disk)
    assert "out/report.html: No space" in run("-min_identity", 99, code=6).messages[-1]
    assert contents() == earlier
    run(out="new", code=6)
    assert not Path("new").exists()


def test_inputs_are_not_overwritten(run):
    run()
    earlier = contents()
    for flags in ({"query": "out/annotated.fa"}, {"db": "out/annotated.fa"}):
        assert "would overwrite" in run(**flags, code=1).err
    assert contents() == earlier


def test_two_runs_do_not_share_a_folder(run):
    Path("out/annotate.unfinished").mkdir(parents=True)
    Path("out/annotations.tsv.0123456789ab.partial").touch()
    with FileLock("out/annotate.unfinished/lock"):
        assert "another run" in run(code=6).err
    run()
    assert sorted(contents()) == FILES


@pytest.mark.parametrize(
    ("flags", "names", "message"),
    [
        (["-min_identity", "101"], {}, "from 0 to 100"),
        (["-near_equal", "nan"], {}, "from 0 to 100"),
        (["-min_query_cover", "half"], {}, "use a percentage"),
        (["-query_gencode", "11"], {}, "belongs to blastx"),
        (["-task", "blastx"], {}, "belongs to blastx"),
        (["-db", "db.fa"], {}, "given twice"),
        (["-max_memory", "100M"], {}, "allow at least"),
        ([], {"out": "q.fa"}, "not a folder"),
        ([], {"out": "-"}, "a folder's name"),
        ([], {"query": "-", "db": "-"}, "standard input"),
        ([], {"query": "absent.fa"}, "absent.fa"),
    ],
)
def test_refusals(run, flags, names, message):
    assert message in run(*flags, **names, code=1).messages[-1]
    assert not Path("out").exists()


def test_the_docs_have_every_flag_and_column():
    page = (Path(__file__).parents[2] / "docs/annotate.md").read_text()
    blastx = find_command("blastx")
    own = {option.opts[0] for option in annotate.params} - {option.opts[0] for option in blastx.params} - {"-version"}
    assert own | set(AnnotationRow._fields) <= set(re.findall(r"`([-\w]+)", page))
