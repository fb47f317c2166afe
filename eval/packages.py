"""Sequences from Debian's data packages, which are unpacked but not installed."""

import contextlib
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from eval.process import require, run
from longword.errors import InputError
from longword.sequences.bases import DNA, PROTEIN, reverse_complement
from longword.sequences.fasta import read_records
from longword.sequences.packed import Record


def packaged(package: str, pattern: str, molecule: str = PROTEIN) -> list[Record]:
    """The records of the files under /usr/share that match, in order of name."""
    with _unpacked(package) as share:
        if not (files := sorted(share.glob(pattern))):
            raise InputError(f"this release of {package} has no {pattern}; copy the inputs' folder from elsewhere")
        return [record for file in files for record in read_records(file, molecule=molecule)]


def swissprot() -> list[Record]:
    require("blastdbcmd", "ncbi-blast+")
    with _unpacked("metastudent-data") as share:
        database, dump = share / "metastudent-data/dataset_201401/BPO/goasp.fasta", share / "dump.fa"
        run(["blastdbcmd", "-db", database, "-entry", "all", "-out", dump])
        return [Record(record.title.split("|")[0], record.letters) for record in read_records(dump)]


def contigs() -> Iterator[Record]:
    """A hundred pieces of either strand of an E. coli genome. The order of the draws fixes which."""
    genome = packaged("bowtie-examples", "doc/bowtie/examples/genomes/NC_008253.fna.gz", DNA)[0].letters
    draws = random.Random("contig")
    for number in range(100):
        length = draws.randint(1_000, 3_000)
        piece = genome[draws.randrange(len(genome) - length) :][:length]
        yield Record(f"contig{number}", reverse_complement(piece) if draws.random() < 0.5 else piece)


@contextlib.contextmanager
def _unpacked(package: str) -> Iterator[Path]:
    require("apt-get", "the benchmark inputs on Debian, and copy their folder here")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run(["apt-get", "-qq", "download", package])
        run(["dpkg", "-x", *Path(scratch).glob("*.deb"), scratch])
        yield Path(scratch, "usr/share")
