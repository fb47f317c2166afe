"""Runs every program, task, format and kind of database once, in the current folder and this process.

It prints the kernels that were called, with their signatures, as JSON. `make signatures` writes those to the list.
"""

import contextlib
import itertools
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from Bio import SeqIO
from Bio.Data.CodonTable import standard_dna_table

from longword.cli.demo import PROTEINS, QUERIES
from longword.cli.main import run
from longword.makedb.build import make_database
from longword.options.fields import INDEX_KINDS
from longword.options.presets import PRESETS
from longword.report.formats import COLUMNS, KINDS, LCA, PARQUET, SAM
from longword.search.protein.candidates import finder
from longword.search.protein.setup import effort
from tests.database.blast_samples import SAMPLES
from tests.dna import mutated, random_dna, turned
from tests.kernels.compilation.used_signatures import in_use, write

# Not `which`, which asks as the real user, and so misses a BLAST+ in root's home when a test runs as nobody.
HAS_BLAST = any(Path(folder, "makeblastdb").is_file() for folder in os.get_exec_path())
NEED_BLAST = {"longword.database.blast.taxid_index._mark", "longword.database.blast.taxid_index._unmark"}
FILTERS = ["-culling_limit 1", "-best_hit_overhang 0.1", "-subject_besthit", "-query_loc 10-300", "-lcase_masking"]
PROTEIN_FLAGS = [
    *FILTERS,
    *(f"-word_size {size}" for size in range(2, 8)),
    *(f"-word_size 6 -seeder {seeder}" for seeder in ("scan", "join")),
    *(f"-comp_based_stats {mode}" for mode in ("0", "1", "3", "2u")),
    "-threshold 20",
    "-word_size 3 -window_size 0",
    "-word_size 6 -window_size 40",
    "-word_pattern 110101011 -window_size 40",
    "-use_sw_tback -matrix PAM30",
    "-seg yes -soft_masking true",
    "-db_soft_mask lowercase",
    "-db_hard_mask lowercase",
    "-screen -max_target_seqs 1",
]
FAMILY_SEARCHES = [("blastp", "prot"), ("blastx", "nucl"), ("psiblast -num_iterations 2", "prot")]
FAMILY_FLAGS = ["", "-seeder scan", "-db_soft_mask lowercase", "-matrix PAM30"]
DNA_FLAGS = [
    *FILTERS,
    *(
        f"-task {task} -word_size 20 -seeder {kind}"
        for task in ("blastn", "megablast")
        for kind in ("scan", *INDEX_KINDS)
    ),
    *(f"-db_{way}_mask {mask}" for way in ("soft", "hard") for mask in ("dust", "window", "lowercase")),
    "-task blastn -ungapped",
    "-task dc-megablast -template_type coding_and_optimal -template_length 21 -word_size 12",
    "-task dc-megablast -window_size 0",
    "-word_size 4 -evalue 1e-3",
    "-dust no -strand minus -perc_identity 90",
    "-soft_masking false",
    f"-task blastn -matrix {shlex.quote(str(Path(__file__).parents[2] / 'scoring/lopsided-bases.txt'))}",
]


def write_inputs():
    rng, codons = (
        np.random.default_rng(1),
        {letter: codon for codon, letter in standard_dna_table.forward_table.items()},
    )
    queries = [str(record.seq) for record in SeqIO.parse(QUERIES, "fasta")][:2]
    proteins = [*queries, *(str(record.seq) for record in SeqIO.parse(PROTEINS, "fasta"))][:29]
    proteins.append(queries[0][:22])  # a short subject has words of its own
    genes = ["".join(codons.get(letter, "NNN") for letter in protein) for protein in proteins[:6]]
    contigs = [f"{random_dna(rng, 300)}{gene[:150]}RYN{gene[153:]}{'AT' * 40}{turned(gene)}" for gene in genes]
    reads = [mutated(rng, text, 0.04, 0.01) for text in (contigs[0], genes[1], genes[2][100:160], genes[3][:25])]
    files = {"prot.fa": proteins, "nucl.fa": contigs, "prot-queries.fa": queries, "nucl-queries.fa": reads}
    for name, texts in files.items():
        records = (f">s{number} a title\n{text[:-20]}{text[-20:].lower()}\n" for number, text in enumerate(texts))
        Path(name).write_text("".join(records))
    Path("rows.fa").write_text(f">s0\n{queries[0]}\n>s1\n{queries[0][::-1]}\n")
    Path("taxids").write_text("".join(f"s{number} {number % 3 + 1}\n" for number in range(30)))
    Path("nodes.dmp").write_text("".join(f"{taxid}\t|\t9\t|\tgenus\t|\n" for taxid in (1, 2, 3, 9)))
    Path("names.dmp").write_text("2\t|\tTwo\t|\t\t|\tscientific name\t|\n")
    Path("ids").write_text("s0\ns1\ns4\nP12345\nNC_000913.3\n")


def databases(molecule):
    """Builds one of each kind, and gives the flags that search it."""
    masks = "lowercase" if molecule == "prot" else "dust,window,lowercase"
    labels = f"-in {molecule}.fa -dbtype {molecule} -parse_seqids -taxid_map taxids"
    longword(f"makedb {labels} -out {molecule} -mask {masks}")
    longword(f"makedb -in {shlex.quote(str(SAMPLES / 'parsed4'))} -dbtype {molecule} -out converted-{molecule}")
    labelled = [molecule]
    if molecule == "nucl":
        longword(f"makedb {labels} -out frames -frames")
        labelled.append("frames")
    else:
        make_database(["prot.fa"], "families", masks=["lowercase"], taxid_map="taxids", families=True)
        longword("-launcher diamond makedb --in prot.fa -d theirs --taxonmap taxids --taxonnodes nodes.dmp")
        labelled += ["families", "theirs"]
    if HAS_BLAST:
        subprocess.check_output(f"makeblastdb {labels} -out blast-{molecule}".split())
        labelled.append(f"blast-{molecule}")
    samples = [f"-db {shlex.quote(str(SAMPLES / name))}" for name in ("plain4", "plain5", "volumes", "parsed5")]
    limits = ["", "-seqidlist ids", "-negative_seqidlist ids", "-taxids 1", "-negative_taxids 1"]
    return [
        *(f"-db {name} {limit}" for name in labelled for limit in limits),
        *samples,
        f"{samples[-1]} -seqidlist ids",
        f"{samples[-1]} -negative_taxids 9606",
        f"-db converted-{molecule}",
        f"-db {molecule}.fa",
        f"-subject {molecule}.fa -lcase_masking",
        f"-subject {molecule}.fa -subject_loc 5-200",
    ]


def longword(line):
    assert run(shlex.split(line)) == 0, line


def run_everything():
    write_inputs()
    kinds = {molecule: databases(molecule) for molecule in ("prot", "nucl")}
    for kind in INDEX_KINDS:
        longword(f"index -db nucl -kind {kind}")
    for task, preset in PRESETS.items():
        program = preset.program
        search = f"{program} -query {program.query_molecule}-queries.fa -taxdump . -out report"
        search += " -num_iterations 2 -out_pssm profiles -out_ascii_pssm table -out_msa a3m" * program.iterates
        formats = [kind for kind in KINDS if kind != SAM or program.aligns_bases]
        formats = [kind for kind in formats if kind != LCA or not program.iterates]
        formats += [f"'{kind} {' '.join(COLUMNS)}'" for kind in ("6", PARQUET)]
        subjects, own = kinds[program.subject_molecule], f"-db {program.subject_molecule}"
        for database, outfmt in [*zip(subjects, itertools.cycle(formats)), *((own, kind) for kind in formats)]:
            longword(f"{search} -task {task} {database} -outfmt {outfmt}")
        if task == program.default_task:
            for flags in [*(DNA_FLAGS if program.aligns_bases else PROTEIN_FLAGS), "-resume -max_memory 4G"]:
                if "-screen" not in flags or not program.iterates:
                    longword(f"{search} {own} -outfmt 6 {flags}")
            for database in subjects if not program.aligns_bases else ():  # as a large one is searched
                longword(f"{search} {database} -outfmt 6 -word_size 6")
    with mock.patch.object(effort, "is_small", return_value=False):
        for (program, molecule), flags in itertools.product(FAMILY_SEARCHES, FAMILY_FLAGS):
            longword(f"{program} -query {molecule}-queries.fa -db families -out report {flags}")
    with mock.patch.object(finder, "_DENSE", 1):  # as in repeats
        longword("blastp -query prot-queries.fa -db prot -out report -word_size 6")
    for flags in ("", "-word_size 6 -per_region -top_perc 10"):
        longword(f"blastx -query nucl-queries.fa -db families -out report -frameshift 15 {flags}")
    longword("blastn -query nucl-queries.fa -db nucl -out report -per_region")
    longword("blastp -query prot.fa -db prot -out report -top_perc 5 -min_bit_score 30 -no_self_hits")
    for flags in ("", "-word_size 6", "-comp_based_stats 0"):
        longword(f"tblastn -in_pssm profiles -db nucl -out report {flags}")
    longword("psiblast -in_msa rows.fa -db prot -out report")
    for molecule in kinds:
        longword(f"annotate -query {molecule}-queries.fa -db prot -out annotated-{molecule}")
        longword(f"dbinfo -db {molecule}")
        longword(f"fetch -db {molecule} -entry s1")


def main():
    with contextlib.redirect_stdout(sys.stderr):
        run_everything()
    print(json.dumps(in_use()))


def rewrite_list():
    assert HAS_BLAST, "install BLAST+, whose databases some kernels read"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_everything()
    used = in_use()
    faults = {name: kinds for name, kinds in used.items() if len(kinds) != 1}
    assert not faults, f"each kernel must be called here, and with one signature: {faults}"
    write({name: kinds[0] for name, kinds in used.items()})


if __name__ == "__main__":
    rewrite_list() if sys.argv[1:] == ["-write"] else main()
