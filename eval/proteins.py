"""The parts that measure `blastp`, `blastx` and `tblastn`."""

import bisect

from eval.agreement import list_agreement
from eval.bench import Bench
from eval.tools import DIAMOND_MODES, MMSEQS_MODES, Blast, Diamond, Longword, Mmseqs, Tool, Workload
from longword.scoring.matrices import MATRIX_NAMES

BULK = Workload("bulk", "uniprot500", "swissprot", 1e-3, sample=5)
MID = Workload("mid", "ecoli200", "swissprot", 1e-5, 25)
SCOP = Workload("scop", "astral-queries", "astral")
DECOY = Workload("decoy", "uniprot500", "decoy", 1)

FAST, SENSITIVE, SCREENED = map(Longword, ("-task blastp-fast", "-task blastp-sensitive", "-task blastp-fast -screen"))
WORDS = [Longword(), *(Longword(f"-word_size {size}") for size in (6, 7, 3))]
SIZES = (1, 20, 200, 2000, 20000)
# The sizes at which each tool runs. DIAMOND's time grows ever more slowly, so it must run at the largest.
BATCHES: list[tuple[Tool, tuple[int, ...]]] = [
    (Blast(), SIZES[:2]),
    (Longword(), SIZES[:4]),
    (Diamond("very-sensitive"), (SIZES[0], *SIZES[3:])),
    (SCREENED, SIZES[:4]),
    (Diamond("default"), (SIZES[0], SIZES[-1])),
    (Mmseqs(MMSEQS_MODES[-1]), SIZES[:3]),
]
SMALL = [
    Workload("one protein against 20", "uniprot-1", "uniprot-20"),
    Workload("200 proteins against 20", "ecoli200", "uniprot-20"),
    Workload("200 proteins against 2,000", "ecoli200", "uniprot-2000"),
    Workload("3 zinc-finger repeats against 10,000", "fingers3", "fingers"),
    Workload("`tblastn`: 200 proteins against 490 kb", "ecoli200", "k12-start", 1e-3, program="tblastn"),
    Workload("`blastx`: 100 contigs against 4,000 proteins", "contigs", "uniprot-4000", 1e-3, program="blastx"),
]


def modes(bench: Bench) -> None:
    """Measure the time and recall of every mode of each tool. Longword's runs lie between its peers'."""
    diamond, mmseqs = list(map(Diamond, DIAMOND_MODES)), list(map(Mmseqs, MMSEQS_MODES))
    blast = Blast(), Blast("-task blastp-fast")
    bench.time(BULK, [blast[0], Longword(), *diamond[::-1], FAST, *mmseqs, SENSITIVE, blast[1]])


def batches(bench: Bench) -> None:
    """Measure time against the number of queries."""
    workloads = {size: MID._replace(name=str(size), queries=f"uniprot-{size}") for size in SIZES}
    for size, workload in workloads.items():
        bench.time(workload, [tool for tool, sizes in BATCHES if size in sizes])
    for tool, sizes in BATCHES:
        for size in set(SIZES) - set(sizes):
            below = min(bisect.bisect(sizes, size), len(sizes) - 1) - 1
            _estimate(bench, workloads[size], tool, sizes[below : below + 2])


def _estimate(bench: Bench, workload: Workload, tool: Tool, sizes: tuple[int, ...]) -> None:
    """Estimate a time on the line through two sizes that ran, so that a fixed cost counts once."""
    low, high = (bench.known(str(size), tool.name) for size in sizes)
    letters = sum(len(query.letters) for query in bench.inputs.records(workload.queries))
    slope = (high["cpu_seconds"] - low["cpu_seconds"]) / (high["letters"] - low["letters"])
    seconds = round(high["cpu_seconds"] + slope * (letters - high["letters"]), 1)
    bench.record(workload.name, tool.name, {"cpu_seconds": seconds, "letters": letters, "scaled_from": sizes})


def screen(bench: Bench) -> None:
    """Measure what `-screen` saves, and the lists that it changes."""
    plain, screened = Longword(), Longword("-screen")
    for count in (1, 25):
        workload = MID._replace(name=f"top {count}", queries="uniprot-200", max_target_seqs=count)
        bench.time(workload, [plain, screened])
        lists = list_agreement(bench.rows(plain, workload), bench.rows(screened, workload))
        bench.record(workload.name, screened.name, bench.known(workload.name, screened.name) | lists)


def translated(bench: Bench) -> None:
    tblastn = Workload("tblastn", "ecoli200", "bacteria", 1e-3, program="tblastn")
    bench.time(tblastn, [Blast(), Longword(), Longword("-task tblastn-fast")])
    blastx = Workload("blastx", "contigs", "uniprot20k", 1e-3, program="blastx")
    bench.time(blastx, [Blast(), Longword(), Diamond("very-sensitive"), Longword("-task blastx-fast")])


def small(bench: Bench) -> None:
    for workload in SMALL:
        bench.time(workload._replace(is_subject=True), [Blast(), Longword()])


def words(bench: Bench) -> None:
    """Compare the default words with those of Shiryev et al. and of BLAST+."""
    bench.time(MID, WORDS)
    bench.rank((SCOP, tool) for tool in WORDS)


def sensitivity(bench: Bench) -> None:
    """Score every tool on ASTRAL and on decoys, starting with the longest searches."""
    peers = [Mmseqs(MMSEQS_MODES[-1]), *map(Diamond, ("ultra-sensitive", "very-sensitive", "default"))]
    tools = [Blast(), Longword("-task blastp-exhaustive"), SENSITIVE, Longword(), FAST, *peers]
    bench.rank((workload, tool) for tool in tools for workload in (SCOP, DECOY))


def matrices(bench: Bench) -> None:
    """Compare each matrix's ROC, at its default threshold, with BLAST+'s."""
    workloads = [Workload(name, "astral-sample", "astral", flags=f"-matrix {name}") for name in MATRIX_NAMES]
    bench.rank((workload, tool) for tool in (Blast(), Longword()) for workload in workloads)
