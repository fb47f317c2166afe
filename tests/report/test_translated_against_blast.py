"""Given the HSPs that tblastn or blastx found, each report is its own text. No search of ours is involved."""

import dataclasses

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.evaluation.back_translation import back_translate
from longword.options import SearchOptions, resolve
from longword.report.biopython import to_alignment
from longword.report.context import Context
from longword.sequences.alphabet import encode
from longword.sequences.bases import decode_bases
from longword.sequences.packed import Record
from longword.sequences.programs import PROGRAMS
from longword.sequences.reader import read_records
from tests.blast_oracle import needs_blast
from tests.report.blast_reports import assert_same_reports, output_of, results_of

pytestmark = needs_blast


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("translated"), np.random.default_rng(0)

    def chance(letters, size):
        return "".join(random.choice(list(letters), size))

    def gene_of(protein):
        return decode_bases(back_translate(Record("", encode(protein)), 1, 0).letters)

    left, right, insert = (chance("ARNDCQEGHILKMFPSTWYV", size) for size in (500, 500, 130))
    masked = f"{'P' * 20}{insert[:50]}QQQQQQQQQPQQQQQQQQ{insert[50:]}{'S' * 20}"
    proteins = {"long": left + right, "masked at both ends": masked, "blank": "X" * 30}
    gene = gene_of(masked)
    genes = {
        **{f"frame{shift}": chance("ACGT", shift) + gene + chance("ACGT", 2 * shift) for shift in range(3)},
        "odd codons": f"{chance('ACGT', 1000 - len(gene))}{gene[:90]}TAANNNGCNRAY{gene[102:]}",
        "exons": gene_of(left[:90]) + chance("ACGT", 61) + gene_of(left[90:170]) + chance("ACGT", 700),
        "uneven exons": gene_of(left[:40])
        + chance("ACGT", 62)
        + gene_of(left[40:90])
        + chance("ACGT", 900)
        + gene_of(left[:70]),
        "inserted": gene_of(left + insert + right),
        "nothing": chance("ACGT", 40),
        "lysines": gene_of("KLEKIAKELKEVKNKLDEIEKRFKEMKSKYEKIQ"),
        "unknown": "N" * 50,
        "short": "AC",
    }
    proteins["long"] = f"{left[:20]}{left[20:26].lower()}{left[26:]}{right}"
    genes["exons"] = f"{genes['exons'][:31]}{genes['exons'][31:44].lower()}{genes['exons'][44:]}"
    complement = str.maketrans("ACGTRYacgt", "TGCAYRtgca")
    genes |= {f"minus_{title}": bases.translate(complement)[::-1] for title, bases in genes.items()}
    for name, sequences, dbtype in (("proteins.fa", proteins, "prot"), ("genes.fa", genes, "nucl")):
        (folder / name).write_text("".join(f">{title}\n{letters}\n" for title, letters in sequences.items()))
        output_of("makeblastdb", "-in", folder / name, "-dbtype", dbtype, "-title", "Made up")
    return folder


@pytest.mark.parametrize(
    ("program", "target", "flags", "options"),
    [
        ("tblastn", "-db", "-xdrop_gap_final 100", {}),
        ("tblastn", "-db", "-db_gencode 2 -dbsize 1000000 -sum_stats f", {"db_gencode": 2, "dbsize": 1_000_000}),
        ("tblastn", "-subject", "-seg no -comp_based_stats 0", {"seg": False, "comp_based_stats": 0}),
        ("blastx", "-db", "-xdrop_gap_final 100", {}),
        ("tblastn", "-db", "-lcase_masking -soft_masking true", {"lcase_masking": True, "soft_masking": True}),
        ("tblastn", "-db", "-query_loc 11-130 -searchsp 5000", {"query_loc": (10, 130), "searchsp": 5000}),
        ("blastx", "-db", "-lcase_masking", {"lcase_masking": True}),
        (
            "blastx",
            "-db",
            "-query_gencode 2 -strand minus -dbsize 1000000",
            {"query_gencode": 2, "strand": "minus", "dbsize": 1_000_000},
        ),
        ("blastx", "-subject", "-seg no -matrix BLOSUM45", {"seg": False, "matrix": "BLOSUM45"}),
    ],
)
def test_reports_equal_blast(folder, monkeypatch, program, target, flags, options):
    monkeypatch.chdir(folder)  # BLAST+ would split a long path across lines
    changes = {k: options.pop(k) for k in ("lcase_masking", "soft_masking", "query_loc", "searchsp") if k in options}
    files, archive = ("proteins.fa", "genes.fa")[:: 1 if program == "tblastn" else -1], folder / "archive.asn"
    blast = (program, "-query", files[0], "-threshold", 12, "-window_size", 40, "-evalue", 0.1, *flags.split())
    output_of(*blast, "-db", files[1], "-outfmt", 11, "-out", archive)
    queries, subjects = (
        list(read_records(file, molecule=kind, keep_case=True))
        for file, kind in zip(
            files, (PROGRAMS[program].query_molecule, PROGRAMS[program].subject_molecule), strict=True
        )
    )
    results = list(results_of(archive, queries))
    assert sum(len(result.hits.hsps) for result in results) > 5

    settings = resolve(SearchOptions(task=program, word_size=3, threshold=12, window_size=40, evalue=0.1, **options))
    settings = dataclasses.replace(settings, **changes)
    database = database_from_records(subjects, "Made up", molecule=PROGRAMS[program].subject_molecule)
    context = Context(database, settings, files[1], target == "-subject")
    assert_same_reports((*blast, target, files[1]), results, context)

    table = output_of(*blast, target, files[1], "-outfmt", "6 sseq qseq sstart send qstart qend").splitlines()
    alignments = [to_alignment(result, n, context) for result in results for n in range(len(result.hits.hsps))]
    for alignment, line in zip(alignments, table, strict=True):
        subject_row, query_row, *ends = line.split("\t")
        translated, place = (alignment.target, ends[:2]) if program == "tblastn" else (alignment.query, ends[2:])
        assert (alignment[0], alignment[1]) == (subject_row, query_row)
        assert [str(translated.annotations[end]) for end in ("start", "end")] == place
