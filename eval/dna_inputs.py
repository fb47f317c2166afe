"""The FASTA files of blastn's benchmarks, built on first use from Debian's data packages."""

import random
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from eval.inputs import Inputs
from eval.packages import packaged
from longword.evaluation.fasta_output import write_fasta
from longword.sequences.bases import ANY_BASE, DNA, Bases, decode_bases, encode_bases, reverse_complement
from longword.sequences.fasta import read_records
from longword.sequences.packed import Record

_TRANSCRIPT, _TILE = 630, 1020  # bases


class DnaInputs:
    def __init__(self, folder: Path) -> None:
        self.folder, self._shared = folder, Inputs(folder)
        self._recipes: dict[str, Callable[[], Iterable[Record]]] = {
            "genomes": lambda: [
                *self._shared.records("bacteria"),
                *packaged("smalt-examples", "doc/smalt/test/data/genome_1.fa.gz", DNA),
            ],
            "transcripts": lambda: (
                Record(f"t{number}_{start}", genome.letters[start : start + _TRANSCRIPT])
                for number, genome in enumerate(self.records("genomes"))
                for start in range(0, len(genome.letters) - _TRANSCRIPT, _TRANSCRIPT)
            ),
            "reads": lambda: fragments("read", self._strains, 100_000, (100, 500), 0.01),
            "long": lambda: fragments("long", self._strains, 5_000, (800, 4_000), 0.01),
            "probes25": lambda: fragments("p", self._strains, 4_000, (25, 25), 0),
            "probes70": lambda: fragments("o", self._strains, 4_000, (70, 70), 0),
            "chromosome": lambda: [Record("chromosome", self._strains[0])],
            "k12": lambda: self._shared.records("bacteria")[1:2],
            "klebsiella": lambda: packaged("kleborate-examples", "doc/kleborate/examples/data/MGH78578.fna.xz", DNA)[
                :1
            ],
            "tiles": lambda: (Record(f"f{n}", self._strains[0][_TILE * n :][:_TILE]) for n in range(1000)),
            "noisy50": lambda: [noisy("noisy50", self._strains[0][1_000_000:1_050_000])],
            "noisy500": lambda: [noisy("noisy500", self._strains[0][1_000_000:1_500_000])],
            "chrx-reads": lambda: fragments("x", [self.records("chrx")[0].letters], 5_000, (100, 500), 0.01),
        }

    def path(self, name: str) -> Path:
        if name not in self._recipes:
            return self._shared.path(name)
        if not (path := self.folder / f"{name}.fa").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_fasta(path, self._recipes[name](), DNA)
        return path

    def records(self, name: str) -> list[Record]:
        return list(read_records(self.path(name), molecule=DNA))

    @cached_property
    def _strains(self) -> list[Bases]:
        """An E. coli that the databases lack, and some of their own bacteria."""
        other = packaged("bowtie-examples", "doc/bowtie/examples/genomes/NC_008253.fna.gz", DNA)[0]
        return [genome.letters for genome in (other, *self._shared.records("bacteria")[::4])]


def fragments(name: str, sources: list[Bases], count: int, lengths: tuple[int, int], errors: float) -> Iterator[Record]:
    """Pieces of either strand of each source in turn; a tenth of the errors are indels. The draws' order matters."""
    draws = random.Random(name)
    for number in range(count):
        source = sources[number % len(sources)]
        while True:
            length = draws.randint(*lengths)
            piece = source[draws.randrange(len(source) - length) :][:length]
            if ANY_BASE not in piece:
                break
        letters = list(decode_bases(reverse_complement(piece) if draws.random() < 0.5 else piece))
        for place in draws.sample(range(length), round(length * errors)):
            other = draws.choice("ACGT".replace(letters[place], ""))
            letters[place] = other if draws.random() < 0.9 else draws.choice(["", letters[place] + other])
        yield Record(f"{name}{number}", encode_bases("".join(letters)))


def noisy(name: str, source: Bases) -> Record:
    """As a long read is: 2.5% deletions, 1% insertions and 1.5% substitutions."""
    draws = random.Random(1)

    def edited(base: str) -> str:
        draw, other = draws.random(), draws.choice("ACGT".replace(base, ""))
        return "" if draw < 0.025 else base + other if draw < 0.035 else other if draw < 0.05 else base

    return Record(name, encode_bases("".join(map(edited, decode_bases(source)))))
