"""The FASTA files of the benchmarks, built on first use from Debian's data packages and the user's ASTRAL file."""

import contextlib
import functools
import random
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from eval.process import require, run
from longword.errors import InputError
from longword.evaluation.astral import Astral, read_astral
from longword.evaluation.back_translation import write_fasta
from longword.evaluation.journal import fingerprint
from longword.evaluation.searches import reverse
from longword.sequences.alphabet import encode
from longword.sequences.bases import ANY_BASE, Bases, decode_bases, encode_bases, reverse_complement
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.reader import read_records

Recipes = dict[str, Callable[[], Iterable[Record]]]

DEFAULT_FOLDER = Path.home() / ".cache/longword-workloads"
ASTRAL_SAMPLE = 16
_MODELS = "Homo sapiens|Arabidopsis thaliana|Saccharomyces cerevisiae|Drosophila melanogaster|Caenorhabditis elegans"
_TRANSCRIPT, _TILE = 630, 1020  # bases


class Inputs:
    def __init__(self, folder: Path, astral_path: Path) -> None:
        self.folder, self._astral_path = folder, astral_path
        self._records: dict[str, list[Record]] = {}
        self._proteins: Recipes = {
            "swissprot": _swissprot,
            "swissprot-titled": lambda: retitled(self.records("swissprot"), self.records("uniprot20k")),
            "uniprot20k": lambda: _packaged("mmseqs2-examples", "doc/mmseqs2/example-data/DB.fasta.gz"),
            "uniprot500": lambda: _packaged("mmseqs2-examples", "doc/mmseqs2/example-data/QUERY.fasta.gz"),
            **{f"uniprot-{n}": functools.partial(self._spread, n) for n in (1, 20, 200, 2000, 4000, 20000)},
            "ecoli": lambda: _packaged("prokka", "prokka/db/genus/Escherichia"),
            "staphylococcus": lambda: _packaged("prokka", "prokka/db/genus/Staphylococcus"),
            "enterococcus": lambda: _packaged("prokka", "prokka/db/genus/Enterococcus"),
            "uniprot-models": lambda: self._titled(f" OS=(?:{_MODELS}).* GN="),
            "uniprot-others": lambda: self._titled(f" OS=(?!{_MODELS}|Escherichia)"),
            "ecoli200": lambda: self.records("ecoli")[::21][:200],
            "fingers": lambda: fingers(10_000, seed=1),
            "fingers3": lambda: fingers(3, seed=2),
            "decoy": lambda: reverse(self.records("uniprot20k")),
            "astral": lambda: self.astral.records,
            "astral-queries": lambda: self.astral.queries,
            "astral-sample": lambda: self.astral.queries[::ASTRAL_SAMPLE],
        }
        self._dna: Recipes = {
            "bacteria": lambda: _packaged("ragout-examples", "doc/ragout/examples/*/references/*.gz", DNA),
            "genomes": lambda: [
                *self.records("bacteria"),
                *_packaged("smalt-examples", "doc/smalt/test/data/genome_1.fa.gz", DNA),
            ],
            "transcripts": lambda: (
                Record(f"t{number}_{start}", genome.letters[start : start + _TRANSCRIPT])
                for number, genome in enumerate(self.records("genomes"))
                for start in range(0, len(genome.letters) - _TRANSCRIPT, _TRANSCRIPT)
            ),
            "chromosome": lambda: [Record("chromosome", self._strains[0])],
            "k12": lambda: self.records("bacteria")[1:2],
            "k12-start": lambda: [Record("k12", self.records("k12")[0].letters[:490_000])],
            "klebsiella": lambda: _packaged("kleborate-examples", "doc/kleborate/*/data/MGH78578.fna.xz", DNA)[:1],
            "chrx": lambda: _packaged("smalt-examples", "doc/smalt/test/data/hs37chrXtrunc.fa.gz", DNA),
            "contigs": lambda: fragments("contig", self._strains[:1], 100, (1_000, 3_000), 0),
            "reads": lambda: fragments("read", self._strains, 100_000, (100, 500), 0.01),
            "long": lambda: fragments("long", self._strains, 5_000, (800, 4_000), 0.01),
            "probes25": lambda: fragments("p", self._strains, 4_000, (25, 25), 0),
            "probes70": lambda: fragments("o", self._strains, 4_000, (70, 70), 0),
            "tiles": lambda: (Record(f"f{n}", self._strains[0][_TILE * n :][:_TILE]) for n in range(1000)),
            "noisy500": lambda: [noisy("noisy500", self._strains[0][1_000_000:1_500_000])],
            "chrx-reads": lambda: fragments("x", [self.records("chrx")[0].letters], 5_000, (100, 500), 0.01),
        }

    @cached_property
    def astral(self) -> Astral:
        return read_astral(self._astral_path)

    @cached_property
    def astral_digest(self) -> str:
        return fingerprint(self.astral.records)

    def molecule(self, name: str) -> str:
        return DNA if name in self._dna else PROTEIN

    def path(self, name: str) -> Path:
        stem = f"{name}-{self.astral_digest}" if name.startswith("astral") else name
        if not (path := self.folder / f"{stem}.fa").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_fasta(path, (self._proteins | self._dna)[name](), self.molecule(name))
        return path

    def records(self, name: str) -> list[Record]:
        if name not in self._records:
            self._records[name] = list(read_records(self.path(name), molecule=self.molecule(name)))
        return self._records[name]

    def _spread(self, count: int) -> list[Record]:
        return spread(self.records("uniprot20k"), count)

    def _titled(self, pattern: str) -> list[Record]:
        return [record for record in self.records("uniprot20k") if re.search(pattern, record.title)]

    @cached_property
    def _strains(self) -> list[Bases]:
        """An E. coli that the databases lack, and some of their own bacteria."""
        other = _packaged("bowtie-examples", "doc/bowtie/examples/genomes/NC_008253.fna.gz", DNA)[0]
        return [genome.letters for genome in (other, *self.records("bacteria")[::4])]


def spread(records: list[Record], count: int) -> list[Record]:
    """Pick records evenly spaced by length, so that a few stand for all, and keep their order."""
    by_length = sorted(range(len(records)), key=lambda number: len(records[number].letters))
    chosen = {by_length[(2 * step + 1) * len(records) // (2 * count)] for step in range(count)}
    return [records[number] for number in sorted(chosen)]


def retitled(records: list[Record], donors: list[Record]) -> Iterator[Record]:
    """Give each record the rest of a random donor's title, after its own id."""
    draws = random.Random(1)
    for record in records:
        yield Record(f"{record.id} {draws.choice(donors).title.partition(' ')[2]}", record.letters)


def fingers(count: int, seed: int) -> Iterator[Record]:
    """Make zinc fingers in tandem, with 15% of the letters replaced. The order of the draws fixes which."""
    draws, tandem = random.Random(seed), ("YKCEECGKAFSQSSNLTRHQRIHTGEKP" * 11)[:300]
    for number in range(count):
        letters = (draws.choice("ACDEFGHIKLMNPQRSTVWY") if draws.random() < 0.15 else letter for letter in tandem)
        yield Record(f"zf{number}", encode("".join(letters)))


def fragments(name: str, sources: list[Bases], count: int, lengths: tuple[int, int], errors: float) -> Iterator[Record]:
    """Cut reads from either strand of each source in turn; a tenth of errors are indels. The draws' order matters."""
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
    """Add a long read's errors: 2.5% deletions, 1% insertions and 1.5% substitutions."""
    draws = random.Random(1)

    def edited(base: str) -> str:
        draw, other = draws.random(), draws.choice("ACGT".replace(base, ""))
        return "" if draw < 0.025 else base + other if draw < 0.035 else other if draw < 0.05 else base

    return Record(name, encode_bases("".join(map(edited, decode_bases(source)))))


def _packaged(package: str, pattern: str, molecule: str = PROTEIN) -> list[Record]:
    """Read the records of a Debian package's files under /usr/share that match, in order of name."""
    with _unpacked(package) as share:
        if not (files := sorted(share.glob(pattern))):
            raise InputError(f"this release of {package} has no {pattern}; copy the inputs' folder from elsewhere")
        return [record for file in files for record in read_records(file, molecule=molecule)]


def _swissprot() -> list[Record]:
    """Read the extract of January 2014 that metastudent ships. Its titles hold accessions and GO terms, no names."""
    require("blastdbcmd", "ncbi-blast+")
    with _unpacked("metastudent-data") as share:
        database, dump = share / "metastudent-data/dataset_201401/BPO/goasp.fasta", share / "dump.fa"
        run(["blastdbcmd", "-db", database, "-entry", "all", "-out", dump])
        return [Record(record.title.split("|")[0], record.letters) for record in read_records(dump)]


@contextlib.contextmanager
def _unpacked(package: str) -> Iterator[Path]:
    require("apt-get", "the benchmark inputs on Debian, and copy their folder here")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run(["apt-get", "-qq", "download", package])
        run(["dpkg", "-x", *Path(scratch).glob("*.deb"), scratch])
        yield Path(scratch, "usr/share")
