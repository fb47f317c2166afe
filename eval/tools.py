"""How each search tool builds a database and runs a search."""

import hashlib
import os
import re
import shlex
import sysconfig
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

import longword
from eval.process import Command, require, run
from eval.workloads import Workload
from longword.presets import PRESETS
from longword.sequences.programs import BLASTP, ONE_ROUND_PROGRAMS

# NumPy picks its own instructions at run time. These are its AVX-512 names, from before and after version 2.4.
_NUMPY_AVX512 = "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL AVX512_SPR"


class Tool(ABC):
    name: str
    program: str
    package: str
    version_flag: str
    environment: Mapping[str, str] = {}
    linear = False  # time is proportional to query residues, so a sample of the queries predicts it
    rewrites_ids = False
    takes_subject = False
    searches: tuple[str, ...] = ("blastp",)  # the BLAST+ programs whose work it can do

    @property
    def family(self) -> str:
        """Tools of one family share their databases."""
        return Path(self.program).name

    def suits(self, workload: Workload) -> bool:
        if workload.is_subject and not self.takes_subject:
            return False
        return workload.program in self.searches and (workload.has_peers or isinstance(self, Longword))

    def version(self) -> str:
        require(self.program, self.package)
        found = re.search(r"\d+[.-][\w.+-]+", run([self.program, self.version_flag]))
        return found[0] if found else "unknown"

    def database_key(self) -> str:
        """A cached database is rebuilt when this changes."""
        return self.version()

    @abstractmethod
    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]: ...

    @abstractmethod
    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        """The folder of `table` is empty, and free for scratch files."""


class Blast(Tool):
    package, version_flag = "ncbi-blast+", "-version"
    linear = takes_subject = True

    def __init__(self, program: str) -> None:
        self.name, self.program, self.searches = program, program, (program,)

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [["makeblastdb", "-in", fasta, "-dbtype", dbtype, "-out", database]]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        return [self.program, *_blast_flags(workload, queries, database, table), "-num_threads", "1"]


class Diamond(Tool):
    program, package, version_flag = "diamond", "diamond-aligner", "version"
    searches = ("blastp", "blastx")

    def __init__(self, mode: str) -> None:
        self.name, self._mode = f"diamond-{mode}", mode

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [[self.program, "makedb", "--in", fasta, "-d", database, "-p", "1"]]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        files: Command = ["-q", queries, "-d", f"{database}.dmnd", "-o", table]
        limits = ["-e", f"{workload.evalue:g}", "-k", str(workload.max_target_seqs)]
        mode = [] if self._mode == "default" else [f"--{self._mode}"]
        return [self.program, workload.program, *mode, *files, *limits, "-p", "1"]


class Mmseqs(Tool):
    name, program, package, version_flag = "mmseqs", "mmseqs", "mmseqs2", "version"
    rewrites_ids = True
    _COMMON = ("-s", "7.5", "--threads", "1", "--remove-tmp-files", "1", "-v", "1")

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [
            [self.program, "createdb", fasta, database, "-v", "1"],
            [self.program, "createindex", database, database.with_name("scratch"), *self._COMMON],
        ]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        files = [queries, database, table, table.with_name("scratch")]
        return [self.program, "easy-search", *files, "-e", f"{workload.evalue:g}", "--max-seqs", "1000", *self._COMMON]


class Ssearch(Tool):
    name, program, package, version_flag = "ssearch", "ssearch36", "fasta3", "-help"
    linear = True

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [["cp", fasta, database]]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        limits = ["-E", f"{workload.evalue:g}", "-b", str(workload.max_target_seqs)]
        into_table: Command = ["sh", "-c", 'exec "$@" > "$0"', table]  # its own file options also print alignments
        return [*into_table, self.program, "-q", "-p", "-s", "BP62", "-T", "1", "-m", "8", *limits, queries, database]


class Longword(Tool):
    program = os.path.join(sysconfig.get_path("scripts"), "longword")
    package, version_flag = "Longword in this environment with `pip install -e .`", "--version"
    takes_subject = True

    def __init__(self, flags: Sequence[str] = (), task: str = "blastp", avx2: bool = False) -> None:
        self.flags = [*([] if task in ONE_ROUND_PROGRAMS else ["-task", task]), *flags]
        self.searches = (PRESETS[task].program.name,)
        self.name = shlex.join(["longword", *self.flags]) + (" (AVX2)" if avx2 else "")
        self.environment = {"LONGWORD_SIMD": "avx2", "NPY_DISABLE_CPU_FEATURES": _NUMPY_AVX512} if avx2 else {}
        others = [flag for flag in flags if flag != "-screen"]
        self.unscreened: Longword | None = Longword(others, task, avx2) if "-screen" in flags else None

    def version(self) -> str:
        require(self.program, self.package)
        return longword.__version__

    def database_key(self) -> str:
        sources = sorted(Path(longword.__file__).with_name("database").rglob("*.py"))
        return self.version() + hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()

    def build(self, fasta: Path, database: Path, dbtype: str) -> list[Command]:
        return [[self.program, "makedb", "-in", fasta, "-dbtype", dbtype, "-out", database]]

    def search(self, workload: Workload, queries: Path, database: Path, table: Path) -> Command:
        common = _blast_flags(workload, queries, database, table)
        threads = [] if "-num_threads" in self.flags else ["-num_threads", "1"]
        return [self.program, workload.program, *common, *threads, "-verbose", *self.flags]


def _blast_flags(workload: Workload, queries: Path, database: Path, table: Path) -> Command:
    limits = ["-evalue", f"{workload.evalue:g}", "-max_target_seqs", str(workload.max_target_seqs)]
    source = "-subject" if workload.is_subject else "-db"
    return ["-query", queries, source, database, "-out", table, "-outfmt", "6", *limits]


_OTHERS = (*map(Diamond, ("default", "very-sensitive", "ultra-sensitive")), Mmseqs(), Ssearch())
PEERS = {tool.name: tool for tool in (*map(Blast, ONE_ROUND_PROGRAMS), *_OTHERS)}  # BLAST+ first: it is the reference
PROTEIN_PEERS = [name for name, tool in PEERS.items() if "blastp" in tool.searches]
PROTEIN_TASKS = [task for task, preset in PRESETS.items() if preset.program is BLASTP]
