"""Other programs read our reports, whatever the titles and letters."""

import csv
import io
import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from Bio import Align, Blast, SearchIO
from Bio.Blast import NCBIXML
from Bio.Seq import reverse_complement

from longword.report.formats import COLUMNS
from longword.version import __version__
from tests.cli.conftest import longword as longword
from tests.report.blast_reports import output_of, report
from tests.report.samples import AWKWARD_TITLES, SEQUENCES, sample

EVERY_COLUMN = " ".join(COLUMNS)
PROGRAMS = ["blastp", "blastn"]
needs_samtools = pytest.mark.skipif(not shutil.which("samtools"), reason="samtools is not installed")


def spaced(title):
    return "".join(" " if character < " " or character == "\x7f" else character for character in title)


def spans(results):
    return [hsp[["query_start", "query_end", "identities"]].item() for result in results for hsp in result.hits.hsps]


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize(
    ("outfmt", "name", "options"),
    [
        ("5", "blast-xml", {}),
        ("6 std nident", "blast-tab", {"fields": "std nident"}),
        ("7 std nident", "blast-tab", {"comments": True}),
    ],
)
def test_biopython_reads(program, outfmt, name, options):
    results, context = sample(program)
    if outfmt[0] == "6":
        outfmt = outfmt.replace("std", "qseqid sseqid std -qaccver -saccver")
    text = report(outfmt, results, context)
    queries = list(SearchIO.parse(io.BytesIO(text.encode()) if outfmt == "5" else io.StringIO(text), name, **options))
    assert [(hsp.query_start, hsp.query_end, hsp.ident_num) for q in queries for hsp in q.hsps] == spans(results)
    assert queries[0].id == queries[0][0].id == "plain"


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_version_is_one_that_parsers_know(program):
    texts = {outfmt: report(outfmt, *sample(program, ["one"])) for outfmt in ("0", "5", "7", "15")}
    assert texts["0"].startswith(f"{program.upper()} 2.17.0+\n\n\nReference: Longword {__version__} ")
    assert {record.version for record in NCBIXML.parse(io.StringIO(texts["5"]))} == {"2.17.0+"}
    assert Align.parse(io.StringIO(texts["7"]), "tabular").metadata["Version"] == "2.17.0+"
    assert json.loads(texts["15"])["BlastOutput2"][0]["report"]["version"] == f"{program.upper()} 2.17.0+"


@pytest.mark.parametrize("program", PROGRAMS)
def test_xml_keeps_titles(program):
    results, context = sample(program)
    records = list(NCBIXML.parse(io.StringIO(report("5", results, context))))
    assert [record.query for record in records] == [*map(spaced, AWKWARD_TITLES), "lonely"]
    assert [record.alignments[0].hit_def for record in records[:-1]] == list(map(spaced, AWKWARD_TITLES))


@pytest.mark.skipif(not hasattr(Blast, "parse"), reason="this Biopython is too old")
@pytest.mark.parametrize("program", PROGRAMS)
def test_xml_follows_its_dtd(program):
    results, context = sample(program)
    for some in (results, []):
        records = Blast.parse(io.BytesIO(report("5", some, context).encode()))
        assert [len(record) for record in records] == [len(result.hits.by_subject()) for result in some]


@pytest.mark.parametrize("program", PROGRAMS)
def test_json_keeps_titles(program):
    searches = [e["report"]["results"]["search"] for e in json.loads(report("15", *sample(program)))["BlastOutput2"]]
    assert [search["query_title"] for search in searches] == [*AWKWARD_TITLES, "lonely"]
    assert [search["hits"][0]["description"][0]["title"] for search in searches[:-1]] == AWKWARD_TITLES


@pytest.mark.parametrize(
    ("outfmt", "dialect"),
    [("6", {"delimiter": "\t", "quoting": csv.QUOTE_NONE}), ("10", {}), ("6 delim=;", {"delimiter": ";"})],
)
def test_tables_keep_their_shape(outfmt, dialect):
    text = report(f"{outfmt} {EVERY_COLUMN}", *sample("blastn"))
    rows = [dict(zip(COLUMNS, row, strict=True)) for row in csv.reader(io.StringIO(text), strict=True, **dialect)]
    titles = ["'" * (outfmt != "6" and title[0] == "@") + title for title in AWKWARD_TITLES]
    assert [row["stitle"] for row in rows[::2]] == list(map(spaced, titles))
    assert [row["qseqid"] for row in rows[::2]] == [spaced(title.split()[0]) for title in titles]


def test_a_long_delimiter():
    assert report("6 delim=<=> qacc qlen qacc slen", *sample("blastn")).startswith("plain<=>30<=>60\nplain<=>")


@pytest.mark.parametrize("program", PROGRAMS)
def test_bioperl_reads_format_0(program, tmp_path):
    if not shutil.which("perl") or subprocess.run(["perl", "-MBio::SearchIO", "-e1"], capture_output=True).returncode:
        pytest.skip("BioPerl is not installed")
    results, context = sample(program)
    (tmp_path / "report").write_text(report("0", results, context))
    script = """my $in = Bio::SearchIO->new(-file => shift, -format => "blast");
        while (my $query = $in->next_result) { while (my $hit = $query->next_hit) { while (my $hsp = $hit->next_hsp) {
            print join("\\t", $hsp->start("query") - 1, $hsp->end("query"), $hsp->num_identical,
                $query->query_name, $hit->name, $hit->description), "\\n" }}}"""
    rows = [
        row.split("\t") for row in output_of("perl", "-MBio::SearchIO", "-e", script, tmp_path / "report").splitlines()
    ]
    assert [tuple(map(int, row[:3])) for row in rows] == spans(results)
    assert rows[0][3:] == ["plain", "plain", "a title"]
    for row, title in zip(rows[::2], AWKWARD_TITLES, strict=True):
        assert row[3] == row[4] == spaced(title).split()[0]


@needs_samtools
def test_samtools_agrees_with_the_edit_distances(tmp_path):
    results, context = sample("blastn", ["one", "two"])
    text = report("17", results, context)
    (tmp_path / "hits.sam").write_text(text)
    _, subject, _ = SEQUENCES["blastn"]
    (tmp_path / "subjects.fa").write_text(f">one\n{subject}\n>two\n{subject}\n")
    again = subprocess.run(
        ["samtools", "calmd", "hits.sam", "subjects.fa"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (again.returncode, again.stderr) == (0, "")  # it reports each NM that differs
    assert again.stdout.count("MD:Z") == 4


@needs_samtools
def test_samtools_reads_awkward_names(tmp_path, caplog):
    titles = [*AWKWARD_TITLES, "plain again", "*", "x" * 300]
    (tmp_path / "hits.sam").write_text(report("17", *sample("blastn", titles)))
    output_of("samtools", "view", "-b", "-o", tmp_path / "hits.bam", tmp_path / "hits.sam")
    lines = [line.split("\t") for line in output_of("samtools", "view", tmp_path / "hits.bam").splitlines()]
    assert [int(line[1]) for line in lines] == [0, 0x110] * len(titles) + [4]
    assert len({line[2] for line in lines[:-1]}) == len(titles)
    assert caplog.text.count("distinct id") == 1


def test_sam_turns_bases_and_qualities_round():
    results, context = sample("blastn", ["one"])
    primary, secondary = (line.split("\t") for line in report("17", results, context).splitlines()[3:5])
    assert primary[10] == results[0].query.quality.decode()
    assert (primary[5], secondary[5]) == ("2S8M2D6M1I9M4S", "18H12M")
    assert secondary[9:11] == [reverse_complement(primary[9][:12]), primary[10][:12][::-1]]


@pytest.mark.parametrize("strand", [str, reverse_complement])
@pytest.mark.parametrize(
    ("read", "reference", "distance"),
    [("NN", "NN", 2), ("RA", "RA", 1), ("NA", "CA", 1), ("CA", "NA", 1), ("N", "NCC", 3)],
)
def test_no_ambiguous_base_matches_in_sam(longword, strand, read, reference, distance):
    left, right = "GTCGTACGGGCTCGTCAAAAACCCGGGCGGAGCGGACCCAATGCG", "AGTAGCGGTTCGAGCCAATAAAAGGGTCAAGGTGAGTCTTGCA"
    Path("q").write_text(f">q\n{strand(f'TTTT{left}{read}{right}')}\n")
    Path("s").write_text(f">s\nCCCCCCC{left}{reference}{right}GG\n")
    assert f"\tNM:i:{distance}\t" in longword(*"blastn -query q -subject s -outfmt 17".split()).out


def test_rna_is_shown_with_u():
    results, context = sample("blastn", ["one"], is_rna=True)
    as_dna = report("6 qseq sseq btop", *sample("blastn", ["one"]))
    assert report("6 qseq sseq btop", results, context) == as_dna.replace("T", "U")
    mixed = report("0", results, sample("blastn", ["one"])[1])
    assert "UU" in mixed and mixed.count("|") == sum(identities for *_, identities in spans(results))


def test_rare_amino_acids_are_shown():
    assert "UOJBZX*" in report("0", *sample("blastp"))
    assert report("6 qseq", *sample("blastp")).count("UOJBZX*") == len(AWKWARD_TITLES)


@pytest.mark.parametrize("program", PROGRAMS)
def test_no_queries_give_valid_documents(program):
    _, context = sample(program)
    assert [report(outfmt, [], context) for outfmt in ("0", "6", "7", "10")] == [""] * 4
    assert json.loads(report("15", [], context)) == {"BlastOutput2": []}
    xml = report("5", [], context)
    assert len(ElementTree.fromstring(xml).find("BlastOutput_iterations")) == 0
    assert list(SearchIO.parse(io.BytesIO(xml.encode()), "blast-xml")) == []


@needs_samtools
def test_no_queries_give_valid_sam(tmp_path):
    (tmp_path / "empty.sam").write_text(report("17", [], sample("blastn")[1]))
    assert output_of("samtools", "view", "-c", tmp_path / "empty.sam") == "0\n"
