"""Times the start of a search of a BLAST database of nr's size, which it builds: python -m eval.large --help"""

import os
import struct
import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from eval.options import SETTINGS, run_command
from eval.process import Command, measure

VOLUME_SEQUENCES = 3_000_000
LIMIT = "2G"
QUERY = "MKVLAWGHIDERTYCNFSMKWHDPEYLCAGTRNQIVHW"
_START = f"""
import sys, longword
longword.open_database(sys.argv[1]).search(longword.Text({QUERY!r}), max_memory={LIMIT!r}).close()
"""
_HEADER = bytes.fromhex("30803080a0801a0173000000000000")  # one defline, whose title is "s"


def write_volume(stem: Path, lengths: np.ndarray) -> None:
    """Of version 4. Its letters are a hole in the file, which reads as X."""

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


def write_database(folder: Path, volumes: int, sequences: int = VOLUME_SEQUENCES) -> Path:
    """The volumes are links to one."""
    names = [f"large.{number:03}" for number in range(volumes)]
    write_volume(folder / names[0], np.random.default_rng(0).integers(30, 770, sequences))
    for name in names[1:]:
        for suffix in (".pin", ".phr", ".psq"):
            os.link(folder / (names[0] + suffix), folder / (name + suffix))
    (folder / "large.pal").write_text(f"DBLIST {' '.join(names)}\n")
    return folder / "large"


@click.command(context_settings=SETTINGS)
@click.option("-volumes", default=300, show_default=True, help=f"Each has {VOLUME_SEQUENCES:,} sequences.")
def large(volumes: int) -> None:
    """All that comes before the first block is read: the best of three processes, with the files in the page cache."""
    with tempfile.TemporaryDirectory() as folder:
        command: Command = [sys.executable, "-c", _START, write_database(Path(folder), volumes)]
        best = min((measure(command)[0] for _ in range(3)), key=lambda cost: cost.wall_seconds)
    click.echo(f"{volumes * VOLUME_SEQUENCES:,} sequences: {best.wall_seconds:.1f} s, {best.peak_mb:.0f} MB")


if __name__ == "__main__":
    run_command(large)
