"""Measures psiblast beside BLAST+'s: python -m eval.profiles --help"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from eval import options
from eval.agreement import agreement
from eval.inputs import Inputs
from eval.markdown import number, table
from eval.process import LONGWORD, Command, Cost, measure, require, run, total
from eval.results import ROOT, Figures, Results
from longword.evaluation.astral import read_astral
from longword.evaluation.decoys import count_pairs
from longword.evaluation.fasta_output import write_fasta
from longword.evaluation.roc import DECIMALS, Ranking
from longword.evaluation.tables import read_evalues, read_rows
from longword.sequences.packed import Record

PARTS = ("astral", "folds", "decoy", "agreement", "proteome")
PEER = "BLAST+"
TOOLS = (PEER, "psiblast", "psiblast-sensitive")
_SAMPLE, _FOLD_SAMPLE, _AGREEING = 25, 6, 50
_ROUNDS = ("-num_iterations", "2", "-save_pssm_after_last_round")


class ProfileBench:
    def __init__(self, inputs: Inputs, results: Results) -> None:
        self._inputs, self._results, self._folder = inputs, results, inputs.folder / "profiles"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._uniprot: dict[str, list[Path]] = {}

    def astral(self, tool: str, sample: int, reference: Path | None) -> None:
        """BLAST+ is timed on every `sample`th query. Its ROC is then that of `reference`, if there is one."""
        astral, step = read_astral(self._inputs.path("astral"), sample=_SAMPLE), sample if tool == PEER else 1
        profiles, building = self._build(tool, "astral", astral.queries[::step])
        found, searching = self._search(tool, profiles, "astral")
        scale = len(astral.queries) / len(astral.queries[::step])
        figures: Figures = {"sample": step, **total([building, searching], scale).figures()}
        scored = found if step == 1 else reference
        ranking = None if scored is None else Ranking(astral, read_evalues(scored), tool)
        figures["roc10000"] = ranking and round(ranking.roc().value, DECIMALS)
        figures["errors_per_query@0.01"] = ranking and round(ranking.errors_per_query(0.01), 3)
        self._results.record("searches", "astral", tool, figures)

    def folds(self, task: str) -> None:
        command: Command = [*LONGWORD, "roc", self._inputs.path("astral"), "-task", task, *_ROUNDS[:2]]
        figures, path = {}, self._folder / "roc.json"
        for half in ("train", "test"):
            database = self._database(task, "swissprot")
            run([*command, "-profile_db", database, "-folds", half, "-sample", str(_FOLD_SAMPLE), "-json", path])
            figures[half] = json.loads(path.read_bytes())["results"][0]["roc"]
        self._results.record("searches", "folds", task, figures)

    def decoy(self, tool: str) -> None:
        counts = count_pairs(read_evalues(self._search(tool, self._of_uniprot(tool), "decoy", "-evalue", "1")[0]))
        self._results.record("searches", "decoy", tool, {f"E ≤ {cutoff}": count for cutoff, count in counts.items()})

    def agreement(self) -> None:
        """Both tools search with BLAST+'s profiles."""
        profiles = self._of_uniprot(PEER)[:_AGREEING]
        (together := self._folder / "together.pssm").write_bytes(b"".join(map(Path.read_bytes, profiles)))
        tables = self._search(PEER, profiles, "swissprot")[0], self._search("psiblast", [together], "swissprot")[0]
        theirs, ours = (list(read_rows(path)) for path in tables)
        self._results.record("searches", "agreement", "psiblast", agreement(theirs, ours, 500))

    def proteome(self) -> None:
        files: Command = ["-query", self._inputs.path("ecoli"), "-db", self._database("psiblast", "swissprot")]
        flags: Command = ["-num_iterations", "3", "-num_threads", "2", "-outfmt", "6", "-out", self._folder / "ecoli"]
        cost, _ = measure([*LONGWORD, "psiblast", *files, *flags])
        self._results.record("searches", "proteome", "psiblast", cost.figures())

    def _of_uniprot(self, tool: str) -> list[Path]:
        if tool not in self._uniprot:
            self._uniprot[tool], _ = self._build(tool, "uniprot", self._inputs.records("uniprot500")[::5])
        return self._uniprot[tool]

    def _build(self, tool: str, name: str, queries: Sequence[Record]) -> tuple[list[Path], Cost]:
        """Two rounds on Swiss-Prot. BLAST+ keeps one profile in a file, so it gets a process for each query."""
        profiles, costs = [], []
        for place, part in enumerate([[query] for query in queries] if tool == PEER else [list(queries)]):
            query, profile = self._folder / "query.fa", self._folder / f"{name}-{tool}-{place}.pssm"
            write_fasta(query, part, "prot")
            profile.unlink(missing_ok=True)
            flags: Command = ["-query", query, *_ROUNDS, "-out_pssm", profile, "-out", self._folder / "rounds"]
            costs.append(measure([*self._command(tool, "swissprot"), *flags])[0])
            profiles += [profile] * profile.exists()
        return profiles, total(costs)

    def _search(self, tool: str, profiles: list[Path], database: str, *flags: str) -> tuple[Path, Cost]:
        found, part, costs = self._folder / f"{database}-{tool}.tsv", self._folder / "part", []
        with found.open("wb") as whole:
            for profile in profiles:
                costs.append(measure([*self._command(tool, database), "-in_pssm", profile, *flags, "-out", part])[0])
                whole.write(part.read_bytes())
        return found, total(costs)

    def _command(self, tool: str, database: str) -> Command:
        program = ["psiblast"] if tool == PEER else [*LONGWORD, "psiblast", "-task", tool]
        return [*program, "-db", self._database(tool, database), "-num_threads", "1", "-outfmt", "6"]

    def _database(self, tool: str, name: str) -> Path:
        fasta = self._inputs.path(name)
        stem = self._folder / f"{fasta.stem}-{'blast' if tool == PEER else 'longword'}"
        if not (done := stem.with_suffix(".done")).exists():
            run(
                [
                    *(["makeblastdb"] if tool == PEER else [*LONGWORD, "makedb"]),
                    "-in",
                    fasta,
                    "-dbtype",
                    "prot",
                    "-out",
                    stem,
                ]
            )
            done.touch()
        return stem


@click.command(context_settings=options.SETTINGS)
@click.argument("astral", type=options.FILE)
@options.names_option("-parts", PARTS, ",".join(PARTS))
@options.names_option("-tools", TOOLS, ",".join(TOOLS))
@click.option(
    "-sample", type=click.IntRange(1), default=1, metavar="N", help="Time BLAST+ on every Nth query, and scale."
)
@click.option("-reference", type=options.FILE, help="BLAST+'s table of all the queries on ASTRAL, for its ROC then.")
@options.results_option_for(ROOT / "eval/profiles.json")
@options.folder_option
def profiles(
    astral: Path, parts: list[str], tools: list[str], sample: int, reference: Path | None, results: Path, folder: Path
) -> None:
    """Build profiles in two rounds on Swiss-Prot, and search ASTRAL, decoys and Swiss-Prot with them, on one thread.

    The other parts are the halves of ASTRAL's folds, and three rounds for a proteome on two threads. All saved figures
    then print as Markdown; with -parts none, that is all.
    """
    saved = Results(results)
    bench = ProfileBench(Inputs(folder, astral), saved)
    if parts:
        saved.check_machine()
        run([*LONGWORD, "compile"])
    if "agreement" in parts or (PEER in tools and {"astral", "decoy"} & {*parts}):
        require("psiblast", "ncbi-blast+")
    for tool in tools:
        if "astral" in parts:
            bench.astral(tool, sample, reference)
        if "decoy" in parts:
            bench.decoy(tool)
        if "folds" in parts and tool != PEER:
            bench.folds(tool)
    if "agreement" in parts:
        bench.agreement()
    if "proteome" in parts:
        bench.proteome()
    click.echo("\n\n".join(_sections(saved.read())))


def _sections(content: Figures) -> Iterator[str]:
    yield "Measured on {cpu} ({simd}).".format(**content["machine"])
    for part, by_tool in content["searches"].items():
        names = list(next(iter(by_tool.values())))
        rows = [[tool, *(_cell(figures[name]) for name in names)] for tool, figures in by_tool.items()]
        yield table([part, *names], rows)


def _cell(value: float | None) -> str:
    return (
        ""
        if value is None
        else str(value)
        if isinstance(value, int)
        else f"{value:.4f}"
        if 0 < value < 1
        else number(value)
    )


if __name__ == "__main__":
    options.run_command(profiles)
