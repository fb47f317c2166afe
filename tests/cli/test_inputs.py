"""Files as users bring them (docs/inputs.md), through the command line, as queries and as makedb's input.

Each test is one kind of input. These kinds are held elsewhere:

titles that could break a format          tests/report
empty queries in each format              cli/test_blastp.py::test_no_queries_give_a_warning_and_no_text
an 8-residue peptide                      search/test_pipeline.py::test_the_short_task_finds_exact_peptides
  and its warning                         cli/test_blastp.py::test_peptides_get_one_warning_that_names_the_short_task
collagen                                  search/test_pipeline.py::test_collagen_finds_itself
a 35,000-residue protein                  search/test_pipeline.py::test_a_giant_protein_finds_itself_whole
HSPs across chunk borders                 search/test_translated.py::test_results_do_not_depend_on_how_the_work_is_cut
a truncated or newer database             database/test_format.py::test_every_truncation_is_named, test_a_newer_format…
-out naming an input                      cli/test_blastp.py::test_a_failure_is_one_line_and_changes_no_file
  for makedb                              database/test_build.py::test_an_input_is_never_overwritten
a full disk                               test_atomic.py::test_a_write_that_the_system_cuts_short_keeps_the_earlier…
Ctrl-C or a kill in a search; | head      cli/test_process.py, process/test_stopping.py
no cache in an unwritable home            test_jit.py::test_an_unwritable_home_falls_back_to_a_private_temporary_folder
limits                                    sequences/test_sources.py
chromosomes, 10,000 copies (memory)       the benchmarks
"""

import bz2
import codecs
import gzip
import io
import lzma
import os
import random
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from Bio.Seq import Seq

from longword.kernels import target
from longword.kernels.compilation import cache
from tests.cli.test_process import LONGWORD
from tests.sequences.test_fasta import zstd
from tests.sequences.test_formats import as_genbank

RANDOM = random.Random(1)
PROTEINS = [(f"p{n}.1 protein {n}", "".join(RANDOM.choices("ACDEFGHIKLMNPQRSTVWY", k=130))) for n in range(3)]
GENES = [(f"g{n}.1 gene {n}", "".join(RANDOM.choices("ACGT", k=400))) for n in range(3)]
RECORDS = {"blastp": PROTEINS, "blastn": GENES}
DBTYPES = {"blastp": "prot", "blastn": "nucl"}
CLEAN_TABLES = {}  # by program, so that each is searched once
PROTEIN, GENE = PROTEINS[0][1], GENES[0][1]


def fasta(records, width=60, line=str):
    def lines(letters):
        return "".join(f"{line(letters[start : start + width])}\n" for start in range(0, len(letters), width))

    return "".join(f">{title}\n{lines(letters)}" for title, letters in records)


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


class Role:
    """Gives a file to one program, on one side of a search; the other side is the clean file."""

    def __init__(self, longword, program, side):
        self.longword, self.program, self.side = longword, program, side
        self.records = RECORDS[program]
        self.clean = write("clean.fa", fasta(self.records))
        self.own = "q" if side == "query" else "s"  # the prefix of this side's columns

    def take(self, path, outfmt):
        """The outcome of the command that reads the file, with the search's output."""
        search = (self.program, "-evalue", "1e-10", "-outfmt", outfmt)
        if self.side == "query":
            return self.longword(*search, "-query", path, "-subject", self.clean)
        made = self.longword("makedb", "-in", path, "-dbtype", DBTYPES[self.program], "-out", "db")
        return made if made.code else made._replace(out=self.longword(*search, "-query", self.clean, "-db", "db").out)

    def give(self, content, outfmt="6"):
        return self.take(write("given.txt", content), outfmt)

    def assert_same(self, outcome, warnings=0):
        assert (outcome.code, len(outcome.messages)) == (0, warnings)
        if self.program not in CLEAN_TABLES:
            CLEAN_TABLES[self.program] = self.take(self.clean, "6").out
        assert outcome.out == CLEAN_TABLES[self.program]
        assert len(outcome.out.splitlines()) == len(self.records)


@pytest.fixture(params=[(program, side) for program in RECORDS for side in ("query", "makedb")], ids="-".join)
def role(longword, request):
    return Role(longword, *request.param)


# For what is the same for proteins, or only for DNA. A small blastn is much the quicker.
one_molecule = pytest.mark.parametrize("role", [("blastn", "query"), ("blastn", "makedb")], indirect=True, ids="-".join)


@one_molecule
def test_line_ends_encodings_blank_lines_and_comments(role):
    text = fasta(role.records)
    for content in [
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        codecs.BOM_UTF8 + text.encode(),
        text.encode("utf-16"),
        text.rstrip(),
        "\n" + text.replace("\n", "\n\n"),
        ";first\n" + text.replace("\n", "\n; a remark\n"),
    ]:
        role.assert_same(role.give(content))


@one_molecule
def test_case_width_spaces_and_numbers(role):
    for layout in [{"line": str.lower}, {"width": 1}, {"width": 999}, {"line": lambda x: f" 61 {x[:9]}\t{x[9:]} 70"}]:
        role.assert_same(role.give(fasta(role.records, **layout)))


@one_molecule
def test_compression_whatever_the_name(role):
    def in_blocks(data):  # as bgzip writes
        return b"".join(gzip.compress(part) for part in (data[:100], data[100:], b""))

    for compress in (gzip.compress, in_blocks, bz2.compress, lzma.compress, zstd):
        role.assert_same(role.give(compress(fasta(role.records).encode())))


@one_molecule
def test_standard_input_and_a_pipe(role, monkeypatch):
    content = gzip.compress(fasta(role.records).encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    role.assert_same(role.take("-", "6"))
    os.mkfifo("pipe")
    threading.Thread(target=write, args=(Path("pipe").absolute(), content), daemon=True).start()
    role.assert_same(role.take("pipe", "6"))


def test_fastq_and_genbank(role):
    role.assert_same(role.give("".join(f"@{title}\n{text}\n+\n{'I' * len(text)}\n" for title, text in role.records)))
    role.assert_same(role.give(as_genbank(role.records, "DNA" if role.program == "blastn" else "protein")))


@one_molecule
def test_a_bare_sequence(role):
    assert role.give(role.records[0][1], f"6 {role.own}seqid pident").out == "Query_1\t100.000\n"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@one_molecule
def test_ids_and_titles_are_kept_whole(role, encoding):
    titles = ["gène “é” €", "x" * 200 + " long", "gi|1|ref|NP_1.1| barred"]
    content = fasta([(f" {title}", letters) for title, (_, letters) in zip(titles, role.records, strict=True)])
    assert role.give(content.encode(encoding), f"6 {role.own}seqid").out.split() == [t.split()[0] for t in titles]
    report = re.sub(r"\s", "", role.give(content.encode(encoding), "0").out)  # long titles are wrapped
    assert all(title.replace(" ", "") in report for title in titles)


def test_rare_letters_are_printed_as_given(role):
    letters = role.records[0][1]
    rare = "*UOJBZX" if role.program == "blastp" else "RYSWKMBDHVN"
    for index, letter in enumerate(rare):
        letters = letters[: 50 + 5 * index] + letter + letters[51 + 5 * index :]
    for ending in ("", ".", "*" if role.program == "blastp" else ""):
        outcome = role.give(f">a\n{letters}{ending}\n", f"6 {role.own}seq")
        assert (outcome.out, outcome.messages) == (f"{letters}\n", [])


@one_molecule
def test_rna_is_found_and_printed_with_its_uracil(role):
    rna = [(title, letters.replace("T", "U")) for title, letters in GENES]
    role.assert_same(role.give(fasta(rna)))
    assert role.give(fasta(rna), f"6 {role.own}seq").out.split() == [letters for _, letters in rna]


def test_gaps_are_dropped_with_one_warning(role):
    outcome = role.give(fasta(role.records, line=lambda letters: f"{letters[:5]}--{letters[5:]}"))
    role.assert_same(outcome, warnings=1)
    assert re.search(r"given.txt, record 1 \(.0.1\), line 2: gap", outcome.err)


def test_blank_records_get_a_warning_and_no_hits(role):
    content = f">empty\n>masked\n{('X' if role.program == 'blastp' else 'N') * 90}\n{fasta(role.records)}"
    outcome = role.give(content, "6 qseqid sseqid length")
    assert outcome.out == role.take(role.clean, "6 qseqid sseqid length").out != ""
    assert ["(empty)" in outcome.messages[0], "(masked)" in outcome.messages[1], outcome.code] == [True, True, 0]
    assert role.give(content, "0").out.count("No hits found") == (2 if role.side == "query" else 0)


def test_an_empty_file_is_no_queries_but_no_database(role):
    outcome = role.give("")
    assert (outcome.code, outcome.out) == (0 if role.side == "query" else 1, "")
    assert "given.txt holds no sequences" in outcome.err and not Path("db.lwdb").exists()


@one_molecule
def test_duplicate_ids_are_all_kept(role):
    outcome = role.give(fasta([("same", letters) for _, letters in role.records]), f"6 {role.own}seqid")
    assert (outcome.out.split(), len(outcome.messages)) == (["same"] * 3, 1)


def test_the_other_molecule_names_the_remedy(role):
    outcome = role.give(fasta(GENES if role.program == "blastp" else PROTEINS))
    remedy = {"blastp": ("blastx", "-dbtype nucl"), "blastn": ("tblastn", "-dbtype prot")}[role.program]
    assert (outcome.code, len(outcome.messages)) == (1, 1)
    assert "given.txt" in outcome.err and remedy[role.side == "makedb"] in outcome.err


def test_the_molecule_is_judged_on_all_the_first_letters(role):
    doubtful = ">short\n" + ("GTGG\n" if role.program == "blastp" else "MKWVHD\n")
    assert "may hold" not in role.give(doubtful + fasta(role.records)).err
    alone = role.give(doubtful)
    assert alone.code == 0 and "may hold" in alone.err


@one_molecule
def test_spaces_and_accents_in_a_path(role):
    os.mkdir("mes données")
    role.assert_same(role.take(write("mes données/à voir.fa", fasta(role.records)), "6"))


def test_a_read_only_database_folder_and_home(longword, tmp_path):
    os.mkdir("shelf")
    longword("makedb", "-in", write("in.fa", fasta(PROTEINS)), "-out", "shelf/db")
    os.chmod("shelf", 0o555)
    # A home that is a file cannot be written even by root. Kernels come from this run's cache, to save compiling.
    home = {
        "HOME": str(tmp_path / "in.fa"),
        "XDG_CACHE_HOME": "",
        "LONGWORD_CACHE": str(cache.writable_folder(target.PATH).parent),
    }
    command = [*LONGWORD, "blastp", "-query", tmp_path / "in.fa", "-db", tmp_path / "shelf/db", "-outfmt", "6 qseqid"]
    root = Path(__file__).parents[2]
    finished = subprocess.run(command, env=os.environ | home, cwd=root, capture_output=True, text=True, check=True)
    assert (set(finished.stdout.split()), os.listdir("shelf")) == ({"p0.1", "p1.1", "p2.1"}, ["db.lwdb"])


@one_molecule
def test_what_is_not_sequences_is_refused_by_its_cause(role):
    for content, cause in [
        (gzip.compress(fasta(role.records).encode())[:-20], "truncated gzip"),
        (bytes(range(256)), "binary file"),
        (b"PK\x03\x04\x14\x00word/document.xml", "Office document"),
        (fasta(role.records) + ">bad\nA?\n", r"record 4 \(bad\), line \d+: '\?'"),
    ]:
        outcome = role.give(content)
        assert (outcome.code, len(outcome.messages), Path("db.lwdb").exists()) == (1, 1, False)
        assert re.search(f"given.txt.*{cause}", outcome.err)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_makedb_that_is_stopped_leaves_the_earlier_database(tmp_path, number):
    (tmp_path / "db.lwdb").write_text("earlier")
    with subprocess.Popen([*LONGWORD, "makedb", "-out", tmp_path / "db"], stdin=subprocess.PIPE) as process:
        process.stdin.write(fasta([("a", PROTEIN * 10_000)]).encode())  # more than a pipe holds, so it is reading
        process.stdin.flush()
        process.send_signal(number)
        process.communicate()
    assert (process.returncode, (tmp_path / "db.lwdb").read_text()) == (-number, "earlier")


def test_a_minus_strand_hit_up_to_the_last_codon_and_an_ambiguous_lysine(longword):
    codons = [codon for codon in re.findall("...", GENE) if Seq(codon).translate() != "*"]
    gene = Seq("".join([*codons[:50], "AAR", *codons[50:]]))
    protein = str(gene.translate())
    write("protein.fa", f">p\n{protein}\n")
    write("gene.fa", f">g\n{gene.reverse_complement()}GG\n")
    blastx = longword("blastx", "-query", "gene.fa", "-subject", "protein.fa", "-outfmt", "6 qstart qend qframe qseq")
    tblastn = longword("tblastn", "-query", "protein.fa", "-subject", "gene.fa", "-outfmt", "6 sstart send sframe sseq")
    for outcome in (blastx, tblastn):
        assert outcome.out.split()[:4] == [str(len(gene)), "1", "-3", protein]
    assert protein[50] == "K"


def test_the_short_task_finds_a_primer(longword):
    search = ("blastn", "-query", write("primer.fa", GENE[100:120]), "-subject", write("genes.fa", fasta(GENES)))
    short = longword(*search, "-task", "blastn-short", "-outfmt", "6 sseqid sstart send")
    assert (short.out.split()[:3], short.messages) == (["g0.1", "101", "120"], [])


def test_a_primer_under_the_default_task_gets_a_warning(longword):
    files = ("-query", write("primer.fa", GENE[100:120]), "-subject", write("genes.fa", fasta(GENES)))
    (warning,) = longword("blastn", *files).messages
    assert "-task blastn-short" in warning


@pytest.mark.parametrize("task", ["megablast", "blastn"])
def test_a_100_kb_contig_is_one_hsp(longword, task):
    contig = write("contig.fa", "".join(random.Random(2).choices("ACGT", k=100_000)))
    flags = ("-task", task, "-evalue", "1e-10", "-outfmt", "6 qstart qend sstart send score")
    score = 100_000 if task == "megablast" else 200_000
    table = longword("blastn", "-query", contig, "-subject", contig, *flags).out
    assert table == f"1\t100000\t1\t100000\t{score}\n"
