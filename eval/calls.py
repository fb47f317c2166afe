"""`python -m eval.calls`: the tiny searches that pipelines make, by BLAST+, under `longword run`, and directly."""

import contextlib
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click

from eval.inputs import Inputs
from eval.markdown import table
from eval.options import SETTINGS, folder_option, results_option_for, run_command
from eval.process import LONGWORD, ToolError, require, run
from eval.results import ROOT, Results
from longword.evaluation.fasta_output import write_fasta
from longword.sequences.bases import DNA, PROTEIN
from longword.sequences.packed import Record

_GENE_BASES = 1000
_CALLS = {
    "a protein against 1": "blastp -query 1.fa {} 1.fa",
    "a protein against 100": "blastp -query 1.fa {} 100.fa",
    "a protein against 4,000": "blastp -query 1.fa {} 4000.fa",
    "ten genes against a genome": "blastn -query genes.fa {} genome.fa",
    "the same, `-task blastn`": "blastn -task blastn -query genes.fa {} genome.fa",
    "ten proteins against a genome": "tblastn -query 10.fa {} genome.fa",
}


def _write_inputs(inputs: Inputs) -> None:
    proteins, genome = inputs.records("ecoli"), inputs.records("bacteria-first")[0]
    typical = next(protein for protein in proteins if 300 <= len(protein.letters) <= 350)
    others = [protein for protein in proteins if protein is not typical]
    starts = range(0, len(genome.letters) - _GENE_BASES, len(genome.letters) // 10)[:10]
    files = {f"{count}.fa": (PROTEIN, [typical, *others[: count - 1]]) for count in (1, 10, 100, 4000)}
    files["genome.fa"] = DNA, [genome]
    files["genes.fa"] = DNA, [Record(f"gene{start}", genome.letters[start:][:_GENE_BASES]) for start in starts]
    for name, (molecule, records) in files.items():
        write_fasta(Path(name), records, molecule)
        run(["makeblastdb", "-in", name, "-dbtype", molecule])


@contextlib.contextmanager
def _launchers() -> Iterator[Path]:
    """Those of a `longword run` whose command only waits."""
    command = [*LONGWORD, "run", "--", "sh", "-c", "command -v blastp; read line"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        if not process.stdout or not (path := process.stdout.readline()):
            raise ToolError("`longword run` did not start")
        yield Path(path).parent


def _timed(command: list[str]) -> tuple[float, bytes]:
    start = time.perf_counter()
    output = subprocess.check_output(command, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start, output


@click.command(context_settings=SETTINGS)
@click.option("-repeats", type=click.IntRange(1), default=21, show_default=True, help="Turns; the middle time counts.")
@folder_option
@results_option_for(ROOT / "eval/pipelines.json")
def calls(repeats: int, folder: Path, results: Path) -> None:
    """Time each call by the wall clock, on one thread, with -subject and with a database from makeblastdb."""
    require("blastp", "ncbi-blast+")
    record, rows = Results(results.resolve()), []
    record.check_machine()
    with _launchers() as launchers, tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write_inputs(Inputs(folder))
        for name, line in _CALLS.items():
            for kind in ("-db", "-subject"):
                program, *flags = f"{line.format(kind)} -outfmt 6 -num_threads 1".split()
                tools = {"blast": [shutil.which(program) or program], "longword": [str(launchers / program)]}
                tools["longword-direct"] = [*LONGWORD, program]
                turns = [{tool: _timed([*start, *flags]) for tool, start in tools.items()} for _ in range(repeats)]
                if not all(turn["longword"][1] == turn["longword-direct"][1] != b"" for turn in turns):
                    raise ToolError(f"{name}: a launcher's output is not that of a direct call")
                seconds = {tool: statistics.median(turn[tool][0] for turn in turns) for tool in tools}
                for tool, middle in seconds.items():
                    record.record("checks", f"{name}, {kind}", tool, {"wall_seconds": round(middle, 4)})
                times = (f"{1000 * middle:.0f}" for middle in seconds.values())
                rows.append([f"{name}, `{kind}`", *times, f"{seconds['longword'] / seconds['blast']:.2f}"])
    click.echo(table(["call", "BLAST+, ms", "`longword run`", "direct", "`run` over BLAST+"], rows))


if __name__ == "__main__":
    run_command(calls)
