"""The table's rows and the queries' new titles."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from longword.annotation.rows import AnnotationRow, rounded_percent
from longword.annotation.rules import Rules
from longword.cli.annotate import annotate
from longword.cli.commands import find_command
from tests.cli.annotate.samples import (
    CODES,
    FAR_A,
    FILES,
    PRODIGAL,
    QUERIES,
    A,
    B,
    C,
    D,
    E,
    columns,
    contents,
    new_titles,
    table,
    write_fasta,
)
from tests.search.protein.test_translated import gene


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
    first, second = gene(rng, CODES[0]), gene(rng, CODES[1][:150])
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


def test_cutoffs_and_filters(run):
    run("-min_query_cover", 20, "-min_identity", 90, "-near_equal", 0)
    assert [row["status"] for row in table()[2::2]] == ["below_cutoffs", "uninformative", "informative"]
    assert table()[3]["subject"] == "WP_000000002.1"
    run("-min_query_cover", 20, "-min_subject_cover", 60)
    assert table()[6]["status"] == "below_cutoffs"
    run("-negative_taxids", 562)
    assert table()[0]["status"] == "no_hit"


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


def test_the_docs_have_every_flag_and_column():
    page = (Path(__file__).parents[3] / "docs/annotate.md").read_text()
    blastx = find_command("blastx")
    own = {option.opts[0] for option in annotate.params} - {option.opts[0] for option in blastx.params} - {"-version"}
    assert own | set(AnnotationRow._fields) <= set(re.findall(r"`([-\w]+)", page))
