"""The parts that measure `longword run`: tiny calls, and Debian's programs that call BLAST+."""

import contextlib
import csv
import functools
import gzip
import lzma
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from eval.bench import Bench
from eval.inputs import Inputs
from eval.process import AS_INSTALLED, LONGWORD, Cost, ToolError, measure, require, run
from eval.results import Figures
from longword.evaluation.back_translation import write_fasta
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, PROTEIN

Answers = Mapping[tuple[str, ...], str]

CALL_TURNS = 9
_CALLS = {
    "a protein against 1": "blastp -query 1.fa -db 1.fa",
    "a protein against 4,000": "blastp -query 1.fa -db 4000.fa",
    "ten genes against a genome": "blastn -query genes.fa -db genome.fa",
    "ten proteins against a genome": "tblastn -query 10.fa -db genome.fa",
}
_GENE_BASES = 1000
_THREADS = "2"
_PACKAGES = "proteinortho prokka kaptive kaptive-data kaptive-example kleborate kleborate-examples"
_SHARE = Path("/usr/share")
_REPEATABLE = {"PERL_HASH_SEED": "0", "PYTHONHASHSEED": "0"}  # or proteinortho pairs its inputs in any order


class Pipeline(NamedTuple):
    prepare: Callable[[Inputs], list[str]]  # fills the current folder, and gives the command
    answers: Callable[[], Answers]


def products(gff: str) -> Answers:
    """Read the products of a GFF file, by each gene's contig, ends and strand."""
    rows = (line.split("\t") for line in gff.partition("##FASTA")[0].splitlines() if not line.startswith("#"))
    return {
        (row[0], row[3], row[4], row[6]): dict(pair.split("=", 1) for pair in row[8].split(";"))["product"]
        for row in rows
        if row[2] == "CDS"
    }


def cells(text: str) -> Answers:
    """Read the cells of a table with a header, by each row's first cell and the column's name."""
    header, *rows = csv.reader(text.splitlines(), delimiter="\t")
    return {(row[0], name): cell for row in rows for name, cell in zip(header[1:], row[1:], strict=True)}


def groups(text: str) -> Answers:
    """Map each gene of proteinortho's table to the genes of its group of orthologues."""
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


def _proteinortho(inputs: Inputs) -> list[str]:
    names = [shutil.copy(_shared(f"doc/proteinortho/examples/{name}.faa", "proteinortho"), ".") for name in "CELM"]
    return ["proteinortho", "-p=blastp", f"-cpus={_THREADS}", "-project=out", *map(str, names)]


def _prokka(inputs: Inputs) -> list[str]:
    """Prepare a run of prokka. Debian omits its database, so its Escherichia proteins stand in."""
    (database := Path("db/kingdom/Bacteria/sprot")).parent.mkdir(parents=True)
    shutil.copy(_shared("prokka/db/genus/Escherichia", "prokka"), database)
    run(["makeblastdb", "-in", database, "-dbtype", "prot"])
    write_fasta(Path("genome.fa"), [Record("genome", inputs.records("bacteria")[0].letters)], DNA)  # a short id
    flags = f"--norrna --notrna --cpus {_THREADS} --outdir out --prefix out genome.fa"
    return ["prokka", "--dbdir", str(Path("db").resolve()), *flags.split()]


def _kaptive(inputs: Inputs) -> list[str]:
    assembly = _shared("doc/kaptive/examples/inexact_match.fasta.gz", "kaptive-example")
    Path("assembly.fasta").write_bytes(gzip.decompress(assembly.read_bytes()))
    loci = _shared("kaptive/reference_database/Klebsiella_k_locus_primary_reference.gbk", "kaptive-data")
    return ["kaptive.py", "-a", "assembly.fasta", "-k", str(loci), "-t", _THREADS, "-o", "out"]


def _kleborate(inputs: Inputs) -> list[str]:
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


def require_all() -> None:
    for program in ("proteinortho", "prokka", "kaptive.py", "kleborate"):
        require(program, f"Debian's {_PACKAGES}")


def pipelines(bench: Bench) -> None:
    for name in PIPELINES:
        bench.once(name, "both", functools.partial(_compare, PIPELINES[name], bench.inputs))


def _compare(pipeline: Pipeline, inputs: Inputs) -> Figures:
    (theirs, reference), (ours, found) = (_run_once(pipeline, inputs, is_longword) for is_longword in (False, True))
    return {"BLAST+": theirs.figures(), "Longword": ours.figures(), **agreement(found, reference)}


def _run_once(pipeline: Pipeline, inputs: Inputs, is_longword: bool) -> tuple[Cost, Answers]:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        command = pipeline.prepare(inputs)
        if not is_longword:
            return measure(command, _REPEATABLE)[0], pipeline.answers()
        # BLAST+ stays installed for makeblastdb, so a pipeline that got past the launchers must fail.
        Path("decoys").mkdir()
        for program in ("blastp", "blastn", "blastx", "tblastn"):
            Path("decoys", program).symlink_to(shutil.which("false") or "")
        variables = {"PATH": f"{scratch}/decoys{os.pathsep}{os.environ['PATH']}"}
        return measure([*LONGWORD, "run", "--", *command], _REPEATABLE | variables)[0], pipeline.answers()


def calls(bench: Bench) -> None:
    """Time tiny calls by the wall clock, on one thread, with a database from makeblastdb."""
    with _launchers() as launchers, tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write_inputs(bench.inputs)
        for name, line in _CALLS.items():
            bench.once(name, "wall_seconds", functools.partial(_time_call, line, launchers))


def _time_call(line: str, launchers: Path) -> Figures:
    program, *flags = f"{line} -outfmt 6 -num_threads 1".split()
    tools = {"BLAST+": [program], "run": [str(launchers / program)], "direct": [*LONGWORD, program]}
    turns = [{tool: _timed([*start, *flags]) for tool, start in tools.items()} for _ in range(CALL_TURNS)]
    if not all(turn["run"][1] == turn["direct"][1] != b"" for turn in turns):
        raise ToolError(f"{line}: a launcher's output is not that of a direct call; report this bug")
    return {tool: round(statistics.median(turn[tool][0] for turn in turns), 4) for tool in tools}


def _write_inputs(inputs: Inputs) -> None:
    proteins, genome = inputs.records("ecoli"), inputs.records("bacteria")[0]
    typical = next(protein for protein in proteins if 300 <= len(protein.letters) <= 350)
    others = [protein for protein in proteins if protein is not typical]
    starts = range(0, len(genome.letters) - _GENE_BASES, len(genome.letters) // 10)[:10]
    files = {f"{count}.fa": (PROTEIN, [typical, *others[: count - 1]]) for count in (1, 10, 4000)}
    files["genome.fa"] = DNA, [genome]
    files["genes.fa"] = DNA, [Record(f"gene{start}", genome.letters[start:][:_GENE_BASES]) for start in starts]
    for name, (molecule, records) in files.items():
        write_fasta(Path(name), records, molecule)
        run(["makeblastdb", "-in", name, "-dbtype", molecule])


@contextlib.contextmanager
def _launchers() -> Iterator[Path]:
    """Yield the folder of launchers of a `longword run` whose command only waits."""
    command = [*LONGWORD, "run", "--", "sh", "-c", "command -v blastp; read line"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        if not process.stdout or not (path := process.stdout.readline()):
            raise ToolError("`longword run` did not start")
        yield Path(path).parent


def _timed(command: list[str]) -> tuple[float, bytes]:
    start = time.perf_counter()
    output = subprocess.check_output(command, stderr=subprocess.DEVNULL, env=os.environ | AS_INSTALLED)
    return time.perf_counter() - start, output
