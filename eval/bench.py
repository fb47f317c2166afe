"""Times one tool on one workload, scores its table and records both."""

import logging
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from eval.agreement import list_agreement
from eval.databases import prepare_database
from eval.inputs import Inputs, molecule_of
from eval.process import Cost, ToolError, measure, total
from eval.results import Figures, Results
from eval.scores import NEED_ALL_QUERIES, agreement_scores, own_scores
from eval.tools import Blast, Longword, Tool
from eval.workloads import Workload
from longword.evaluation.back_translation import back_translate
from longword.evaluation.fasta_output import write_fasta
from longword.evaluation.tables import read_rows
from longword.sequences.bases import DNA

log = logging.getLogger("longword")

COMPILATION_NOTICE = "compiling kernels"
_STAGE_LINE = re.compile(
    r"(?:longword: )?\s*(?P<name>\S+(?: \S+)*?) +(?P<count>\d[\d,]*)(?: +(?P<seconds>[\d.]+) s)?\s*"
)


class Bench:
    def __init__(self, inputs: Inputs, results: Results, reference: Path | None = None) -> None:
        results.check_machine()
        self.inputs, self.results, self._reference = inputs, results, reference
        self._fresh_tables: set[Path] = set()

    def measure(self, tool: Tool, workload: Workload, sample: int = 1) -> Figures:
        """A linear tool searches only every `sample`th query, and its times are scaled by residues."""
        sample = sample if tool.linear and not workload.process_each else 1
        figures: Figures = {"version": tool.version(), "queries": len(self.inputs.records(workload.queries))}
        database = self.inputs.path(workload.database)
        if not workload.is_subject:
            database, build_figures = prepare_database(tool, database, molecule_of(workload.database))
            self.results.record("databases", workload.database, tool.family, build_figures)
        log.info("%s: %s%s", workload.name, tool.name, f", one query in {sample}" if sample > 1 else "")
        cost, printed = self._search(tool, workload, database, sample)
        figures |= cost.figures()
        if sample > 1:
            figures["sample"] = sample
        if workload.name == "scop":
            figures["astral"] = self.inputs.astral_digest
        if isinstance(tool, Longword):
            figures["stages"] = parse_stages(printed)
        figures["scores"] = self._score(tool, workload, sample) | self._score_screen(tool, workload)
        self.results.record("searches", workload.name, tool.name, figures)
        log.info("%s: %s took %.2f CPU seconds", workload.name, tool.name, cost.cpu_seconds)
        return figures

    def given_reference(self, workload: Workload) -> Path | None:
        if self._reference is None or not self._reference.is_dir():
            return self._reference
        candidates = (self._reference / f"{workload.name}{suffix}" for suffix in (".tsv", ".tsv.gz"))
        return next(filter(Path.exists, candidates), None)

    def _table(self, tool: Tool, workload: Workload, sample: int) -> Path:
        """Where the tool's latest table is kept."""
        folder = self.inputs.folder / "tables" / f"{workload.name}-{self.inputs.path(workload.database).stem}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / (re.sub(r"[^\w.]+", "-", tool.name).strip("-") + (f"@{sample}" if sample > 1 else "") + ".tsv")

    def _search(self, tool: Tool, workload: Workload, database: Path, sample: int) -> tuple[Cost, list[str]]:
        queries = self.inputs.records(workload.queries)
        chosen = queries[::sample]
        batches = [[query] for query in chosen] if workload.process_each else [chosen]
        with tempfile.TemporaryDirectory(dir=self.inputs.folder) as scratch:
            table = Path(scratch, "table.tsv")
            if isinstance(tool, Longword):
                self._warm_up(tool, workload, Path(scratch))
            runs = []
            for batch in batches:
                batch_file = write_fasta(Path(scratch, "queries.fa"), batch, molecule_of(workload.queries))
                runs.append(run_warm_search(tool, workload, batch_file, database, Path(scratch, "part.tsv")))
                with table.open("ab") as whole, Path(scratch, "part.tsv").open("rb") as part:
                    shutil.copyfileobj(part, whole)
            self._fresh_tables.add(table.replace(self._table(tool, workload, sample)))
        scale = sum(query.letters.size for query in queries) / sum(query.letters.size for query in chosen)
        return total([cost for cost, _ in runs], scale), [printed for _, printed in runs]

    def _warm_up(self, tool: Tool, workload: Workload, scratch: Path) -> None:
        """A few proteins against themselves, or against their genes."""
        few = self.inputs.records(workload.database if workload.program == "blastx" else workload.queries)[:20]
        proteins = write_fasta(scratch / "few.fa", few)
        genes = write_fasta(scratch / "few.fna", (back_translate(protein, 1, 0) for protein in few), DNA)
        queries, subjects = (
            genes if molecule_of(name) == DNA else proteins for name in (workload.queries, workload.database)
        )
        run_search(tool, workload, queries, subjects, scratch / "warm-up.tsv")

    def _score(self, tool: Tool, workload: Workload, sample: int) -> Figures:
        table, reference = self._table(tool, workload, sample), self._best_reference(workload)
        if workload.name in NEED_ALL_QUERIES:
            if isinstance(tool, Blast) and sample > 1 and reference is not None:
                table, sample = reference
            return own_scores(workload, table, self.inputs) if sample == 1 else {}
        if reference is None:
            if workload.has_peers:
                log.warning(
                    "%s has no table to score against; add -peers %s or -reference", workload.name, workload.program
                )
            return {}
        return agreement_scores(tool, workload, (reference[0], table), (reference[1], sample), self.inputs)

    def _score_screen(self, tool: Tool, workload: Workload) -> Figures:
        """Only against a table of this run: an older one may be from other code."""
        if not isinstance(tool, Longword) or tool.unscreened is None:
            return {}
        if (unscreened := self._table(tool.unscreened, workload, 1)) not in self._fresh_tables:
            log.warning("%s has no unscreened run to compare lists with; use -variants plain,screen", workload.name)
            return {}
        return list_agreement(read_rows(unscreened), read_rows(self._table(tool, workload, 1)))

    def _best_reference(self, workload: Workload) -> tuple[Path, int] | None:
        """A table of BLAST+ and its sampling step: the user's, or else the fullest that any run has left."""
        if given := self.given_reference(workload):
            return given, 1
        whole = self._table(Blast(workload.program), workload, 1)
        if whole.exists():
            return whole, 1
        sampled = ((path, int(path.stem.partition("@")[2])) for path in whole.parent.glob(f"{whole.stem}@*.tsv"))
        return min(sampled, key=lambda candidate: candidate[1], default=None)


def run_search(
    tool: Tool, workload: Workload, queries: Path, database: Path, table: Path, environment: Mapping[str, str] = {}
) -> tuple[Cost, str]:
    with tempfile.TemporaryDirectory(dir=table.parent) as scratch:
        written = Path(scratch, "table.tsv")
        outcome = measure(tool.search(workload, queries, database, written), {**tool.environment, **environment})
        written.replace(table)
    return outcome


def run_warm_search(tool: Tool, workload: Workload, queries: Path, database: Path, table: Path) -> tuple[Cost, str]:
    """A warm-up cannot reach every kernel, so a search that had to compile one is run again."""
    for _ in range(3):
        cost, printed = run_search(tool, workload, queries, database, table)
        if COMPILATION_NOTICE not in printed:
            return cost, printed
    raise ToolError(
        "Longword compiles on every run; set LONGWORD_CACHE to a writable folder, and leave its source alone"
    )


def parse_stages(printed: Iterable[str]) -> dict[str, Figures]:
    """The stage lines of Longword's -verbose, summed over processes."""
    stages: dict[str, Figures] = {}
    for line in "\n".join(printed).splitlines():
        if found := _STAGE_LINE.fullmatch(line):
            stage = stages.setdefault(found["name"], {"count": 0})
            stage["count"] += int(found["count"].replace(",", ""))
            if found["seconds"]:
                stage["seconds"] = round(stage.get("seconds", 0) + float(found["seconds"]), 3)
    return stages
