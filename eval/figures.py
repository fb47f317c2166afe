"""The results file as the Markdown that the docs show: tables, and single figures for their sentences."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

from eval.results import Figures

RECALL = "recall@1e-05"
BLAST, LONGWORD = "BLAST+", "Longword"
FAST = "Longword -task blastp-fast"
SCREENED = f"{FAST} -screen"
DIAMOND, VERY_SENSITIVE, MMSEQS = "DIAMOND default", "DIAMOND very-sensitive", "MMseqs2 -s 7.5"
FAMILIES = (LONGWORD, BLAST, "DIAMOND", "MMseqs2")

_NUCLEOTIDE = {
    "reads": "100,000 reads against 71 Mb",
    "long": "5,000 reads of up to 4 kb against 71 Mb",
    "probes25": "4,000 probes of 25 bases, `-task blastn`",
    "probes70": "4,000 probes of 70 bases, `-task blastn`",
    "noisy500": "one read of 500 kb with 5% errors, against a genome",
    "ani": "1,000 pieces of 1 kb against another strain, as for average nucleotide identity",
    "species": "the same against another genus, `-task dc-megablast`",
}
_PIPELINES = {
    "prokka": "the products of *E. coli*'s genes",
    "proteinortho": "the orthologues of its example's genes",
    "kaptive": "the cells of its example's table",
    "kleborate": "the same, for two genomes",
}


def number(value: float, digits: int = 3) -> str:
    """Round to so many significant digits, and write without an exponent."""
    places = digits - 1 - math.floor(math.log10(value)) if value else 0
    return f"{round(value, places):,.{max(places, 0)}f}"


def times(more: float, less: float) -> str:
    return f"{number(more / less, 2)}×"


def percent(share: float | None) -> str:
    """Write a share as a percentage, never rounded up to 100%."""
    return "n/a" if share is None else "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def seconds(run: Figures) -> str:
    return number(run["cpu_seconds"]) + "\\*" * ("scaled_from" in run)


def speed(runs: Figures, tool: str = LONGWORD, peer: str = BLAST) -> str:
    return times(runs[peer]["cpu_seconds"], runs[tool]["cpu_seconds"])


def label(tool: str) -> str:
    family, _, mode = tool.partition(" ")
    if family == "DIAMOND":
        return "DIAMOND" if mode == "default" else f"DIAMOND `--{mode}`"
    return f"{family} `{mode.removeprefix('-task ')}`" if mode else family


def by_family(runs: Figures, key: str) -> list[str]:
    return sorted(runs, key=lambda tool: (FAMILIES.index(tool.split()[0]), runs[tool].get(key, 1)))


def table(header: str, rows: Iterable[Sequence[str]], texts: int = 1) -> str:
    """Lay out a Markdown table. `header` has semicolons between its cells. The first `texts` columns are text."""
    titles = header.split("; ")
    rule = ["---"] * texts + ["---:"] * (len(titles) - texts)
    return "".join(f"\n| {' | '.join(row)} |" for row in (titles, rule, *rows)).join(("\n", "\n\n"))


def crossing(batches: Figures, tool: str, peer: str) -> str:
    """Estimate the number of queries from which `peer` is faster, if both times are linear between two sizes."""
    leads = [(int(n), runs[peer]["cpu_seconds"] - runs[tool]["cpu_seconds"]) for n, runs in batches.items()]
    for (low, ahead), (high, behind) in pairwise(leads):
        if ahead > 0 >= behind:
            return f"about {number(low + (high - low) * ahead / (ahead - behind), 1)}"
    return f"over {leads[-1][0]:,}" if leads[-1][1] > 0 else "1"


def _modes(parts: Figures, tools: Sequence[str] = ()) -> str:
    runs = parts["modes"]["bulk"]
    rows = (
        [label(tool), seconds(run), speed(runs, tool), percent(run.get(RECALL, 1)), number(run["peak_mb"])]
        for tool in tools or by_family(runs, "cpu_seconds")
        for run in [runs[tool]]
    )
    return table("tool; CPU seconds; speed; share of BLAST+'s hits; peak MB", rows)


def _batches(parts: Figures) -> str:
    sizes = parts["batches"]
    rows = (
        [label(tool), *(seconds(runs[tool]) for runs in sizes.values())]
        for tool in by_family(sizes[max(sizes, key=int)], "cpu_seconds")
    )
    return table("; ".join(["CPU seconds for so many queries", *(f"{int(size):,}" for size in sizes)]), rows)


def _nucleotide(parts: Figures) -> str:
    rows = (
        [
            _NUCLEOTIDE[name],
            *(seconds(runs[tool]) for tool in (BLAST, LONGWORD)),
            speed(runs),
            *(percent(runs[LONGWORD][share]) for share in ("recall_all", "same_hsps")),
        ]
        for name, runs in parts["nucleotide"].items()
    )
    return table("search; BLAST+, s; Longword, s; speed; BLAST+'s pairs found; its alignments with the same ends", rows)


def _small(parts: Figures) -> str:
    rows = (
        [name, seconds(runs[BLAST]), seconds(runs[LONGWORD]), speed(runs), percent(runs[LONGWORD]["recall@0.05"])]
        for name, runs in parts["small"].items()
    )
    return table("search, with `-subject`; BLAST+, s; Longword, s; speed; recall at E ≤ 0.05", rows)


def _translated(parts: Figures) -> str:
    rows = (
        [
            *(f"`{program}`", label(tool), seconds(run), speed(runs, tool)),
            *(percent(run.get(share, 1)) for share in (RECALL, "bits_within_2%")),
        ]
        for program, runs in parts["translated"].items()
        for tool, run in runs.items()
    )
    return table("program; tool; CPU seconds; speed; recall; bit scores within 2%", rows, 2)


def _decoys(run: Figures) -> list[str]:
    return [f"{run[f'decoys@{cutoff}']:,}" for cutoff in ("0.001", "1")]


def _sensitivity(parts: Figures) -> str:
    scop, decoy = (parts["sensitivity"][name] for name in ("scop", "decoy"))
    rows = ([label(tool), f"{scop[tool]['roc']:.4f}", *_decoys(decoy[tool])] for tool in by_family(scop, "roc"))
    return table("tool; ROC10000; decoys at E ≤ 0.001; at E ≤ 1", rows)


def _profiles(parts: Figures) -> str:
    runs = parts["profiles"]["astral"]
    rows = (
        [label(tool), seconds(run), speed(runs, tool), f"{run['roc']:.4f}", *_decoys(run)] for tool, run in runs.items()
    )
    return table("`psiblast`; CPU seconds; speed; ROC; decoys at E ≤ 0.001; at E ≤ 1", rows)


def _screen(parts: Figures) -> str:
    rows = (
        [name.removeprefix("top "), seconds(plain), seconds(screened), percent(screened["same_list"])]
        for name, runs in parts["screen"].items()
        for plain, screened in [runs.values()]
    )
    return table("`-max_target_seqs`; CPU seconds; with `-screen`; lists that stay the same", rows)


def _seeders(parts: Figures) -> str:
    def rows() -> Iterator[list[str]]:
        for tool, run in parts["seeders"]["reads"].items():
            kind, probes = tool.split()[-1], parts["seeders"]["probes25"].get(tool)
            built = parts["databases"]["genomes"][LONGWORD if kind == "scan" else f"{LONGWORD} {kind}"]
            searches = seconds(run), seconds(probes) if probes else "words too short"
            yield [f"`{kind}`", seconds(built), number(built["size_mb"]), *searches]

    return table("`-seeder`; building 71 Mb, s; MB on disk; the 100,000 reads, s; the probes of 25, s", rows())


def _annotate(parts: Figures) -> str:
    names = {"uniprot20k": "20,000 UniProt proteins", "swissprot-titled": "Swiss-Prot, with borrowed titles"}
    rows = (
        [
            *(names[database], "none" if way == "default" else f"`{way}`"),
            *(number(run[key]) for key in ("wall_seconds", "peak_mb")),
            *(f"{run[key]:,}" for key in ("informative", "not_top", "changed")),
        ]
        for database, runs in parts["annotate"].items()
        for way, run in runs.items()
    )
    return table(
        "database; flags; wall seconds; peak MB; named; not after the top hit; rows that the flags change", rows, 2
    )


def _pipelines(parts: Figures) -> str:
    rows = (
        [
            *(name, answer, *(number(run[tool]["wall_seconds"]) for tool in (BLAST, LONGWORD))),
            f"{run['same']:,} of {run['answers']:,}",
        ]
        for name, answer in _PIPELINES.items()
        for run in [parts["pipelines"][name]["both"]]
    )
    return table("pipeline; its answers; BLAST+, s; `longword run`, s; the same answers", rows, 2)


def _calls(parts: Figures) -> str:
    rows = (
        [name, *(number(1000 * each, 2) for each in call["wall_seconds"].values())]
        for name, call in parts["calls"].items()
    )
    return table("one call, in milliseconds; BLAST+; under `longword run`; `longword` directly", rows)


def _differential(parts: Figures) -> str:
    rows = (
        [kind, *(f"{counts.get(key, 0):,}" for key in ("draws", "pairs", "lost", "gained"))]
        for kind, counts in parts["differential"]["astral"][LONGWORD].items()
    )
    return table("program and database; searches; BLAST+'s pairs; lost; gained", rows)


def _databases(parts: Figures) -> str:
    built = parts["databases"]["swissprot"]
    rows = ([tool, seconds(built[tool]), number(built[tool]["size_mb"])] for tool in FAMILIES if tool in built)
    return table("Swiss-Prot's database; CPU seconds to build; MB on disk", rows)


def _stages(parts: Figures) -> str:
    stages = parts["modes"]["bulk"][LONGWORD]["stages"]
    rows = (
        [name, number(stage["count"]), number(stage["seconds"], 2)]
        for name, stage in stages.items()
        if stage.get("seconds", 0) >= 0.1
    )
    return table("stage; what it passes on; CPU seconds", rows)


def _words(parts: Figures) -> str:
    rows = (
        [
            "spaced" if tool == LONGWORD else f"{tool.split()[-1]} letters",
            *(
                number(run["stages"]["seeds"]["count"] / 1e6),
                seconds(run),
                f"{parts['words']['scop'][tool]['roc']:.4f}",
            ),
        ]
        for tool, run in parts["words"]["mid"].items()
    )
    return table("word; million seeds; CPU seconds; ROC10000 on ASTRAL", rows)


def _matrices(parts: Figures) -> str:
    names = sorted(parts["matrices"], key=lambda name: (name[0], len(name), name))
    rows = ([tool, *(f"{parts['matrices'][name][tool]['roc']:.4f}" for name in names)] for tool in (BLAST, LONGWORD))
    return table("; ".join(["tool", *names]), rows)


TABLES: dict[str, Callable[[Figures], str]] = {
    "headline": lambda parts: _modes(parts, (BLAST, LONGWORD, FAST, VERY_SENSITIVE, DIAMOND, MMSEQS)),
    "modes": _modes,
    "batches": _batches,
    "screen": _screen,
    "small": _small,
    "translated": _translated,
    "nucleotide": _nucleotide,
    "seeders": _seeders,
    "sensitivity": _sensitivity,
    "profiles": _profiles,
    "annotate": _annotate,
    "pipelines": _pipelines,
    "calls": _calls,
    "differential": _differential,
    "databases": _databases,
    "stages": _stages,
    "words": _words,
    "matrices": _matrices,
}


def single_figures(content: Figures) -> dict[str, str]:
    parts = content["figures"]
    bulk, batches, costs = parts["modes"]["bulk"], parts["batches"], parts["costs"]
    built, largest = parts["databases"]["swissprot"], batches[max(batches, key=int)]
    annotated, shared = parts["annotate"]["swissprot-titled"]["default"], parts["profiles"]["same profiles"][LONGWORD]
    unmasked, masked = parts["masks"]["reads"].values()
    one_thread, two_threads = (run["wall_seconds"] for run in costs["mid"].values())
    simd = {"avx2": "AVX2", "avx512": "AVX-512"}.get(content["machine"]["simd"], "no vector instructions")
    return {
        "cpu": f"{content['machine']['cpu']} with {simd}",
        "commit": f"`{content['commit']}`",
        "peers": ", ".join(f"{tool} {content['tools'][tool].split('+')[0]}" for tool in FAMILIES[1:]),
        "minutes": f"{round(sum(content['seconds'].values()) / 60)} minutes",
        "swissprot": f"{annotated['subjects']:,} entries and {annotated['residues'] / 1e6:.0f} million residues",
        "astral": f"{content['astral']['domains']:,}",
        "bits": percent(bulk[LONGWORD]["bits_within_2%"]),
        "ends": percent(bulk[LONGWORD]["same_hsps"]),
        "memory": times(bulk[LONGWORD]["peak_mb"], bulk[BLAST]["peak_mb"]),
        "disk": times(built[LONGWORD]["size_mb"], built[BLAST]["size_mb"]),
        "very-sensitive-from": crossing(batches, LONGWORD, VERY_SENSITIVE),
        "diamond-from": crossing(batches, LONGWORD, DIAMOND),
        "screened-speed": speed(largest, SCREENED, VERY_SENSITIVE),
        "start": f"{number(next(iter(parts['small'].values()))[LONGWORD]['cpu_seconds'], 1)} s",
        **{f"{program}-speed": speed(runs) for program, runs in parts["translated"].items()},
        "reads-speed": speed(parts["nucleotide"]["reads"]),
        "psiblast-speed": speed(parts["profiles"]["astral"]),
        "profile-queries": str(parts["profiles"]["astral"][BLAST]["queries"]),
        "profile-recall": percent(shared[RECALL]),
        "profile-bits": percent(shared["bits_within_2%"]),
        "window-speed": times(unmasked["cpu_seconds"], masked["cpu_seconds"]),
        **{
            f"{mask}-agreement": percent(bases["both"] / (bases[BLAST] + bases[LONGWORD] - bases["both"]))
            for mask, bases in parts["masks"]["chrx"].items()
        },
        "threads": times(one_thread, two_threads),
        **{f"batch-{name}": times(run["loop"], run["batch"]) for name, run in costs["python"].items()},
        **{name: f"{number(run['wall_seconds'], 2)} s" for name, run in costs["empty cache"].items()},
        "nr": f"{number(costs['nr']['open']['wall_seconds'], 2)} s and {number(costs['nr']['open']['peak_mb'])} MB",
        "million": number(
            annotated["cpu_seconds"] / annotated["queries"] * 1e6 * 66e9 / annotated["residues"] / 3600, 1
        ),
    }
