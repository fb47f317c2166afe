"""Given the HSPs that blastn found, each report is blastn's own text. No search of ours is involved."""

import dataclasses
import functools

import numpy as np
import pytest
from Bio.Seq import reverse_complement

from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.report.context import Context
from longword.report.formats import Layout
from longword.sequences.programs import DNA
from longword.sequences.reader import read_records
from tests.blast_oracle import needs_blast
from tests.report.blast_reports import assert_same_reports, output_of, report, results_of

pytestmark = needs_blast


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("blastn"), np.random.default_rng(0)

    def chance(size):
        return "".join(random.choice(list("ACGT"), size))

    gene, other = chance(1000), chance(100)
    dusty = f"{other[:40]}{'A' * 30}{other[40:]}"
    queries = {
        "gene of 1000 bases": f"{gene[:20]}{gene[20:35].lower()}{gene[35:]}",
        "repeated": f"{gene[:200]}{chance(30)}{reverse_complement(gene[100:250] + 'TT' + gene[250:300])}",
        "nothing": chance(50),
        "gi|123|gb|AB000001.1| dusty": dusty,
        "minus": reverse_complement(dusty),
        "degenerate": f"{gene[600:630]}RNB{gene[633:650].lower()}{gene[650:670]}WW{gene[672:705]}",
        "unknown": "N" * 40,
        "empty": "",
    }
    subjects = {
        'edited "first", <a&b>': f"{chance(30)}{gene[:50]}GG{gene[50:90]}RN{gene[92:130]}{gene[133:400]}{chance(20)}",
        "sp|P12345.2|NAME_X nearly whole": chance(5) + reverse_complement(gene[:996]),
        "overlapping": f"{gene[:100]}{chance(30)}{reverse_complement(gene[50:300])}{chance(40)}{gene[600:705]}",
        "gnl|mine|dusty": dusty,
    }
    for name, sequences in (("queries.fa", queries), ("subjects.fa", subjects)):
        (folder / name).write_text("".join(f">{title}\n{letters}\n" for title, letters in sequences.items()))
    output_of("makeblastdb", "-in", folder / "subjects.fa", "-dbtype", "nucl", "-title", "Made up")
    return folder


@functools.cache
def searched_by_blastn(folder, flags):
    blastn, archive = ("blastn", "-query", "queries.fa", "-evalue", 1e-3, *flags.split()), folder / "archive.asn"
    output_of(*blastn, "-db", "subjects.fa", "-outfmt", 11, "-out", archive)
    results = list(results_of(archive, read_records("queries.fa", molecule=DNA, keep_case=True)))
    assert sum(len(result.hits.hsps) for result in results) > 8
    return blastn, results


def found_by_blastn(folder, target, flags, options):
    """The command, its results and their context."""
    blastn, results = searched_by_blastn(folder, flags)
    settings = resolve(SearchOptions(**{"task": "megablast", "evalue": 1e-3, **options}))
    database = database_from_records(read_records("subjects.fa", molecule=DNA), "Made up", molecule=DNA)
    return (*blastn, target, "subjects.fa"), results, Context(database, settings, "subjects.fa", target == "-subject")


@pytest.mark.parametrize(
    ("target", "flags", "options"),
    [
        ("-db", "", {}),
        (
            "-db",
            "-task blastn -lcase_masking -dbsize 99999",
            {"task": "blastn", "lcase_masking": True, "dbsize": 99999},
        ),
        (
            "-db",
            "-task blastn-short -lcase_masking -soft_masking false",
            {"task": "blastn-short", "lcase_masking": True, "soft_masking": False},
        ),
        ("-subject", "-ungapped -dust no", {"ungapped": True, "dust": False}),
    ],
)
def test_reports_equal_blastn(folder, monkeypatch, target, flags, options):
    monkeypatch.chdir(folder)
    assert_same_reports(*found_by_blastn(folder, target, flags, options))


@pytest.mark.parametrize(("descriptions", "alignments", "line_length"), [(0, 2, 100), (2, 0, 60), (1, 3, 7)])
def test_layouts_equal_blastn(folder, monkeypatch, descriptions, alignments, line_length):
    monkeypatch.chdir(folder)
    blastn, results, context = found_by_blastn(folder, "-db", "", {})
    flags = ("-num_descriptions", descriptions, "-num_alignments", alignments, "-line_length", line_length)
    context = dataclasses.replace(context, layout=Layout(descriptions, alignments, line_length))
    assert_same_reports((*blastn, *flags), results, context, ["0"])


def test_parsed_deflines_equal_blastn(folder, monkeypatch):
    monkeypatch.chdir(folder)
    blastn, results, context = found_by_blastn(folder, "-subject", "", {})
    context = dataclasses.replace(context, layout=Layout(parse_deflines=True))
    assert_same_reports((*blastn, "-parse_deflines"), results, context)


def test_sam_places_reads_as_blastn_does(folder, monkeypatch):
    monkeypatch.chdir(folder)
    blastn, results, context = found_by_blastn(folder, "-db", "", {})

    def placements(text):
        """Without NM, in which BLAST+ counts only gaps."""
        lines = (line.split("\t") for line in text.splitlines() if line[0] != "@")
        return sorted((int(f[1]) & 16, f[3], f[5].replace("S", "H"), *f[11:13], *f[14:]) for f in lines if f[2] != "*")

    assert placements(report("17", results, context)) == placements(output_of(*blastn, "-outfmt", "17 SR"))
