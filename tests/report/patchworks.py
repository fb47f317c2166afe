"""A query, and subjects that hold mutated pieces of it in any order, so that each way to sort gives another report."""

import random
import re
from pathlib import Path

from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement

from longword.sequences.programs import DNA, PROGRAMS
from tests.report.blast_reports import comparable

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
IDS = (
    *("gi|100|ref|XP_000001.1|", "gi|101|gb|AAA00001.1|", "gi|102|sp|P00002.2|AB_HUMAN", "gi|103|pdb|1AB3|A"),
    *("gi|104|gnl|db|x4", "gi|105|emb|CAA00005.1|", "ref|XP_000006.1|", "local7", "gi|108|pir||S00008"),
)
# Under these flags both tools give the same alignments, gaps and E-values.
_ALIKE = {
    "blastp": "-comp_based_stats 0",
    "psiblast": "-comp_based_stats 0",
    "blastx": "-seg no -comp_based_stats 0",
    "tblastn": "-sum_stats false -comp_based_stats 0",
    "blastn": "-gapopen 5 -gapextend 2",
}


def write_patchworks(name):
    """Writes q.fa and s.fa, and gives the start of a command. The last subject has no title, and a twin."""
    program, rng = PROGRAMS[name], random.Random(1)
    protein = "".join(rng.choices(AMINO_ACIDS, k=300))
    codons = standard_dna_table.forward_table
    gene = "".join(rng.choice([codon for codon in codons if codons[codon] == letter]) for letter in protein)
    Path("q.fa").write_text(f">query\n{gene if program.query_molecule == DNA else protein}\n")
    source, alphabet, step = (gene, "ACGT", 3) if program.subject_molecule == DNA else (protein, AMINO_ACIDS, 1)
    records = []
    for number, word in enumerate(IDS):
        letters = "".join(rng.choices(alphabet, k=20 * step + number))
        for _ in range(1 + number % 3):
            start, rate = rng.randint(0, 200) * step, rng.random() * 0.3 / step**2
            piece = source[start : start + rng.randint(50, 100) * step]
            piece = "".join(rng.choice(alphabet) if rng.random() < rate else letter for letter in piece)
            letters += reverse_complement(piece) if step == 3 and rng.random() < 0.5 else piece
            letters += "".join(rng.choices(alphabet, k=90 * step + number))
        letters = letters[: 50 * step] + letters[50 * step : 90 * step].lower() + letters[90 * step :]
        records.append(f">{word}{' some long words' * ((number + 1) % len(IDS))}\n{letters}\n")
    Path("s.fa").write_text("".join(records) + f">twin of the last\n{letters}\n")
    return [name, "-query", "q.fa", "-evalue", "1e-12", *_ALIKE[name].split()]


def without_seeding(report):
    """`comparable`, less the threshold and the window, which differ on purpose."""
    return comparable(re.sub(r"(?m)^(Neighboring words|Window for multiple).*\n", "", report))
