"""The FASTA files of the benchmarks, built on first use from Debian's data packages and the user's ASTRAL file."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from eval.process import require, run
from longword.atomic import open_output
from longword.errors import OptionError
from longword.evaluation.astral import Astral, read_astral
from longword.evaluation.decoys import reverse
from longword.evaluation.fingerprint import fingerprint
from longword.sequences.alphabet import decode
from longword.sequences.fasta import read_records
from longword.sequences.packed import Record

DEFAULT_FOLDER = Path.home() / ".cache/longword-workloads"


def write_fasta(path: Path, records: Iterable[Record]) -> Path:
    with open_output(path) as output:
        for record in records:
            output.write(f">{record.title}\n{decode(record.letters)}\n".encode())
    return path


class Inputs:
    def __init__(self, folder: Path, astral_path: Path | None = None) -> None:
        self.folder, self._astral_path = folder, astral_path
        self._records: dict[str, list[Record]] = {}
        self._recipes: dict[str, Callable[[], Iterable[Record]]] = {
            "swissprot": _swissprot,
            "uniprot20k": lambda: _packaged("mmseqs2-examples", "doc/mmseqs2/example-data/DB.fasta.gz"),
            "uniprot500": lambda: _packaged("mmseqs2-examples", "doc/mmseqs2/example-data/QUERY.fasta.gz"),
            "ecoli": lambda: _packaged("prokka", "prokka/db/genus/Escherichia"),
            "ecoli200": lambda: self._part("ecoli", stop=21 * 200, step=21),
            "ecoli10": lambda: self._part("ecoli200", stop=10),
            "ecoli-tenth": lambda: self._part("ecoli", step=10),
            "swissprot-tenth": lambda: self._part("swissprot", step=10),
            "decoy": lambda: reverse(read_records(self.path("uniprot20k"))),
            "astral": lambda: self.astral.records,
            "astral-queries": lambda: self.astral.queries,
        }

    @cached_property
    def astral(self) -> Astral:
        if self._astral_path is None:
            raise OptionError("the scop workload needs an ASTRAL file; add -astral FILE (see docs/evaluation.md)")
        return read_astral(self._astral_path)

    @cached_property
    def astral_digest(self) -> str:
        return fingerprint(self.astral.records)

    def path(self, name: str) -> Path:
        stem = f"{name}-{self.astral_digest}" if name.startswith("astral") else name
        path = self.folder / f"{stem}.fa"
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_fasta(path, self._recipes[name]())
        return path

    def records(self, name: str) -> list[Record]:
        if name not in self._records:
            self._records[name] = list(read_records(self.path(name)))
        return self._records[name]

    def _part(self, name: str, stop: int | None = None, step: int = 1) -> Iterator[Record]:
        return itertools.islice(read_records(self.path(name)), 0, stop, step)


@contextlib.contextmanager
def _unpacked(package: str) -> Iterator[Path]:
    """The package's /usr/share, without installing it."""
    require("apt-get", "the benchmark inputs on Debian, and copy their folder here")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run(["apt-get", "-qq", "download", package])
        run(["dpkg", "-x", *Path(scratch).glob("*.deb"), scratch])
        yield Path(scratch, "usr/share")


def _packaged(package: str, file: str) -> list[Record]:
    with _unpacked(package) as share:
        return list(read_records(share / file))


def _swissprot() -> list[Record]:
    require("blastdbcmd", "ncbi-blast+")
    with _unpacked("metastudent-data") as share:
        database, dump = share / "metastudent-data/dataset_201401/BPO/goasp.fasta", share / "dump.fa"
        run(["blastdbcmd", "-db", database, "-entry", "all", "-out", dump])
        return [Record(record.title.split("|")[0], record.letters) for record in read_records(dump)]
