"""What is searched against what. Everything else is at BLAST+'s defaults."""

from typing import NamedTuple


class Workload(NamedTuple):
    name: str
    queries: str  # names of `Inputs`
    database: str
    evalue: float = 10
    max_target_seqs: int = 500
    process_each: bool = False  # every query is searched by a process of its own
    program: str = "blastp"
    has_peers: bool = True  # the others measure only Longword's memory
    is_subject: bool = False  # `database` is searched as a FASTA file, with -subject


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("bulk", "uniprot500", "swissprot", 1e-3),
        Workload("mid", "ecoli200", "swissprot", 1e-5, 25),
        Workload("proteome", "ecoli", "swissprot", 1e-5, 25),
        Workload("proteome-top1", "ecoli", "swissprot", 1e-5, 1),
        Workload("many", "uniprot20k", "swissprot", 1e-5, 25),
        Workload("many-tenth", "uniprot20k-tenth", "swissprot", 1e-5, 25),
        Workload("fingers", "fingers3", "fingers", is_subject=True),
        Workload("one", "ecoli10", "swissprot", process_each=True),
        Workload("scop", "astral-queries", "astral"),
        Workload("decoy", "uniprot500", "decoy", 1),
        Workload("quick", "uniprot500", "uniprot20k", 1e-3),
        Workload("proteome-tenth", "ecoli-tenth", "swissprot", 1e-5, 25),
        Workload("mid-tenth", "ecoli200", "swissprot-tenth", 1e-5, 25),
        Workload("tblastn", "ecoli200", "bacteria", 1e-3, program="tblastn"),
        Workload("blastx", "contigs", "uniprot20k", 1e-3, program="blastx"),
        Workload("chromosome-subject", "uniprot500", "chrx", 1e-3, program="tblastn", has_peers=False),
        Workload("chromosome-query", "bacteria-first", "uniprot20k", 1e-3, program="blastx", has_peers=False),
    )
}
