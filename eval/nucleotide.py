"""The parts that measure `blastn`, its seeders and its masks."""

import functools
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eval.bench import Bench
from eval.process import run
from eval.results import Figures
from eval.tools import Blast, Longword, Workload
from longword.options.fields import INDEX_KINDS
from longword.sequences.bases import Bases, Runs
from longword.sequences.dust import DustParameters, dust_runs
from longword.sequences.window_masker import WindowMasker

Starts = NDArray[np.int64]

_blastn = functools.partial(Workload, program="blastn")
_ANI = "-task blastn -dust no -xdrop_gap 150 -reward 1 -penalty -1"
READS = _blastn("reads", "reads", "genomes")
PROBES = _blastn("probes25", "probes25", "transcripts", flags="-task blastn")
WORKLOADS = [
    READS,
    _blastn("long", "long", "genomes"),
    PROBES,
    PROBES._replace(name="probes70", queries="probes70"),
    _blastn("noisy500", "noisy500", "chromosome", is_subject=True),
    _blastn("ani", "tiles", "k12", 1e-15, flags=_ANI, is_subject=True),
    _blastn("species", "tiles", "klebsiella", flags="-task dc-megablast", is_subject=True),
]


def nucleotide(bench: Bench) -> None:
    for workload in WORKLOADS:
        bench.time(workload, [Blast(), Longword()])


def seeders(bench: Bench) -> None:
    """Time each seeder on reads and on probes, whose words are too short for kmer."""
    for workload, kinds in ((READS, INDEX_KINDS), (PROBES, [kind for kind in INDEX_KINDS if kind != "kmer"])):
        tools = [Longword("-seeder scan"), *(Longword(f"-seeder {kind}", index=kind) for kind in kinds)]
        bench.time(workload, tools)
        bench.require_same(workload.name, (tool.name for tool in tools))


def masks(bench: Bench) -> None:
    """Count the bases of a human chromosome that each tool masks, and time what the window mask saves."""
    for name in _MASKERS:
        bench.once("chrx", name, functools.partial(_masked_bases, bench, name))
    reads = _blastn("reads", "chrx-reads", "chrx")
    bench.time(reads, [Longword(mask="window"), Longword("-db_soft_mask window", mask="window")])


def _dust(codes: Bases, starts: Starts) -> Runs:
    return dust_runs(codes, starts, DustParameters())


def _window(codes: Bases, starts: Starts) -> Runs:
    masker = WindowMasker(len(codes))
    masker.count(codes, starts)
    return masker.runs(codes, starts)


# Ours, their program, and the flags of each of its passes.
_MASKERS: dict[str, tuple[Callable[[Bases, Starts], Runs], str, list[list[str]]]] = {
    "dust": (_dust, "dustmasker", [["-out", "{}/masks"]]),
    "window": (_window, "windowmasker", [["-mk_counts", "-out", "{}/n"], ["-ustat", "{}/n", "-out", "{}/masks"]]),
}


def _masked_bases(bench: Bench, name: str) -> Figures:
    (mask, program, passes), records = _MASKERS[name], bench.inputs.records("chrx")
    codes = np.concatenate([record.letters for record in records])
    starts = np.cumsum([0, *(len(record.letters) for record in records)])
    with tempfile.TemporaryDirectory() as folder:
        for flags in passes:
            run([program, "-in", bench.inputs.path("chrx"), *(flag.format(folder) for flag in flags)])
        theirs = _flags(_their_runs(Path(folder, "masks"), starts), len(codes))
    ours = _flags(mask(codes, starts).tolist(), len(codes))
    return {"Longword": int(ours.sum()), "BLAST+": int(theirs.sum()), "both": int((ours & theirs).sum())}


def _their_runs(report: Path, starts: Starts) -> Iterable[list[int]]:
    number = -1
    for line in report.read_text().splitlines():
        if line.startswith(">"):
            number += 1
        else:
            first, _, last = line.split()
            yield [starts[number] + int(first), starts[number] + int(last) + 1]


def _flags(runs: Iterable[list[int]], length: int) -> NDArray[np.bool_]:
    flags = np.zeros(length, bool)
    for start, end in runs:
        flags[start:end] = True
    return flags
