"""`python -m eval.pipelines`: Debian's programs that call BLAST+, each run as it is and under `longword run`."""

import contextlib
import csv
import gzip
import lzma
import os
import shutil
import statistics
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import click

from eval.inputs import Inputs
from eval.markdown import number, table
from eval.options import SETTINGS, folder_option, names_option, results_option_for, run_command
from eval.process import LONGWORD, Cost, ToolError, measure, require, run
from eval.results import ROOT, Figures, Results
from longword.evaluation.fasta_output import write_fasta
from longword.sequences.bases import DNA
from longword.sequences.packed import Record

Answers = Mapping[tuple[str, ...], str]

_SHARE = Path("/usr/share")
_REPEATABLE = {"PERL_HASH_SEED": "0", "PYTHONHASHSEED": "0"}  # or proteinortho pairs its inputs in any order


class Pipeline(NamedTuple):
    prepare: Callable[[Inputs, str], list[str]]  # fills the current folder, and gives the command for so many threads
    answers: Callable[[], Answers]


def products(gff: str) -> Answers:
    """By each gene's contig, ends and strand."""
    rows = (line.split("\t") for line in gff.partition("##FASTA")[0].splitlines() if not line.startswith("#"))
    return {
        (row[0], row[3], row[4], row[6]): dict(pair.split("=", 1) for pair in row[8].split(";"))["product"]
        for row in rows
        if row[2] == "CDS"
    }


def cells(text: str) -> Answers:
    """Of a table with a header, by each row's first cell and the column's name."""
    header, *rows = csv.reader(text.splitlines(), delimiter="\t")
    return {(row[0], name): cell for row in rows for name, cell in zip(header[1:], row[1:], strict=True)}


def groups(text: str) -> Answers:
    """The genes of each gene's group of orthologues."""
    rows = (line.split("\t")[3:] for line in text.splitlines() if not line.startswith("#"))
    sets = [
        sorted((str(n), gene) for n, cell in enumerate(row) for gene in cell.split(",") if gene != "*") for row in rows
    ]
    return {gene: repr(genes) for genes in sets for gene in genes}


def agreement(found: Answers, reference: Answers) -> Figures:
    keys = found.keys() | reference.keys()
    return {"answers": len(keys), "same": sum(found.get(key) == reference.get(key) for key in keys)}


def _shared(path: str, package: str) -> Path:
    if not (_SHARE / path).exists():
        raise ToolError(f"there is no {_SHARE / path}; install Debian's {package}")
    return _SHARE / path


def _proteinortho(inputs: Inputs, threads: str) -> list[str]:
    names = [shutil.copy(_shared(f"doc/proteinortho/examples/{name}.faa", "proteinortho"), ".") for name in "CELM"]
    return ["proteinortho", "-p=blastp", f"-cpus={threads}", "-project=out", *map(str, names)]


def _prokka(inputs: Inputs, threads: str) -> list[str]:
    """Debian omits prokka's own database, so its Escherichia proteins stand in."""
    (database := Path("db/kingdom/Bacteria/sprot")).parent.mkdir(parents=True)
    shutil.copy(_shared("prokka/db/genus/Escherichia", "prokka"), database)
    run(["makeblastdb", "-in", database, "-dbtype", "prot"])
    write_fasta(Path("genome.fa"), [Record("genome", inputs.records("bacteria-first")[0].letters)], DNA)  # a short id
    flags = f"--norrna --notrna --cpus {threads} --outdir out --prefix out genome.fa"
    return ["prokka", "--dbdir", str(Path("db").resolve()), *flags.split()]


def _kaptive(inputs: Inputs, threads: str) -> list[str]:
    assembly = _shared("doc/kaptive/examples/inexact_match.fasta.gz", "kaptive-example")
    Path("assembly.fasta").write_bytes(gzip.decompress(assembly.read_bytes()))
    loci = _shared("kaptive/reference_database/Klebsiella_k_locus_primary_reference.gbk", "kaptive-data")
    return ["kaptive.py", "-a", "assembly.fasta", "-k", str(loci), "-t", threads, "-o", "out"]


def _kleborate(inputs: Inputs, threads: str) -> list[str]:
    names = ["MGH78578.fna", "NTUH-K2044.fna"]
    for name in names:
        assembly = _shared(f"doc/kleborate/examples/data/{name}.xz", "kleborate-examples")
        Path(name).write_bytes(lzma.decompress(assembly.read_bytes()))
    return ["kleborate", "--resistance", "-o", "out.tsv", "-a", *names]  # it has no flag for threads


PIPELINES = {
    "proteinortho": Pipeline(_proteinortho, lambda: groups(Path("out.proteinortho.tsv").read_text())),
    "prokka": Pipeline(_prokka, lambda: products(Path("out/out.gff").read_text())),
    "kaptive": Pipeline(_kaptive, lambda: cells(Path("out_table.txt").read_text())),
    "kleborate": Pipeline(_kleborate, lambda: cells(Path("out.tsv").read_text())),
}


def _run_once(name: str, inputs: Inputs, threads: int, cache: str | None) -> tuple[Cost, Answers]:
    """With BLAST+, or with a `cache` of kernels, under Longword."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        command = PIPELINES[name].prepare(inputs, str(threads))
        require(command[0], f"Debian's {name}")
        if cache is None:
            return measure(command, _REPEATABLE)[0], PIPELINES[name].answers()
        # BLAST+ stays installed for makeblastdb, so a pipeline that got past the launchers must fail.
        Path("decoys").mkdir()
        for program in ("blastp", "blastn", "blastx", "tblastn"):
            Path("decoys", program).symlink_to(shutil.which("false") or "")
        variables = {"LONGWORD_CACHE": cache, "PATH": f"{scratch}/decoys{os.pathsep}{os.environ['PATH']}"}
        return measure([*LONGWORD, "run", "--", *command], _REPEATABLE | variables)[0], PIPELINES[name].answers()


def _middle(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


@click.command(context_settings=SETTINGS)
@names_option("-pipelines", PIPELINES, ",".join(PIPELINES))
@click.option("-threads", type=click.IntRange(1), default=2, show_default=True, help="What each pipeline is given.")
@click.option("-repeats", type=click.IntRange(1), default=3, show_default=True, help="Turns; the middle time counts.")
@folder_option
@results_option_for(ROOT / "eval/pipelines.json")
def pipelines(pipelines: list[str], threads: int, repeats: int, folder: Path, results: Path) -> None:
    """Run each pipeline under `longword run` from an empty cache, then in turns with BLAST+, and compare answers."""
    require("blastp", "ncbi-blast+")
    record, inputs, rows = Results(results.resolve()), Inputs(folder), []
    record.check_machine()
    for name in pipelines:
        with tempfile.TemporaryDirectory() as cache:
            cold, found = _run_once(name, inputs, threads, cache)
            turns = [[_run_once(name, inputs, threads, one) for one in (None, cache)] for _ in range(repeats)]
        (_, reference), _ = turns[0]
        if any(answers != found for _, (_, answers) in turns):
            raise ToolError(f"{name}'s answers under Longword differ from run to run")
        blast, warm = (_middle([cost for cost, _ in runs]) for runs in zip(*turns, strict=True))
        figures = agreement(found, reference)
        for tool, cost in {"blast": blast, "longword": warm, "longword-cold": cold}.items():
            record.record("checks", name, tool, {**cost.figures(), "threads": threads, **figures})
        for key in sorted(found.keys() | reference.keys()):
            if found.get(key) != reference.get(key):
                click.echo(f"{name}, {' '.join(key)}: {reference.get(key)} with BLAST+, {found.get(key)} here")
        seconds = blast.wall_seconds, warm.wall_seconds, cold.wall_seconds, blast.cpu_seconds, warm.cpu_seconds
        rows.append([name, *map(number, seconds), "{same:,} of {answers:,}".format(**figures)])
    header = (
        "pipeline",
        "BLAST+",
        "`longword run`",
        "from an empty cache",
        "BLAST+, CPU",
        "Longword, CPU",
        "same answers",
    )
    click.echo(table(header, rows))


if __name__ == "__main__":
    run_command(pipelines)
