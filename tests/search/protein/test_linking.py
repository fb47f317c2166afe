"""Linking against a plain reference, and against BLAST+ on its own HSPs."""

import math
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from Bio.Data.CodonTable import standard_dna_table

from longword.alignments.hsps import HSP
from longword.options import SearchOptions, resolve
from longword.scoring.matrices import BACKGROUND, load_matrix
from longword.scoring.statistics import evalue, gapped_statistics
from longword.scoring.sums import length_adjustments, sum_evalue
from longword.search.protein.translated import linking
from longword.search.ranking import NO_HSPS, HspBatch
from longword.sequences.alphabet import LETTERS
from longword.sequences.programs import PROGRAMS, database_letters
from tests.blast_oracle import needs_blast

STATISTICS = gapped_statistics(load_matrix("BLOSUM62"), 11, 1)
FORMAT = "6 std score qframe sframe qlen slen"
CODONS = {letter: codon for codon, letter in standard_dna_table.forward_table.items()}


def set_lone_evalues(found, query_lengths, program, residues, adjusted=True):
    for query, hsp in zip(found.queries, found.hsps, strict=True):
        lengths = [int(query_lengths[query]), int(hsp["subject_length"])]
        side = int(program == "tblastn")
        letters = (lengths[side] + 1 - abs(int(hsp["query_frame"] + hsp["subject_frame"]))) // 3
        lengths[side] = linking.statistical_lengths(PROGRAMS[program], letters, lengths[side], adjusted)
        hsp["evalue"] = evalue(STATISTICS, int(hsp["score"]), *lengths, database_letters(PROGRAMS[program], residues))


def read_table(text, program, residues, adjusted=True):
    """BLAST+'s HSPs as they are before linking, the queries' lengths, and BLAST+'s E-values."""
    rows = [line.split("\t") for line in text.splitlines()]
    _, firsts, queries = np.unique([row[0] for row in rows], return_index=True, return_inverse=True)
    numbers = np.array([row[6:10] + row[12:] for row in rows], np.int64).T
    hsps = np.zeros(len(rows), HSP)
    hsps["subject"] = np.unique([row[1] for row in rows], return_inverse=True)[1]
    hsps["score"], hsps["subject_length"] = numbers[4], numbers[8]
    for side, name in enumerate(("query", "subject")):
        start, end, frame, length = numbers[[2 * side, 2 * side + 1, 5 + side, 7 + side]]
        if side == (program == "tblastn"):
            start, end = (np.where(frame < 0, length + 1 - place, place) for place in (start, end))
            start, end = (start - abs(frame)) // 3 + 1, (end + 1 - abs(frame)) // 3
            hsps[f"{name}_frame"] = frame
        hsps[f"{name}_start"], hsps[f"{name}_end"] = start - 1, end
    found = HspBatch(queries.astype(np.int32), hsps, NO_HSPS.scripts)
    set_lone_evalues(found, numbers[7][firsts], program, residues, adjusted)
    return found, numbers[7][firsts], np.array([float(row[10]) for row in rows])


def write_genes(folder, rng, count, longest_intron):
    """Proteins, and for each a diverged gene with introns, on either strand."""

    def protein(length):
        return rng.choice(list(LETTERS[:20]), length, p=BACKGROUND / BACKGROUND.sum())

    def spacer(length):
        return "".join(rng.choice(list("ACGT"), length))

    proteins, genes = [], []
    for number in range(count):
        exons = [protein(rng.integers(15, 60)) for _ in range(rng.integers(1, 7))]
        proteins.append("".join("".join(exon) + "".join(protein(rng.choice([0, rng.integers(60)]))) for exon in exons))
        gene = spacer(rng.integers(2000))
        for exon in exons:
            diverged = np.where(rng.random(len(exon)) < 0.3, protein(len(exon)), exon)
            gene += "".join(CODONS[letter] for letter in diverged) + spacer(rng.integers(1, longest_intron))
        genes.append(gene[::-1].translate(str.maketrans("ACGT", "TGCA")) if number % 2 else gene)
    for kind, sequences in (("prot", proteins), ("nucl", genes)):
        (folder / kind).write_text("".join(f">{kind}{n}\n{text}\n" for n, text in enumerate(sequences)))
        subprocess.run(["makeblastdb", "-in", folder / kind, "-dbtype", kind], check=True, capture_output=True)
    return {"blastx": sum(map(len, proteins)), "tblastn": sum(map(len, genes))}


def run_blast(folder, program, *flags):
    query, database = ("prot", "nucl") if program == "tblastn" else ("nucl", "prot")
    command = [program, "-query", folder / query, "-db", folder / database, "-outfmt", FORMAT, *map(str, flags)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def genes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("genes")
    return folder, write_genes(folder, np.random.default_rng(1), 30, 250)


@needs_blast
@pytest.mark.parametrize("program", ["tblastn", "blastx"])
@pytest.mark.parametrize("mode", [0, 2])
@pytest.mark.parametrize("intron", [None, 0, 4, 5, 60, 1000])
def test_evalues_agree_with_blast(genes, program, mode, intron):
    folder, residues = genes
    flags = ("-sum_stats", "false") if intron is None else ("-max_intron_length", intron)
    table = run_blast(folder, program, "-comp_based_stats", mode, *flags)
    found, lengths, expected = read_table(table, program, residues[program], mode > 0)
    options = SearchOptions(task=program, comp_based_stats=mode, sum_stats=intron is not None, max_intron_length=intron)
    linking.link(found, lengths, resolve(options), STATISTICS, residues[program], 30)
    assert np.mean(abs(np.log(found.hsps["evalue"] / expected)) < math.log(1.5)) > 0.97
    assert found.hsps["linked"].any() or intron in (None, 4, 5)


def random_hsps(rng, program, count):
    """Crowded near one diagonal, so that sets compete, interleave and tie."""
    protein, dna = ("query", "subject") if program == "tblastn" else ("subject", "query")
    hsps, sizes = np.zeros(count, HSP), rng.integers(5, 30, count)
    hsps[f"{protein}_start"] = rng.integers(40, size=count) * 8
    hsps[f"{dna}_start"] = hsps[f"{protein}_start"] + rng.integers(4, size=count) * 12
    for side in (protein, dna):
        hsps[f"{side}_end"] = hsps[f"{side}_start"] + sizes
    hsps[f"{dna}_frame"] = rng.choice([-3, -2, -1, 1, 2, 3], count)
    hsps["subject"], hsps["subject_length"] = rng.integers(2, size=count), 1500
    hsps["score"] = rng.integers(25, 90, count)
    found, lengths = (
        HspBatch(rng.integers(2, size=count).astype(np.int32), hsps, NO_HSPS.scripts),
        np.array([1300, 2000]),
    )
    set_lone_evalues(found, lengths, program, 10**6)
    return found, lengths


def plain_link(found, lengths, intron):
    """The E-value and set size of each HSP of a blastx search in 10^6 letters and 1,000 sequences."""
    hsps = found.hsps

    def place(row):
        hsp = hsps[row]
        return hsp["query_start"], abs(hsp["query_frame"]), hsp["subject_start"], hsp["query_end"], hsp["score"]

    def group(row):
        return found.queries[row], hsps[row]["subject"], hsps[row]["query_frame"] < 0

    def follows(left, right):
        return all(
            -9 <= right[f"{side}_start"] - left[f"{side}_end"] <= gap
            and left[f"{side}_start"] < right[f"{side}_start"]
            and left[f"{side}_end"] < right[f"{side}_end"]
            for side, gap in (("query", intron), ("subject", 40))
        )

    def joint(rows, first):
        letters = (lengths[found.queries[first]] + 1 - abs(int(hsps[first]["query_frame"]))) // 3
        lost = length_adjustments(STATISTICS, np.array([letters]), 10**6, 1000)[0]
        nats = STATISTICS.lambda_ * sum(hsps["score"][list(rows)]) - len(rows) * math.log(STATISTICS.k)
        spaces = (letters - lost) * (1500 - lost), (letters - lost) * (10**6 - 1000 * lost)
        return sum_evalue(len(rows), nats, 50 * (intron + 10), *spaces)

    sets = {(row,): hsps["evalue"][row] / 0.9 for row in range(len(hsps))}
    for seed in sorted(range(len(hsps)), key=lambda row: (-hsps["score"][row], place(row))):
        grown = (seed,)
        while grown in sets:
            choices = []
            for other in sets:
                union = tuple(sorted(grown + other, key=place))
                if group(other[0]) == group(seed) and all(follows(hsps[a], hsps[b]) for a, b in pairwise(union)):
                    value = joint(union, grown[0])
                    if value < min(sets[grown], sets[other]):
                        choices.append((value, place(other[0]), other, union))
            if not choices:
                break
            value, _, other, union = min(choices)
            del sets[grown], sets[other]
            sets[union], grown = value, union
    by_row = {row: (value, len(rows) * (len(rows) > 1)) for rows, value in sets.items() for row in rows}
    return np.array([by_row[row] for row in range(len(hsps))]).T


@pytest.mark.parametrize("seed", range(12))
def test_kernel_equals_plain_reference(seed):
    found, lengths = random_hsps(np.random.default_rng(seed), "blastx", 120)
    bases = [122, 30, 1000][seed % 3]
    evalues, sizes = plain_link(found, lengths, (bases - 2) // 3)
    linking.link(
        found, lengths, resolve(SearchOptions(task="blastx", max_intron_length=bases)), STATISTICS, 10**6, 1000
    )
    assert sizes.max() > 1
    assert found.hsps["linked"].tolist() == sizes.tolist()
    np.testing.assert_allclose(found.hsps["evalue"], evalues, rtol=1e-6)


@pytest.mark.parametrize("program", ["tblastn", "blastx"])
def test_input_order_does_not_matter(program):
    rng = np.random.default_rng(0)
    found, lengths = random_hsps(rng, program, 1000)
    order = rng.permutation(1000)
    shuffled = found.take(order)
    for each in (found, shuffled, NO_HSPS):
        linking.link(each, lengths, resolve(SearchOptions(task=program)), STATISTICS, 10**6, 1000)
    assert np.array_equal(found.hsps[order], shuffled.hsps)
