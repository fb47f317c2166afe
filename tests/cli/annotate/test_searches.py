"""The searches behind the table: screened, of several databases, and back for reciprocal hits."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from longword.database.reader import open_database
from longword.search.protein.setup import parameters
from longword.sequences.alphabet import decode
from tests.blast_oracle import needs_blast
from tests.cli.annotate.samples import (
    CODONS,
    FAR_A,
    PRODIGAL,
    SUBJECTS,
    A,
    B,
    C,
    D,
    E,
    columns,
    contents,
    table,
    write_fasta,
)
from tests.proteins import random_protein
from tests.search.protein.test_translated import gene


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
    assert settled(full) is None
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
    for flags in ([], ["-task", "blastx-faster", "-screen"]):
        run("-reciprocal", "-strand", "plus", *flags, query="dna.fa")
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


@pytest.mark.parametrize(
    ("flags", "pattern"), [("-word_pattern 1101011 -threshold 18", "1101011"), ("-word_size 5", "11111")]
)
def test_the_words_are_recorded_and_serve_every_search(run, monkeypatch, flags, pattern):
    used, rule = set(), parameters.word_rule
    monkeypatch.setattr(parameters, "word_rule", lambda *given: (used.add(given[1]), rule(*given))[1])
    run("-reciprocal", *flags.split())
    assert json.loads(contents()["run.json"])["options"]["word_pattern"] == pattern
    assert used == {pattern, "11111"}  # short sequences have contiguous words
