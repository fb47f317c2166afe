"""The part that measures `psiblast`: profiles of ASTRAL's domains, from two rounds on Swiss-Prot."""

import functools
from collections.abc import Sequence
from pathlib import Path

from eval.agreement import agreement
from eval.bench import Bench, false_hits, on_all_cores
from eval.process import LONGWORD, Command, Cost, measure, total
from eval.results import Figures
from eval.tools import Blast, Longword, Tool, slug
from longword.evaluation.back_translation import write_fasta
from longword.evaluation.tables import read_rows
from longword.sequences.packed import Record

SAMPLE = 80  # of ASTRAL's queries, one in so many gets a profile
TIMED = 5  # of those, BLAST+ is timed on one in so many
TOOLS = (Blast(), Longword(), Longword("-task psiblast-sensitive"))


def profiles(bench: Bench) -> None:
    for tool in TOOLS:
        bench.once("astral", tool.name, functools.partial(_measure, bench, tool))
    bench.once("same profiles", TOOLS[1].name, lambda: _agreement(bench))


def _measure(bench: Bench, tool: Tool) -> Figures:
    """Build profiles, and search ASTRAL with them. BLAST+ saves one a file, so it gets a process for each query."""
    psiblast, queries = _Psiblast(bench, tool), bench.inputs.astral.queries[::SAMPLE]
    groups = [[query] for query in queries] if isinstance(tool, Blast) else [queries]

    def both_steps(place: int) -> Cost:
        building = psiblast.build(place, groups[place])
        return total([building, psiblast.search(psiblast.profile(place), "astral")])

    timed = range(0, len(groups), TIMED)
    letters = [sum(len(query.letters) for query in group) for group in groups]
    cost = total(list(map(both_steps, timed)), sum(letters) / sum(letters[::TIMED]))
    on_all_cores(both_steps, (place for place in range(len(groups)) if place not in timed))
    made = list(map(psiblast.profile, range(len(groups))))
    on_all_cores(lambda profile: psiblast.search(profile, "decoy", "-evalue", "1"), made)
    figures = bench.roc(psiblast.joined(made, "astral"), SAMPLE) | false_hits(psiblast.joined(made, "decoy"))
    return cost.figures() | figures | ({"scaled_from": len(timed)} if len(timed) < len(groups) else {})


def _agreement(bench: Bench) -> Figures:
    """Compare both tools' searches of Swiss-Prot with some of BLAST+'s profiles."""
    blast, longword = (_Psiblast(bench, tool) for tool in TOOLS[:2])
    if not any(blast.folder.glob("*.pssm")):  # a run was resumed without its folder
        _measure(bench, TOOLS[0])
    places = range(0, len(bench.inputs.astral.queries[::SAMPLE]), TIMED)
    made = list(filter(Path.exists, map(blast.profile, places)))
    on_all_cores(lambda profile: blast.search(profile, "swissprot"), made)
    (together := longword.folder / "theirs.pssm").write_bytes(b"".join(map(Path.read_bytes, made)))
    longword.search(together, "swissprot")
    tables = blast.joined(made, "swissprot"), longword.joined([together], "swissprot")
    theirs, ours = (list(read_rows(table)) for table in tables)
    return {"profiles": len(made), **agreement(theirs, ours, 500)}


class _Psiblast:
    """One tool's psiblast and its files. BLAST+ writes no profile for a query without hits."""

    def __init__(self, bench: Bench, tool: Tool) -> None:
        self.folder = bench.work / "profiles" / slug(tool.name)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._program = [*([] if isinstance(tool, Blast) else LONGWORD), "psiblast", *tool.mode.split()]
        self._databases = {name: bench.database(tool, name) for name in ("swissprot", "astral", "decoy")}

    def profile(self, place: int) -> Path:
        return self.folder / f"{place}.pssm"

    def build(self, place: int, queries: Sequence[Record]) -> Cost:
        profile = self.profile(place)
        flags: Command = ["-query", write_fasta(profile.with_suffix(".fa"), queries), "-out_pssm", profile]
        return self._run(profile, "swissprot", [*flags, "-num_iterations", "2", "-save_pssm_after_last_round"])

    def search(self, profile: Path, database: str, *flags: str) -> Cost:
        return self._run(profile, database, ["-in_pssm", profile, *flags]) if profile.exists() else Cost(0, 0, 0)

    def joined(self, made: Sequence[Path], database: str) -> Path:
        parts = [profile.with_suffix(f".{database}") for profile in made if profile.exists()]
        (whole := self.folder / f"{database}.tsv").write_bytes(b"".join(map(Path.read_bytes, parts)))
        return whole

    def _run(self, profile: Path, database: str, flags: Command) -> Cost:
        files: Command = ["-db", self._databases[database], "-out", profile.with_suffix(f".{database}")]
        return measure([*self._program, *files, "-num_threads", "1", "-outfmt", "6", *flags])[0]
