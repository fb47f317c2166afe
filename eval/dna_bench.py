"""Times blastn's seeders and BLAST+, and records each figure."""

import logging
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import xxhash

from eval.agreement import agreement
from eval.bench import parse_stages, run_warm_search
from eval.databases import prepare_database
from eval.dna_inputs import DnaInputs
from eval.process import Command, Cost, measure
from eval.results import Figures, Results
from eval.tools import Blast, Longword, Tool
from eval.workloads import Workload
from longword.evaluation.fasta_output import write_fasta
from longword.evaluation.tables import read_rows
from longword.options.fields import INDEX_KINDS
from longword.sequences.bases import DNA

log = logging.getLogger("longword")

WORKLOADS = {
    name: Workload(name, name, database, program="blastn")
    for database, names in (("genomes", ("reads", "long")), ("transcripts", ("probes25", "probes70")))
    for name in names
}
REPEATS = Workload("chrx-reads", "chrx-reads", "chrx", program="blastn")
_ANI = "-task blastn -evalue 1e-15 -dust no -xdrop_gap 150 -reward 1 -penalty -1"
GENOMES = {  # the queries, the -subject and the flags
    "noisy50, megablast": ("noisy50", "chromosome", ""),
    "noisy50, blastn": ("noisy50", "chromosome", "-task blastn"),
    "noisy500, megablast": ("noisy500", "chromosome", ""),
    "noisy500, blastn": ("noisy500", "chromosome", "-task blastn"),
    "ani": ("tiles", "k12", _ANI),
    "one species, dc-megablast": ("tiles", "k12", "-task dc-megablast"),
    "two species, dc-megablast": ("tiles", "klebsiella", "-task dc-megablast"),
}
_TOO_SLOW_FOR_BLAST = "noisy500, blastn"
PEERS = ("blastn", "blastn-indexed")
TOOLS = (*PEERS, "scan", *INDEX_KINDS, "auto")
_NEED_LONG_WORDS = ("blastn-indexed", "kmer")


def task_of(workload: Workload) -> str:
    return "blastn" if workload.database == "transcripts" else "megablast"


def suits(tool: str, workload: Workload) -> bool:
    return task_of(workload) == "megablast" or tool not in _NEED_LONG_WORDS


class _Blastn(Blast):
    def __init__(self, is_indexed: bool) -> None:
        super().__init__("blastn")
        self._flags = ["-use_index", str(is_indexed).lower()]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        return [*super().search(workload, queries, database, table), "-task", task_of(workload), *self._flags]


class _WindowMasked(Longword):
    """Its databases store the window mask."""

    @property
    def family(self) -> str:
        return "longword-window"

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [[*command, "-mask", "window"] for command in super().build(fasta, database, dbtype)]


class DnaBench:
    def __init__(self, inputs: DnaInputs, results: Results, repeats: int) -> None:
        results.check_machine()
        self._inputs, self._results, self._repeats = inputs, results, repeats
        self._built: set[tuple[str, str]] = set()
        self._scores: dict[tuple[str, str], Figures] = {}

    def build(self, name: str, workload: Workload) -> Path:
        """The tool's database. Its indexes are made anew once a run, so none is older than the code."""
        tool = self._tool(name, workload)
        database, figures = prepare_database(tool, self._inputs.path(workload.database), DNA)
        if name == "auto":
            for kind in INDEX_KINDS:
                if suits(kind, workload):
                    self.build(kind, workload)
        elif (name, workload.database) not in self._built:
            if name in (*INDEX_KINDS, "blastn-indexed"):
                log.info("building the %s index of %s", name, workload.database)
                figures = self._index(name, database)
            self._results.record("databases", workload.database, name, figures)
            self._built.add((name, workload.database))
        return database

    def search(self, name: str, workload: Workload) -> None:
        tool, table = self._tool(name, workload), self._table(name, workload)
        cost, printed = self._best(tool, workload, self.build(name, workload), table)
        figures: Figures = {"version": tool.version(), **cost.figures(), **_summary(table)}
        if name not in PEERS:
            figures["stages"] = parse_stages([printed])
            figures["seeders"] = [line.split()[-1] for line in printed.splitlines() if line.startswith("seeder:")]
        figures["scores"] = {} if name == "blastn" else self._agreement(workload, table, figures["digest"])
        self._results.record("searches", workload.name, name, figures)
        log.info("%s: %s took %.2f CPU seconds", workload.name, name, cost.cpu_seconds)

    def threads(self, name: str, workload: Workload) -> None:
        """Start-up is a search for one query. Two whole searches at once show what the machine's second core adds.

        The runs take turns, so that a busy spell of the host slows all of them.
        """
        database, table = self.build(name, workload), self._table("threads", workload)
        whole = self._inputs.path(workload.queries)
        first = write_fasta(table.with_name("first.fa"), self._inputs.records(workload.queries)[:1], DNA)

        def seconds(threads: int, queries: Path = whole, out: Path = table) -> float:
            tool = self._tool(name, workload, ["-num_threads", str(threads)])
            return round(run_warm_search(tool, workload, queries, database, out)[0].wall_seconds, 3)

        def two_processes() -> float:
            with ThreadPoolExecutor() as pool:
                return max(pool.map(lambda out: seconds(1, out=out), (table, table.with_name("beside.tsv"))))

        rounds = [(seconds(1, first), seconds(1), seconds(2), two_processes()) for _ in range(self._repeats)]
        names = "start_up", "one_thread", "two_threads", "two_processes"
        figures = dict(zip(names, map(min, zip(*rounds, strict=True)), strict=True))
        self._results.record("checks", f"threads on {workload.name}, {name}", "longword", figures)

    def repeats(self, is_masked: bool) -> None:
        tool = _WindowMasked(["-seeder", "scan", *["-db_soft_mask", "window"] * is_masked], "megablast")
        database, figures = prepare_database(tool, self._inputs.path(REPEATS.database), DNA)
        self._results.record("databases", REPEATS.database, tool.family, figures)
        with tempfile.TemporaryDirectory(dir=self._inputs.folder) as scratch:  # the table can be huge
            table = Path(scratch, "table.tsv")
            cost, _ = run_warm_search(tool, REPEATS, self._inputs.path(REPEATS.queries), database, table)
            figures = {**cost.figures(), **_summary(table)}
        self._results.record("searches", REPEATS.name, "window mask" if is_masked else "no mask", figures)

    def against_genome(self, name: str) -> None:
        """Longword and BLAST+ take turns."""
        query, subject, flags = GENOMES[name]
        common: Command = ["-query", self._inputs.path(query), "-subject", self._inputs.path(subject), *flags.split()]
        programs = {"blastn": ["blastn"], "longword": [Longword.program, "blastn", "-num_threads", "1"]}
        if name == _TOO_SLOW_FOR_BLAST:
            del programs["blastn"]
        with tempfile.TemporaryDirectory(dir=self._inputs.folder) as scratch:
            tables = {tool: Path(scratch, tool) for tool in programs}
            rounds = [
                {
                    tool: measure([*programs[tool], *common, "-outfmt", "6", "-out", tables[tool]])[0]
                    for tool in programs
                }
                for _ in range(self._repeats)
            ]
            for tool, table in tables.items():
                figures: Figures = {**min(costs[tool] for costs in rounds).figures(), **_summary(table)}
                if tool == "longword" and "blastn" in tables:
                    figures["scores"] = agreement(list(read_rows(tables["blastn"])), list(read_rows(table)), 500)
                self._results.record("searches", name, tool, figures)

    def grouping(self, workload: Workload) -> None:
        """The cost of grouping leaves out reading the queries, and putting the report back in their order."""
        from eval.grouping import grouped

        queries, table = self._inputs.records(workload.queries), self._table("grouping", workload)
        grouped(queries[:1])  # compiles
        start = time.process_time()
        queries = grouped(queries)
        figures = {"grouping": round(time.process_time() - start, 3)}
        tool, database = self._tool("scan", workload), self.build("scan", workload)
        for order, path in (("input", None), ("grouped", write_fasta(table.with_name("grouped.fa"), queries, DNA))):
            figures[f"{order}_order"] = round(self._best(tool, workload, database, table, path)[0].cpu_seconds, 3)
        self._results.record("checks", f"grouping on {workload.name}", "longword", figures)

    def _tool(self, name: str, workload: Workload, flags: Sequence[str] = ()) -> Tool:
        return _Blastn(name != "blastn") if name in PEERS else Longword(["-seeder", name, *flags], task_of(workload))

    def _table(self, name: str, workload: Workload) -> Path:
        folder = self._inputs.folder / "tables" / f"{workload.name}-{workload.database}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{name}.tsv"

    def _index(self, name: str, database: Path) -> Figures:
        if name == "blastn-indexed":
            cost, _ = measure(["makembindex", "-input", database, "-iformat", "blastdb", "-old_style_index", "false"])
            files = [*database.parent.glob("*.idx"), *database.parent.glob("*.shd")]
        else:
            command: Command = [Longword.program, "index", "-db", database, "-kind", name]
            cost, printed = measure(command)
            if "compiling" in printed:
                cost, _ = measure(command)
            files = [*database.parent.glob(f"*.{name}.lwix")]
        return {**cost.figures(), "size_mb": round(sum(file.stat().st_size for file in files) / 1e6, 1)}

    def _best(
        self, tool: Tool, workload: Workload, database: Path, table: Path, queries: Path | None = None
    ) -> tuple[Cost, str]:
        queries = queries or self._inputs.path(workload.queries)
        runs = [run_warm_search(tool, workload, queries, database, table) for _ in range(self._repeats)]
        return min(runs, key=lambda run: run[0].cpu_seconds)

    def _agreement(self, workload: Workload, table: Path, digest: str) -> Figures:
        if not (reference := self._table("blastn", workload)).exists():
            log.warning("%s has no table to score against; add blastn to -tools", workload.name)
            return {}
        if (workload.name, digest) not in self._scores:
            rows = list(read_rows(reference)), list(read_rows(table))
            self._scores[workload.name, digest] = agreement(*rows, workload.max_target_seqs)
        return self._scores[workload.name, digest]


def _summary(table: Path) -> Figures:
    digest, rows = xxhash.xxh3_64(), 0
    with table.open("rb") as file:
        while chunk := file.read(1 << 24):
            digest.update(chunk)
            rows += chunk.count(b"\n")
    return {"rows": rows, "digest": digest.hexdigest()}
