"""The FASTA files of the benchmarks, built on first use from Debian's data packages and the user's ASTRAL file."""

import itertools
import random
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from eval.packages import contigs, packaged, swissprot
from longword.errors import OptionError
from longword.evaluation.astral import Astral, read_astral
from longword.evaluation.decoys import reverse
from longword.evaluation.fasta_output import write_fasta
from longword.evaluation.fingerprint import fingerprint
from longword.sequences.alphabet import encode
from longword.sequences.bases import DNA, PROTEIN
from longword.sequences.fasta import read_records
from longword.sequences.packed import Record

DEFAULT_FOLDER = Path.home() / ".cache/longword-workloads"


def molecule_of(name: str) -> str:
    return DNA if name in ("bacteria", "bacteria-first", "contigs", "chrx") else PROTEIN


def fingers(count: int, seed: int) -> Iterator[Record]:
    """Zinc fingers in tandem, with 15% of the letters replaced. The order of the draws fixes which."""
    draws, tandem = random.Random(seed), ("YKCEECGKAFSQSSNLTRHQRIHTGEKP" * 11)[:300]
    for number in range(count):
        letters = (draws.choice("ACDEFGHIKLMNPQRSTVWY") if draws.random() < 0.15 else letter for letter in tandem)
        yield Record(f"zf{number}", encode("".join(letters)))


class Inputs:
    def __init__(self, folder: Path, astral_path: Path | None = None) -> None:
        self.folder, self._astral_path = folder, astral_path
        self._records: dict[str, list[Record]] = {}
        self._recipes: dict[str, Callable[[], Iterable[Record]]] = {
            "swissprot": swissprot,
            "uniprot20k": lambda: packaged("mmseqs2-examples", "doc/mmseqs2/example-data/DB.fasta.gz"),
            "uniprot500": lambda: packaged("mmseqs2-examples", "doc/mmseqs2/example-data/QUERY.fasta.gz"),
            "ecoli": lambda: packaged("prokka", "prokka/db/genus/Escherichia"),
            "ecoli200": lambda: self._part("ecoli", stop=21 * 200, step=21),
            "ecoli10": lambda: self._part("ecoli200", stop=10),
            "ecoli-tenth": lambda: self._part("ecoli", step=10),
            "swissprot-tenth": lambda: self._part("swissprot", step=10),
            "uniprot20k-tenth": lambda: self._part("uniprot20k", step=10),
            "fingers": lambda: fingers(10_000, seed=1),
            "fingers3": lambda: fingers(3, seed=2),
            "decoy": lambda: reverse(read_records(self.path("uniprot20k"))),
            "bacteria": lambda: packaged("ragout-examples", "doc/ragout/examples/*/references/*.gz", DNA),
            "bacteria-first": lambda: self._part("bacteria", stop=1),
            "contigs": contigs,
            "chrx": lambda: packaged("smalt-examples", "doc/smalt/test/data/hs37chrXtrunc.fa.gz", DNA),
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
            write_fasta(path, self._recipes[name](), molecule_of(name))
        return path

    def records(self, name: str) -> list[Record]:
        if name not in self._records:
            self._records[name] = list(read_records(self.path(name), molecule=molecule_of(name)))
        return self._records[name]

    def _part(self, name: str, stop: int | None = None, step: int = 1) -> Iterator[Record]:
        return itertools.islice(read_records(self.path(name), molecule=molecule_of(name)), 0, stop, step)
