import json
from pathlib import Path

import pytest

from longword.cli.main import run
from tests.evaluation.samples import independent_score, needs_shared, table_text, write_families


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_families("astral.fa")
    Path("a.tsv").write_text(table_text({("d0m0", "d0m1"): 1e-9, ("d0m0", "d1m0"): 0.5, ("d0m1", "d0m0"): 2}))
    Path("b.tsv").write_text(table_text({("d0m0", "d0m1"): 1e-9}))
    Path("foreign.tsv").write_text(table_text({("d0m0", "P12345"): 1e-9}))


def summary_of(capsys, arguments):
    assert run(["roc", "astral.fa", *arguments.split(), "-replicates", "20", "-json", "-"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("plot", "signature"), [("roc.png", b"\x89PNG"), ("roc.svg", b"<?xml")])
def test_tables_as_text_json_and_plot(capsys, plot, signature):
    assert run(["roc", "astral.fa", "a.tsv", "b.tsv", "-n", "2", "-json", "roc.json", "-plot", plot]) == 0
    summary = json.loads(Path("roc.json").read_text())
    assert [result["roc"] for result in summary["results"]] == [round(3 / 480, 5), round(2 / 480, 5)]
    assert summary["comparisons"][0]["difference"] == round(-1 / 480, 5)
    assert all(map(capsys.readouterr().out.count, ["ROC2", "0.00625", "against a.tsv"]))
    assert Path(plot).read_bytes().startswith(signature)


def test_a_search_scores_as_its_table_does(capsys):
    assert run(["blastp", "-query", "astral.fa", "-db", "astral.fa", "-outfmt", "6", "-out", "own.tsv"]) == 0
    from_table, from_search = summary_of(capsys, "own.tsv -search -n 5")["results"]
    assert from_table | {"name": "longword"} == from_search
    assert 0.2 < from_search["roc"] < 1


@pytest.mark.parametrize(
    ("program", "inputs", "code"),
    [
        ("tblastn", "-query astral.fa -db dna.fa", "-db_gencode 2"),
        ("blastx", "-query dna.fa -db astral.fa", "-query_gencode 2"),
    ],
)
def test_a_translated_search_scores_as_a_table_of_the_written_dna_does(capsys, program, inputs, code):
    assert run(["backtranslate", "-in", "astral.fa", "-out", "dna.fa", "-gencode", "2", "-codon_seed", "3"]) == 0
    assert run(f"{program} {inputs} {code} -outfmt 6 -out own.tsv".split()) == 0
    summary = summary_of(capsys, f"own.tsv -search -n 5 -program {program} {code} -codon_seed 3 -decoys")
    from_table, from_search = summary["results"]
    assert from_table | {"name": "longword"} == from_search
    assert 0.2 < from_search["roc"] < 1
    assert summary["decoys"]["pairs"]["0.001"] <= 1


def test_profiles_from_another_database_score_as_their_table_does(capsys):
    write_families("more.fa", members=12)
    building = "psiblast -query astral.fa -db more.fa -num_iterations 2 -save_pssm_after_last_round -out_pssm p -out r"
    assert run(building.split()) == run("psiblast -in_pssm p -db astral.fa -outfmt 6 -out p.tsv".split()) == 0
    table, search = summary_of(capsys, "p.tsv -search -profile_db more.fa -num_iterations 2 -n 5")["results"]
    assert table | {"name": "longword"} == search != summary_of(capsys, "-n 5")["results"][0]


def test_rounds_on_astral_itself_count_the_last_and_their_table_can_be_read(capsys):
    assert run("psiblast -query astral.fa -db astral.fa -num_iterations 3 -outfmt 6 -out rounds.tsv".split()) == 0
    assert "CONVERGED" in Path("rounds.tsv").read_text()
    table, search = summary_of(capsys, "rounds.tsv -search -program psiblast -num_iterations 3")["results"]
    assert table["true"] >= search["true"] > 0 and table["false"] > search["false"]


def test_a_sample_takes_every_nth_query(capsys):
    whole, third = (summary_of(capsys, f"a.tsv -sample {step}") for step in (1, 3))
    assert third["queries"] == -(-whole["queries"] // 3) and third["n"] == round(
        1e4 * third["queries"] / whole["queries"]
    )
    assert (whole["results"][0]["true"], third["results"][0]["true"]) == (2, 1)


def test_the_domains_lie_on_a_strand_that_is_searched(capsys):
    assert summary_of(capsys, "-task blastx -strand minus -n 5")["results"][0]["roc"] > 0.2


def test_equals_what_the_independent_scorer_gave(capsys):
    assert summary_of(capsys, "a.tsv")["results"][0]["roc"] == 0.00833


@needs_shared
def test_equals_the_independent_scorer(capsys):
    ours = summary_of(capsys, "a.tsv")["results"][0]
    assert ours["roc"] == independent_score("roc", "astral.fa", "a.tsv")["roc10000"]


def test_decoys_are_the_source_reversed(capsys):
    residues = Path("astral.fa").read_text().splitlines()[1]
    Path("source.fa").write_text(f">forward\n{residues}\n")
    Path("queries.fa").write_text(f">backward\n{residues[::-1]}\n")
    decoys = summary_of(capsys, "-decoys -decoy_source source.fa -decoy_queries queries.fa")["decoys"]
    assert decoys == {"queries": 1, "subjects": 1, "pairs": {"0.001": 1, "0.01": 1, "1": 1}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("astral.fa a.tsv -threshold 20", "add -search"),
        ("astral.fa a.tsv -decoys", "add -search"),
        ("astral.fa a.tsv -program blastx", "add -search"),
        ("astral.fa -codon_seed 1", "add -program"),
        ("astral.fa -db_gencode 4", "belongs to tblastn"),
        ("astral.fa -program blastx -task tblastn", "belongs to tblastn"),
        ("astral.fa -decoy_source astral.fa", "add -decoys"),
        ("astral.fa a.tsv -plot roc.gif", ".png or .svg"),
        ("astral.fa a.tsv -json nowhere/roc.json", "cannot write"),
        ("astral.fa a.tsv -json a.tsv", "overwrite"),
        ("astral.fa a.tsv -n 0", "-n"),
        ("astral.fa missing.tsv", "missing.tsv"),
        ("astral.fa astral.fa", "12-column"),
        ("astral.fa foreign.tsv", "P12345"),
        ("missing.fa a.tsv", "missing.fa"),
    ],
)
def test_mistakes_get_one_line(capsys, arguments, message):
    assert run(["roc", *arguments.split()]) in (1, 6)
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
