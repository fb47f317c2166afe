"""Parsed ids, merged subjects and taxa, from a database that makeblastdb made."""

import dataclasses
import json

import numpy as np
import pytest

from longword.database.reader import open_database
from longword.database.taxonomy.taxonomy import Taxonomy
from longword.options import SearchOptions, resolve
from longword.report.context import Context
from longword.report.formats import Layout
from longword.sequences.reader import read_records
from tests.blast_oracle import needs_blast
from tests.report.blast_reports import assert_same_reports, output_of, report, results_of

pytestmark = needs_blast

BLASTP = ("blastp", "-query", "queries.fa", "-db", "parsed", "-comp_based_stats", 0)
QUERY_TITLES = ["gi|123|gb|AAB00001.1| with a gi", "lcl|local", "sp|P12345.2|NAME_X named", "plain title"]
SUBJECT_TITLES = [
    "gi|55|ref|NP_000001.3| first [Homo sapiens]\x01gi|56|gb|AAA11111.1| second",
    "local1 some title",
    "sp|P99999.2|CYC_HUMAN",
    "gnl|mine|abc general",
]


@pytest.fixture
def found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BLASTDB", raising=False)
    protein = "".join(np.random.default_rng(0).choice(list("ARNDCQEGHILKMFPSTWYV"), 80))
    for name, titles in (("queries.fa", QUERY_TITLES), ("subjects.fa", SUBJECT_TITLES)):
        (tmp_path / name).write_text("".join(f">{title}\n{protein[5 * n :]}\n" for n, title in enumerate(titles)))
    (tmp_path / "taxids").write_text("NP_000001.3 9606\nAAA11111.1 562\nlocal1 562\n")
    output_of(*"makeblastdb -in subjects.fa -dbtype prot -parse_seqids -taxid_map taxids -out parsed".split())
    output_of(*BLASTP, "-outfmt", 11, "-out", "archive.asn")
    ordinals = {title.split()[0]: ordinal for ordinal, title in enumerate(SUBJECT_TITLES)}
    results = list(results_of(tmp_path / "archive.asn", read_records("queries.fa"), ordinals))
    settings = resolve(SearchOptions(word_size=3, threshold=11, window_size=40, comp_based_stats=0))
    return results, Context(open_database("parsed"), settings, "parsed")


@pytest.mark.parametrize("flags", [(), ("-parse_deflines",)])
def test_reports_equal_blastp(found, flags):
    results, context = found
    context = dataclasses.replace(context, layout=Layout(parse_deflines=bool(flags)))
    assert_same_reports((*BLASTP, *flags), results, context)


def test_taxa_have_their_names(found, tmp_path):
    nodes = [
        (1, 1, "no rank"),
        (2, 1, "superkingdom"),
        (562, 2, "species"),
        (2759, 1, "superkingdom"),
        (9606, 2759, "species"),
    ]
    names = [
        *((taxid, name, "", "scientific name") for taxid, name in ((2, "Bacteria"), (2759, "Eukaryota"))),
        *((taxid, name, "", "scientific name") for taxid, name in ((562, "Escherichia coli"), (9606, "Homo sapiens"))),
        (9606, "human", "", "genbank common name"),
        (9606, "animals", "", "blast name"),
        (2, "bacteria", "", "blast name"),
    ]
    for member, rows in (("nodes.dmp", nodes), ("names.dmp", names)):
        (tmp_path / member).write_text("".join("\t|\t".join(map(str, row)) + "\t|\n" for row in rows))
    results, context = found[0][:1], dataclasses.replace(found[1], taxonomy=Taxonomy(tmp_path))

    first = report("10 staxid ssciname scomname sblastname sskingdom", results, context).splitlines()
    assert (first[0], first[2]) == ("9606,Homo sapiens,human,animals,Eukaryota", "N/A,N/A,N/A,N/A,N/A")
    assert report("10 staxids sscinames scomnames sblastnames sskingdoms", results, context).startswith(
        "562;9606,Escherichia coli;Homo sapiens,Escherichia coli;human,animals;bacteria,Bacteria;Eukaryota\n"
    )
    hit = json.loads(report("15", results, context))["BlastOutput2"][0]["report"]["results"]["search"]["hits"][0]
    assert [entry["sciname"] for entry in hit["description"]] == ["Homo sapiens", "Escherichia coli"]
