"""Runs tools on workloads, scores their tables and records the figures. What is already recorded is not run again."""

import logging
import os
import re
import shutil
import statistics
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import xxhash

from eval.agreement import accession, agreement, with_accessions
from eval.inputs import ASTRAL_SAMPLE, Inputs
from eval.process import LONGWORD, Cost, ToolError, measure, run, total
from eval.results import Figures, Results
from eval.tools import Blast, Longword, Tool, Workload, slug
from longword.evaluation.astral import Astral
from longword.evaluation.back_translation import write_fasta
from longword.evaluation.roc import DECIMALS, Ranking
from longword.evaluation.searches import count_pairs
from longword.evaluation.tables import Row, read_evalues, read_rows

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

log = logging.getLogger("longword")

TURNS, QUICK_SECONDS = 3, 8  # a search that is this quick is timed in so many turns
_STAGE_LINE = re.compile(
    r"(?:longword: )?\s*(?P<name>\S+(?: \S+)*?) +(?P<count>\d[\d,]*)(?: +(?P<seconds>[\d.]+) s)?\s*"
)


class Bench:
    def __init__(self, inputs: Inputs, results: Results) -> None:
        self.inputs, self.results = inputs, results
        self.part = ""  # under which figures are recorded
        # Databases and tables serve only the run that made them.
        origin = xxhash.xxh3_64_hexdigest(repr([results.content[key] for key in ("machine", "source")]).encode())
        self.work = inputs.folder / f"eval-run-{origin}"
        self.work.mkdir(parents=True, exist_ok=True)
        for other in set(inputs.folder.glob("eval-run-" + "[0-9a-f]" * len(origin))) - {self.work}:
            shutil.rmtree(other)

    def compile(self) -> None:
        run([*LONGWORD, "compile"])

    def known(self, subject: str, tool: str) -> Figures:
        return self.results.get(self.part, subject, tool)

    def record(self, subject: str, tool: str, figures: Figures) -> None:
        self.results.record(self.part, subject, tool, figures)
        seconds = f": {figures['cpu_seconds']:.2f} CPU seconds" if "cpu_seconds" in figures else ""
        log.info("%s, %s, %s%s", self.part, subject, tool, seconds)

    def once(self, subject: str, tool: str, measurement: Callable[[], Figures]) -> None:
        """Measure and record, unless the figures are recorded already."""
        if not self.known(subject, tool):
            self.record(subject, tool, measurement())

    def database(self, tool: Tool, name: str) -> Path:
        database, figures = tool.database(self.inputs.path(name), self.inputs.molecule(name), self.work)
        self.results.record("databases", name, tool.database_kind, figures)
        return database

    def time(self, workload: Workload, tools: Sequence[Tool]) -> None:
        """Time the tools singly, in turns, and keep the median. If BLAST+ is first, score the rest against it."""
        reference = tools[0] if isinstance(tools[0], Blast) else None
        for turn in range(TURNS):
            for tool in tools:
                known = self.known(workload.name, tool.name)
                turns = [Cost(*cost) for cost in known.get("turns", [])]
                if len(turns) > turn or (turns and turns[0].cpu_seconds > QUICK_SECONDS):
                    continue
                cost, figures = self._search(tool, workload, self._target(tool, workload))
                if not known and reference and tool is not reference:
                    figures |= self._agreement(reference, tool, workload)
                turns.append(Cost(**cost.figures()))
                middle = Cost(*map(statistics.median_low, zip(*turns, strict=True)))
                self.record(workload.name, tool.name, known | figures | middle.figures() | {"turns": turns})

    def rank(self, searches: Iterable[tuple[Workload, Tool]]) -> None:
        """Score each search by its ROC on ASTRAL or its hits to decoys. Nothing is timed, so all cores search."""

        def score(search: tuple[Workload, Tool, Path]) -> None:
            workload, tool, target = search
            self._search(tool, workload, target)
            sample = ASTRAL_SAMPLE if workload.queries == "astral-sample" else 1
            table = self.table(tool, workload)
            figures = false_hits(table) if workload.database == "decoy" else self.roc(table, sample)
            self.record(workload.name, tool.name, figures)

        left = [(workload, tool) for workload, tool in searches if not self.known(workload.name, tool.name)]
        for workload, _ in left:
            self.inputs.records(workload.queries)
        on_all_cores(score, [(workload, tool, self._target(tool, workload)) for workload, tool in left])

    def roc(self, table: Path, sample: int) -> Figures:
        astral = Astral(self.inputs.astral.records, sample=sample)
        ranking = Ranking(astral, read_evalues(table), table.name)
        rates = {f"errors@{cutoff:g}": round(ranking.errors_per_query(cutoff), 4) for cutoff in (0.01, 1)}
        return {"queries": len(astral.queries), "roc": round(ranking.roc().value, DECIMALS), **rates}

    def table(self, tool: Tool, workload: Workload) -> Path:
        folder = self.work / "tables" / slug(f"{self.part} {workload.name}")
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{slug(tool.name)}.tsv"

    def rows(self, tool: Tool, workload: Workload) -> list[Row]:
        if not self.table(tool, workload).exists():  # a run was resumed without its folder
            self._search(tool, workload, self._target(tool, workload))
        return list(read_rows(self.table(tool, workload)))

    def require_same(self, subject: str, tools: Iterable[str]) -> None:
        if len({self.known(subject, tool)["digest"] for tool in tools}) > 1:
            raise ToolError(f"the outputs of {self.part}, {subject} should be the same, and differ; report this bug")

    def _target(self, tool: Tool, workload: Workload) -> Path:
        return self.inputs.path(workload.database) if workload.is_subject else self.database(tool, workload.database)

    def _search(self, tool: Tool, workload: Workload, target: Path) -> tuple[Cost, Figures]:
        queries = self.inputs.records(workload.queries)
        chosen = queries[:: workload.sample] if isinstance(tool, Blast) else queries
        with tempfile.TemporaryDirectory(dir=self.work) as scratch:
            path, table = Path(scratch, "queries.fa"), Path(scratch, "table.tsv")
            write_fasta(path, chosen, self.inputs.molecule(workload.queries))
            cost, printed = measure(tool.search(workload, path, target, table))
            if "compiling kernels" in printed:
                raise ToolError("Longword compiled during a search; leave its source and its cache alone, and resume")
            figures = summary(table.replace(self.table(tool, workload)))
        letters, searched = (sum(len(query.letters) for query in some) for some in (queries, chosen))
        figures |= {"queries": len(queries), "letters": letters}
        if len(chosen) < len(queries):
            figures["scaled_from"] = len(chosen)
        if isinstance(tool, Longword):
            figures["stages"] = parse_stages(printed)
        return total([cost], letters / searched), figures

    def _agreement(self, reference: Tool, tool: Tool, workload: Workload) -> Figures:
        """Compare a tool's table with the reference's, on the queries that the reference searched."""
        ids = [query.id for query in self.inputs.records(workload.queries)]
        # Ids can repeat, and a table does not say which of the namesakes a row is from.
        left_out = {name for number, name in enumerate(ids) if number % workload.sample}
        if tool.rewrites_ids:
            left_out |= set(map(accession, left_out))
        tables = ([row for row in self.rows(one, workload) if row.pair[0] not in left_out] for one in (reference, tool))
        theirs, ours = map(with_accessions, tables) if tool.rewrites_ids else tables
        return agreement(theirs, ours, workload.max_target_seqs)


def on_all_cores(job: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(job, items))


def false_hits(table: Path) -> Figures:
    return {f"decoys@{cutoff}": count for cutoff, count in count_pairs(read_evalues(table)).items()}


def summary(table: Path) -> Figures:
    digest, rows = xxhash.xxh3_64(), 0
    with table.open("rb") as file:
        while chunk := file.read(1 << 24):
            digest.update(chunk)
            rows += chunk.count(b"\n")
    return {"rows": rows, "digest": digest.hexdigest()}


def parse_stages(printed: str) -> dict[str, Figures]:
    """Parse the stage lines of Longword's -verbose."""
    lines = filter(None, map(_STAGE_LINE.fullmatch, printed.splitlines()))
    return {
        line["name"]: {"count": int(line["count"].replace(",", ""))}
        | ({"seconds": float(line["seconds"])} if line["seconds"] else {})
        for line in lines
    }
