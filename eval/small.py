"""blastp against databases from five sequences to all of ASTRAL, beside BLAST+: python -m eval.small."""

import random
import tempfile
from collections import Counter
from pathlib import Path

import click

from eval.agreement import agreement
from eval.markdown import table
from eval.options import FILE, SETTINGS, ListOf, run_command
from eval.process import LONGWORD, Command, measure, require
from longword.evaluation.astral import Astral, read_astral
from longword.evaluation.fasta_output import write_fasta
from longword.evaluation.tables import Row, best_evalues, read_rows
from longword.sequences.packed import Record
from longword.sequences.programs import PROTEIN

_SIGNIFICANT, _ALL = 1e-3, 100_000
_COLUMNS = (
    "subjects",
    "residues",
    "blastp, s",
    "Longword, s",
    "recall at 0.05",
    "at 1e-5",
    "exhaustive pairs",
    "blastp",
    "Longword",
)


def divide(astral: Astral, queries: int) -> tuple[list[Record], list[Record]]:
    """Queries and subjects. The ten largest superfamilies come first, so that a few subjects have relatives too."""
    groups = astral.superfamily.tolist()
    largest = dict(Counter(groups).most_common(10))
    order = random.Random(1).sample(range(len(groups)), len(groups))
    order.sort(key=lambda number: groups[number] not in largest)
    records, half = [astral.records[number] for number in order], queries // 2
    return records[:half] + records[-half:], records[half:-half]


def _search(tool: Command, folder: Path) -> tuple[float, list[Row]]:
    files: Command = ["-query", folder / "q.fa", "-subject", folder / "s.fa", "-out", folder / "hits.tsv"]
    cost, _ = measure([*tool, *files, "-outfmt", "6", "-max_target_seqs", str(_ALL), "-num_threads", "1"])
    return cost.cpu_seconds, list(read_rows(folder / "hits.tsv"))


@click.command(context_settings=SETTINGS)
@click.argument("astral", type=FILE)
@click.option("-sizes", type=ListOf(click.IntRange(1)), default="5,50,500,1200,2500,5000,8000,10400", show_default=True)
@click.option("-queries", type=click.IntRange(2), default=800, show_default=True)
def small(astral: Path, sizes: list[int], queries: int) -> None:
    """Time blastp and Longword, and count the exhaustive task's pairs at E <= 0.001 that each finds."""
    require("blastp", "ncbi-blast+")
    longword = [*LONGWORD, "blastp"]
    asked, subjects = divide(read_astral(astral), queries)
    lines = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_fasta(folder / "q.fa", asked, PROTEIN)
        for size in sizes:
            write_fasta(folder / "s.fa", chosen := subjects[:size], PROTEIN)
            _, every = _search([*longword, "-task", "blastp-exhaustive", "-fitted_stats", "no"], folder)
            wanted = {pair for pair, evalue in best_evalues(every).items() if evalue <= _SIGNIFICANT}
            (their_seconds, theirs), (seconds, ours) = _search(["blastp"], folder), _search(longword, folder)
            recall = agreement(theirs, ours, _ALL)
            counts = len(wanted), *(len(wanted & {row.pair for row in rows}) for rows in (theirs, ours))
            cells = [f"{len(chosen):,}", f"{sum(len(record.letters) for record in chosen):,}"]
            cells += [f"{their_seconds:.1f}", f"{seconds:.1f}", str(recall["recall@0.05"]), str(recall["recall@1e-05"])]
            lines.append([*cells, *(f"{count:,}" for count in counts)])
    click.echo(table(_COLUMNS, lines))


if __name__ == "__main__":
    run_command(small)
