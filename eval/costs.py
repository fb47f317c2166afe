"""The part that measures Longword alone: compiling, threads, calls from Python, and opening a huge database."""

import functools
import os
import struct
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import longword
from eval.bench import Bench
from eval.process import LONGWORD, measure
from eval.proteins import MID
from eval.results import Figures
from eval.tools import Longword
from longword.sequences.alphabet import decode

VOLUMES, VOLUME_SEQUENCES = 300, 3_000_000
_START = """
import sys, longword
query = longword.Text("MKVLAWGHIDERTYCNFSMKWHDPEYLCAGTRNQIVHW")
longword.open_database(sys.argv[1]).search(query, max_memory="2G").close()
"""
_HEADER = bytes.fromhex("30803080a0801a0173000000000000")  # one defline, whose title is "s"


def costs(bench: Bench) -> None:
    for command in ("compile", "demo"):
        bench.once("empty cache", command, functools.partial(_from_an_empty_cache, command))
    tools = [Longword(), Longword("-num_threads 2")]
    bench.time(MID, tools)
    bench.require_same(MID.name, (tool.name for tool in tools))
    for name in ("uniprot20k", "swissprot"):
        bench.once("python", name, functools.partial(_loop_and_batch, bench, name))
    bench.once("nr", "open", _open_nr)


def _from_an_empty_cache(command: str) -> Figures:
    with tempfile.TemporaryDirectory() as cache:
        return measure([*LONGWORD, command], {"LONGWORD_CACHE": cache})[0].figures()


def _loop_and_batch(bench: Bench, name: str) -> Figures:
    """Measure the CPU seconds of the same queries in a call each, and in one call."""
    database = longword.open_database(bench.database(Longword(), name))
    options = longword.SearchOptions(evalue=MID.evalue, max_target_seqs=MID.max_target_seqs, num_threads=1)
    queries = [f">{query.id}\n{decode(query.letters)}\n" for query in bench.inputs.records(MID.queries)]

    def seconds(texts: list[str]) -> float:
        start = time.process_time()
        for text in texts:
            list(database.search(text, options))
        return round(time.process_time() - start, 3)

    seconds(queries[:1])  # loads the kernels
    return {"queries": len(queries), "loop": seconds(queries), "batch": seconds(["".join(queries)])}


def _open_nr() -> Figures:
    """Measure all that comes before the first block is read, on a BLAST database of nr's size."""
    with tempfile.TemporaryDirectory() as folder:
        cost, _ = measure([sys.executable, "-c", _START, write_database(Path(folder), VOLUMES, VOLUME_SEQUENCES)])
    return {"sequences": VOLUMES * VOLUME_SEQUENCES, **cost.figures()}


def write_volume(stem: Path, lengths: np.ndarray) -> None:
    """Write a BLAST protein volume of version 4. Its letters are a hole in the file, which reads as X."""

    def counted(text: bytes) -> bytes:
        return struct.pack(">I", len(text)) + text

    offsets = np.concatenate([[1], 1 + np.cumsum(lengths + 1)])
    with open(f"{stem}.pin", "wb") as index:
        index.write(struct.pack(">II", 4, 1) + counted(b"large") + counted(b"Jan 1, 2026  1:00 AM"))
        index.write(struct.pack(">I", len(lengths)) + struct.pack("<Q", lengths.sum()))
        index.write(struct.pack(">I", lengths.max()))
        index.write((np.arange(len(offsets)) * len(_HEADER)).astype(">u4").tobytes() + offsets.astype(">u4").tobytes())
    Path(f"{stem}.phr").write_bytes(_HEADER * len(lengths))
    with open(f"{stem}.psq", "wb") as letters:
        letters.truncate(offsets[-1])


def write_database(folder: Path, volumes: int, sequences: int) -> Path:
    """Write a BLAST database whose volumes are all links to the first."""
    names = [f"large.{number:03}" for number in range(volumes)]
    write_volume(folder / names[0], np.random.default_rng(0).integers(30, 770, sequences))
    for name in names[1:]:
        for suffix in (".pin", ".phr", ".psq"):
            os.link(folder / (names[0] + suffix), folder / (name + suffix))
    (folder / "large.pal").write_text(f"DBLIST {' '.join(names)}\n")
    return folder / "large"
