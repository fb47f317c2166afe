"""How each search tool builds a database and runs a search."""

import json
import logging
import re
import shlex
import shutil
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

from eval.process import LONGWORD, Command, measure, require, run, total
from eval.results import Figures

log = logging.getLogger("longword")

DIAMOND_MODES = ("faster", "fast", "default", *(f"{how}sensitive" for how in ("mid-", "", "more-", "very-", "ultra-")))
MMSEQS_MODES = ("1", "4", "5.7", "7.5")


class Workload(NamedTuple):
    """What is searched against what. Everything else is at BLAST+'s defaults."""

    name: str
    queries: str  # names of `Inputs`
    database: str
    evalue: float = 10
    max_target_seqs: int = 500
    program: str = "blastp"
    flags: str = ""  # for BLAST+ and Longword
    is_subject: bool = False  # `database` is searched as a FASTA file, with -subject
    sample: int = 1  # BLAST+ searches every Nth query, and its time is scaled by letters


class Tool(ABC):
    family: str
    version_command: Command
    package: str
    rewrites_ids = False

    def __init__(self, mode: str = "") -> None:
        self.mode, self.name = mode, f"{self.family} {mode}".strip()

    @property
    def database_kind(self) -> str:
        """The name under which tools share their databases."""
        return self.family

    def version(self) -> str:
        require(self.version_command[0], self.package)
        found = re.search(r"\d+[.-][\w.+-]+", run(self.version_command))
        return found[0] if found else "unknown"

    @abstractmethod
    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]: ...

    @abstractmethod
    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        """Make the command of a search on one thread. The folder of `table` is empty, and free for scratch files."""

    def database(self, fasta: Path, dbtype: str, work: Path) -> tuple[Path, Figures]:
        """Build the database once, and keep it in `work` with the cost of building it."""
        folder = work / "databases" / slug(self.database_kind) / fasta.stem
        if not (stamp := folder.with_name(f"{fasta.stem}.json")).exists():
            log.info("building the %s database of %s", self.database_kind, fasta.name)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            cost = total([measure(command)[0] for command in self.build(fasta, folder / "db", dbtype)])
            size = sum(file.stat().st_size for file in _files(folder))
            stamp.write_text(json.dumps({**cost.figures(), "size_mb": round(size / 1e6, 1)}))
        for path in _files(folder):  # into the page cache
            with path.open("rb") as file:
                while file.read(1 << 24):
                    pass
        return folder / "db", json.loads(stamp.read_text())


class Blast(Tool):
    """BLAST+, whose `mode` is more flags."""

    family, package, version_command = "BLAST+", "ncbi-blast+", ("blastp", "-version")

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [["makeblastdb", "-in", fasta, "-dbtype", dbtype, "-out", database]]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        return _blast_command(workload, queries, database, table, self.mode)


class Longword(Tool):
    """Longword, whose `mode` is more flags. Its database gets the index or the mask that they name."""

    family, package, version_command = "Longword", "Python", (*LONGWORD, "--version")

    def __init__(self, mode: str = "", index: str = "", mask: str = "") -> None:
        super().__init__(mode)
        self._index, self._mask = index, mask

    @property
    def database_kind(self) -> str:
        return " ".join(filter(None, (self.family, self._index, self._mask)))

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        mask = ["-mask", self._mask] if self._mask else []
        made: Command = [*LONGWORD, "makedb", "-in", fasta, "-dbtype", dbtype, "-out", database, *mask]
        return [made, [*LONGWORD, "index", "-db", database, "-kind", self._index]] if self._index else [made]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        return [*LONGWORD, *_blast_command(workload, queries, database, table, self.mode), "-verbose"]


class Diamond(Tool):
    family, package, version_command = "DIAMOND", "diamond-aligner", ("diamond", "version")

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [["diamond", "makedb", "--in", fasta, "-d", database, "-p", "1"]]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        files: Command = ["-q", queries, "-d", f"{database}.dmnd", "-o", table]
        limits = ["-e", f"{workload.evalue:g}", "-k", str(workload.max_target_seqs)]
        mode = [] if self.mode == "default" else [f"--{self.mode}"]
        return ["diamond", workload.program, *mode, *files, *limits, "-p", "1"]


class Mmseqs(Tool):
    family, package, version_command = "MMseqs2", "mmseqs2", ("mmseqs", "version")
    rewrites_ids = True
    _COMMON = ("--threads", "1", "--remove-tmp-files", "1", "-v", "1")

    def __init__(self, sensitivity: str) -> None:
        super().__init__(f"-s {sensitivity}")

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [
            ["mmseqs", "createdb", fasta, database, "-v", "1"],
            ["mmseqs", "createindex", database, database.with_name("scratch"), "-s", MMSEQS_MODES[-1], *self._COMMON],
        ]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        files = [queries, database, table, table.with_name("scratch")]
        limits = ["-e", f"{workload.evalue:g}", "--max-seqs", "1000", "--db-load-mode", "2"]  # 2 maps the index
        return ["mmseqs", "easy-search", *files, *limits, *self.mode.split(), *self._COMMON]


def slug(name: str) -> str:
    return re.sub(r"[^\w.]+", "-", name).strip("-")


def _blast_command(workload: Workload, queries: Path, database: Path, table: Path, mode: str) -> Command:
    files: Command = ["-query", queries, "-subject" if workload.is_subject else "-db", database, "-out", table]
    limits = ["-evalue", f"{workload.evalue:g}", "-max_target_seqs", str(workload.max_target_seqs)]
    flags = shlex.split(f"{workload.flags} {mode}")
    threads = [] if "-num_threads" in flags else ["-num_threads", "1"]
    return [workload.program, *files, "-outfmt", "6", *limits, *flags, *threads]


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
