"""Times Longword beside its peers and scores their agreement: python -m eval.compare --help"""

import shlex
from pathlib import Path

import click

from eval import markdown, options
from eval.bench import Bench
from eval.checks import CHECKS, run_check
from eval.inputs import Inputs
from eval.results import Results
from eval.tools import PEERS, Longword, Tool
from eval.workloads import WORKLOADS, Workload
from longword.errors import OptionError
from longword.evaluation.flags import refuse_given
from longword.options.fields import TASKS
from longword.presets import PRESETS
from longword.sequences.programs import ONE_ROUND_PROGRAMS

# The flags of each. They run in this order, because the lists of screen are compared with those of plain.
_VARIANTS = {"plain": [], "two-threads": ["-num_threads", "2"], "avx2": [], "screen": ["-screen"]}


@click.command(context_settings=options.SETTINGS)
@click.argument("workloads", nargs=-1, type=click.Choice(list(WORKLOADS)))
@options.names_option("-peers", PEERS, ",".join(ONE_ROUND_PROGRAMS))
@options.names_option("-tasks", TASKS, ",".join(ONE_ROUND_PROGRAMS))
@options.names_option("-variants", _VARIANTS, "plain")
@click.option("-flags", default="", help='More flags for Longword, as one string: "-word_size 7".')
@options.names_option("-checks", CHECKS, "none")
@click.option("-astral", type=options.FILE, help="The ASTRAL FASTA file, for scop.")
@options.sample_option
@options.reference_option
@options.results_option
@options.folder_option
def compare(
    workloads: tuple[str, ...],
    peers: list[str],
    tasks: list[str],
    variants: list[str],
    flags: str,
    checks: list[str],
    astral: Path | None,
    sample: int,
    reference: Path | None,
    results: Path,
    folder: Path,
) -> None:
    """Run each peer, and each variant of each Longword task, on each workload that it suits.

    The figures print as Markdown. With no workload, only the checks run, and the whole results file is printed.
    """
    tools: list[Tool] = [tool for name, tool in PEERS.items() if name in peers]  # BLAST+ first: it is the reference
    tools += [_longword(task, variant, flags) for task in tasks for variant in _VARIANTS if variant in variants]
    bench = Bench(Inputs(folder, astral), Results(results), reference)
    runs = [(WORKLOADS[name], tool) for name in workloads for tool in tools if tool.suits(WORKLOADS[name])]
    if workloads:
        _refuse_unmatched(workloads, peers, tasks, runs)
        tools = [tool for _, tool in runs]
    _refuse_idle_flags(workloads, tools, flags, astral, sample, reference)
    # Find what is missing before the first long search.
    for tool in tools if workloads else []:
        tool.version()
    for name in workloads:
        bench.inputs.path(WORKLOADS[name].database)

    measured = {(workload.name, tool.name): bench.measure(tool, workload, sample) for workload, tool in runs}
    for check in checks:
        bench.results.record("checks", check, "longword", run_check(check, bench, measured))
    click.echo(markdown.report(bench.results.read(), workloads or WORKLOADS))


def _longword(task: str, variant: str, flags: str) -> Longword:
    try:
        words = shlex.split(flags)
    except ValueError:
        raise OptionError(f"-flags {flags} has an unclosed quotation; close it") from None
    return Longword([*words, *_VARIANTS[variant]], task, variant == "avx2")


def _refuse_unmatched(
    workloads: tuple[str, ...], peers: list[str], tasks: list[str], runs: list[tuple[Workload, Tool]]
) -> None:
    for peer in peers:
        if not any(tool is PEERS[peer] for _, tool in runs):
            refuse_given(["peers"], f"names {peer}, which suits none of these workloads", "remove it")
    for task in tasks:
        if not any(WORKLOADS[name].program == PRESETS[task].program.name for name in workloads):
            refuse_given(["tasks"], f"names {task}, which suits none of these workloads", "remove it")
    for name in workloads:
        if not any(workload.name == name for workload, _ in runs):
            raise OptionError(f"no tool would run on {name}; add {WORKLOADS[name].program} to -tasks")


def _refuse_idle_flags(
    workloads: tuple[str, ...], tools: list[Tool], flags: str, astral: Path | None, sample: int, reference: Path | None
) -> None:
    if not workloads:
        refuse_given(("peers", "tasks", "variants", "flags"), "needs a workload", "name one")
    if flags and not any(isinstance(tool, Longword) for tool in tools):
        raise OptionError("-flags is for Longword, which does not run; name a task, or drop the flag")
    if astral and "scop" not in workloads:
        raise OptionError("-astral is only for scop; add that workload, or drop the flag")
    if sample > 1 and not (any(tool.linear for tool in tools) and set(workloads) - {"one"}):
        raise OptionError("-sample is only for BLAST+ and ssearch, on workloads other than one; drop the flag")
    if reference and not reference.is_dir() and len(workloads) != 1:
        raise OptionError("a -reference file is the table of one workload; name one, or give a folder of tables")


if __name__ == "__main__":
    options.run_command(compare)
