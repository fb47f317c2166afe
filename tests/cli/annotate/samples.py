"""Inputs for `longword annotate`, and readers of its files."""

import csv
from pathlib import Path

import numpy as np

from longword.sequences.alphabet import decode
from tests.proteins import random_protein

FILES = ["annotated.fa", "annotations.tsv", "report.html", "run.json"]
_rng = np.random.default_rng(8)
CODES = [random_protein(_rng, 200, 0) for _ in range(5)]
A, B, C, D, E = map(decode, CODES)
FAR_A = decode(np.where(_rng.random(200) < 0.3, random_protein(_rng, 200, 0), CODES[0]))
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


def new_titles():
    return [line[1:] for line in Path("out/annotated.fa").read_text().splitlines() if line.startswith(">")]
