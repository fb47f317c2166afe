"""Runs seeded random searches in Longword and in BLAST+, and lists what Longword loses: python -m eval.differential."""

import contextlib
import functools
import hashlib
import io
import multiprocessing
import shlex
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click

from eval.bench import Bench
from eval.draws import LARGEST, Draw, draw
from eval.options import FILE, SETTINGS, ListOf, run_command
from eval.process import ToolError, require, run
from eval.results import Figures
from longword.cli.demo import PROTEINS
from longword.cli.main import run as run_longword
from longword.options.presets import PRESETS
from longword.search.protein.setup.effort import is_small
from longword.sequences.alphabet import Letters
from longword.sequences.programs import DNA, PROGRAMS
from longword.sequences.reader import read_records

SIGNIFICANT = 1e-3
DRAWS = 300  # of the published figures
_COLUMNS = "6 qseqid sseqid qstart qend sstart send score evalue"
_LEAST_EVALUE = 1e-170  # BLAST+ prints what is a little smaller as 0


class Hsp(NamedTuple):
    pair: tuple[str, ...]
    alignment: tuple[str, ...]  # its ends and its score
    evalue: float


class Differences(NamedTuple):
    pairs: int  # of BLAST+, that are significant
    lost: list[Hsp]  # BLAST+'s best of each such pair that Longword lacks
    gained: int  # significant pairs that BLAST+ lacks
    shared: int  # alignments with the same ends and score
    off: list[tuple[Hsp, float]]  # those of them whose E-values are over twice as high in one tool, with Longword's
    relinked: int  # more such, where the tools have linked different alignments or scores into the set


def read_proteins(path: Path) -> list[Letters]:
    return [record.letters for record in read_records(path) if len(record.letters) >= 30]


def differences(theirs: Sequence[Hsp], ours: Sequence[Hsp], links: bool) -> Differences:
    wanted, got = ({hsp.pair: hsp for hsp in sorted(hsps, key=lambda hsp: -hsp.evalue)} for hsps in (theirs, ours))
    significant = [hsp for hsp in wanted.values() if hsp.evalue <= SIGNIFICANT]
    evalues = {hsp[:2]: max(hsp.evalue, _LEAST_EVALUE) for hsp in ours}
    shared = [(hsp, evalues[hsp[:2]]) for hsp in theirs if hsp[:2] in evalues]
    off = [(hsp, evalue) for hsp, evalue in shared if not 0.5 <= max(hsp.evalue, _LEAST_EVALUE) / evalue <= 2]
    alike = [(hsp, evalue) for hsp, evalue in off if not links or _set_of(hsp, theirs) == _set_of(hsp, ours)]
    return Differences(
        pairs=len(significant),
        lost=[hsp for hsp in significant if hsp.pair not in got],
        gained=sum(hsp.evalue <= SIGNIFICANT and pair not in wanted for pair, hsp in got.items()),
        shared=len(shared),
        off=alike,
        relinked=len(off) - len(alike),
    )


def _set_of(member: Hsp, hsps: Sequence[Hsp]) -> set[tuple[str, ...]]:
    """Find the alignments that are linked with `member`, which share its E-value."""
    evalue = next(hsp.evalue for hsp in hsps if hsp[:2] == member[:2])
    return {hsp.alignment for hsp in hsps if (hsp.pair, hsp.evalue) == (member.pair, evalue)}


def compare(search: Draw, folder: Path, tables: Path | None = None) -> Differences:
    """Run a search in both tools, and list the differences.

    The inputs are left in `folder`. BLAST+'s tables are kept in `tables`, by a digest of the search.
    """
    require(search.program.name, "ncbi-blast+")
    command = _prepared(search, folder)
    kept = (tables or folder) / f"{hashlib.sha256(repr(search).encode()).hexdigest()[:24]}.tsv"
    if not kept.exists():
        run([*command, "-outfmt", _COLUMNS, "-out", folder / "blast.tsv"])
        (folder / "blast.tsv").replace(kept)
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        code = run_longword([*command, "-outfmt", _COLUMNS, "-num_threads", "1", "-out", str(folder / "longword.tsv")])
    if code:
        raise ToolError(f"`longword {shlex.join(command)}` failed: {messages.getvalue().strip()}")
    return differences(_hsps(kept), _hsps(folder / "longword.tsv"), search.program.is_translated)


def _prepared(search: Draw, folder: Path) -> list[str]:
    """Write the inputs, and return the command that both tools take."""
    for name, texts in (("q", search.queries), ("s", search.subjects)):
        (folder / f"{name}.fa").write_text("".join(f">{name}{number}\n{text}\n" for number, text in enumerate(texts)))
    subjects, masks, database = (str(folder / name) for name in ("s.fa", "masks.asn", "db"))
    if search.is_database:
        molecule = "nucl" if search.program.subject_molecule == DNA else "prot"
        build = ["makeblastdb", "-in", subjects, "-dbtype", molecule, "-out", database, "-blastdb_version", "4"]
        if any(flag.startswith("-db_") for flag in search.flags):
            kind = ["-masking_algorithm", "repeat", "-masking_options", "drawn", "-outfmt", "maskinfo_asn1_bin"]
            run(["convert2blastmask", "-in", subjects, "-out", masks, *kind])
            build += ["-mask_data", masks]
        run(build)
    target = ["-db", database] if search.is_database else ["-subject", subjects]
    return [search.program.name, "-query", str(folder / "q.fa"), *target, *search.flags, "-max_target_seqs", "100000"]


def _hsps(path: Path) -> list[Hsp]:
    rows = map(str.split, path.read_text().splitlines())
    return [Hsp(tuple(row[:2]), tuple(row[2:7]), float(row[7])) for row in rows]


def random_searches(bench: Bench) -> None:
    """Measure this part of `python -m eval`. Longword runs in its caller's process, so each core gets a process."""

    def totals() -> Figures:
        with multiprocessing.get_context("spawn").Pool() as pool:
            return _totals(pool.map(functools.partial(_count, bench.inputs.path("astral")), range(DRAWS), 5))

    bench.once("astral", "Longword", totals)


def _count(proteins: Path, seed: int) -> tuple[str, Counter[str]]:
    search = draw(seed, _pool(proteins))
    with tempfile.TemporaryDirectory() as folder:
        return _kind(search), _counts(compare(search, Path(folder)))


_pool = functools.cache(read_proteins)


def _kind(search: Draw) -> str:
    if search.program.aligns_bases:
        return search.program.name
    is_little = is_small(PRESETS[search.task], sum(map(len, search.subjects)))
    return f"{search.program.name}, {'small' if is_little else 'large'}"


def _counts(found: Differences) -> Counter[str]:
    return Counter(found._asdict() | {"draws": 1, "lost": len(found.lost), "off": len(found.off)})


def _totals(counts: Iterable[tuple[str, Counter[str]]]) -> Figures:
    totals = defaultdict[str, Counter[str]](Counter)
    for kind, counted in counts:
        totals[kind].update(counted)
    return {kind: dict(total) for kind, total in sorted(totals.items())}


def _lines(found: Differences) -> Iterator[str]:
    for hsp in found.lost:
        yield f"  lost {' '.join(hsp.pair + hsp.alignment)} {hsp.evalue:g}"
    for hsp, evalue in found.off:
        yield f"  off  {' '.join(hsp.pair + hsp.alignment)} {hsp.evalue:g}, here {evalue:g}"


@click.command(context_settings=SETTINGS)
@click.option("-draws", type=click.IntRange(1), default=2000, show_default=True)
@click.option("-first", type=click.IntRange(0), default=0, show_default=True, help="The seed of the first draw.")
@click.option("-proteins", type=FILE, default=PROTEINS, help="FASTA file to draw from.  [default: the demo's]")
@click.option("-largest", type=click.IntRange(200), default=LARGEST, show_default=True, help="Letters of a database.")
@click.option("-programs", type=ListOf(click.Choice(list(PROGRAMS))), default=",".join(PROGRAMS), help="Skip the rest.")
@click.option(
    "-keep", type=click.Path(file_okay=False, path_type=Path), help="For BLAST+'s tables and the last inputs."
)
def differential(draws: int, first: int, proteins: Path, largest: int, programs: list[str], keep: Path | None) -> None:
    """List the pairs at E <= 0.001 that only BLAST+ finds, and the E-values that are off by 2x at equal score."""
    pool, counts = read_proteins(proteins), []
    with tempfile.TemporaryDirectory() as temporary:
        folder = keep or Path(temporary)
        (folder / "tables").mkdir(parents=True, exist_ok=True)
        for seed in range(first, first + draws):
            if (search := draw(seed, pool, largest)).program.name not in programs:
                continue
            try:
                found = compare(search, folder, folder / "tables")
            except ToolError as error:
                click.echo(f"draw {seed}: {error}")
                counts.append((_kind(search), Counter(failed=1)))
                continue
            if found.lost or found.off:
                size = f"{sum(map(len, search.subjects))} letters as {'-db' if search.is_database else '-subject'}"
                click.echo("\n".join([f"draw {seed}: {size}, {' '.join(search.flags)}", *_lines(found)]))
            counts.append((_kind(search), _counts(found)))
    for kind, total in _totals(counts).items():
        click.echo(f"{kind}: {', '.join(f'{count:,} {name}' for name, count in total.items())}")


if __name__ == "__main__":
    run_command(differential)
