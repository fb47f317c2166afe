"""`longword tune`."""

import logging
import math
from pathlib import Path
from typing import Any

import click

from longword.cli.evaluation_flags import PICTURE, OutputFile, chosen_options, program_flags, refuse_given, roc_flags
from longword.cli.search_flags import spelled_flags
from longword.errors import OptionError
from longword.options import resolve
from longword.sequences.programs import ONE_ROUND_PROGRAMS

log = logging.getLogger("longword")

DEFAULT_STATE = "longword-tune.json"


@click.command(short_help="Find the threshold for a wanted sensitivity or search time.")
@click.argument("astral_file", metavar="[ASTRAL]", required=False)
@click.option("-target_roc", type=float, metavar="ROC", help="Find the highest threshold that reaches this ROC.")
@click.option("-baseline", metavar="TABLE", help="Find the highest threshold that reaches the ROC of this table.")
@click.option("-budget", type=float, metavar="SECONDS", help="Find the lowest threshold that is this fast.")
@click.option("-query", metavar="FILE", help="Your queries. With -db, times are those of your own search.")
@click.option("-db", metavar="NAME", help="Your database, or a FASTA file.")
@roc_flags
@click.option(
    "-state", type=OutputFile(), default=DEFAULT_STATE, help=f"Keeps finished points. Default: {DEFAULT_STATE}."
)
@click.option("-plot", type=PICTURE, help="Draw time against ROC, as PNG or SVG.")
@program_flags(*ONE_ROUND_PROGRAMS.values())
def tune(
    astral_file: str | None,
    target_roc: float | None,
    baseline: str | None,
    budget: float | None,
    query: str | None,
    db: str | None,
    n: int,
    folds: str,
    state: Path,
    plot: Path | None,
    program: str | None,
    codon_seed: int,
    **flags: Any,
) -> None:
    """Find the threshold for a word pattern or size and a matrix, and print the flags to use.

    Give one goal: -target_roc or -baseline, with an ASTRAL FASTA file; or -budget, with -query and -db. The first
    threshold tried is -threshold.
    """
    _check_goal(astral_file, target_roc, baseline, budget, query, db)
    if state == Path("-") or (state.exists() and not state.is_file()):
        raise OptionError(f"-state {state} cannot be read back; name a regular file")
    options = chosen_options(program, flags)
    settings = resolve(options)
    if settings.program.iterates:
        raise OptionError("psiblast's rounds are not tuned; tune blastp, and give psiblast the flags that it prints")
    if settings.preset.exhaustive:
        raise OptionError(f"-task {options.task} uses no seeds, so it has no threshold to tune; choose another task")

    from longword.database.reader import files_behind
    from longword.evaluation.astral import read_astral
    from longword.evaluation.roc import DECIMALS, Ranking
    from longword.evaluation.searches import read_workload
    from longword.evaluation.tables import read_evalues
    from longword.evaluation.tuning import Tuner, words_label
    from longword.files.atomic import protect, refuse_overwriting

    if plot:
        refuse_overwriting(plot, [astral_file, baseline, db])
    astral = None if astral_file is None else read_astral(astral_file, folds)
    if astral and baseline is not None:
        target_roc = round(Ranking(astral, read_evalues(baseline), baseline).roc(n).value, DECIMALS)
        if not target_roc:
            raise OptionError(f"{baseline} has a ROC of 0; give a table of the ASTRAL file searched against itself")
        log.info("the target is ROC%d %.5f, from %s", astral.scaled(n), target_roc, baseline)
    own = None if query is None or db is None else read_workload(query, db, settings.program)
    protect(files_behind(own.database) if own else ())
    tuner = Tuner(options, astral, own, n, state, codon_seed)
    chosen = tuner.lowest_within(budget) if budget else tuner.highest_reaching(target_roc or 0)

    if plot and astral:
        from longword.evaluation import plots

        label = f"{words_label(settings.word_pattern)}, {settings.matrix}"
        plots.save(plots.time_against_roc(tuner.points, label, astral.scaled(n), target_roc, budget), plot)
    if chosen is None and budget:
        fastest = tuner.describe(min(tuner.points, key=lambda point: point.seconds))
        raise OptionError(f"no threshold is within {budget:g} s; the fastest was {fastest}; allow more time or threads")
    if chosen is None:
        best = tuner.describe(max(tuner.points, key=lambda point: (point.roc, point.threshold)))
        other = "another -word_size" if settings.program.is_translated else "-task blastp-sensitive"
        raise OptionError(
            f"no threshold reaches a ROC of {target_roc:g}; the best was {best}; lower the target, or try {other}"
        )
    log.info("chose %s; the flags to use are", tuner.describe(chosen))
    pattern = settings.word_pattern
    word = {"word_pattern": pattern} if "0" in pattern else {"word_size": len(pattern)}
    click.echo(spelled_flags(flags | {"word_size": None, "word_pattern": None, **word, "threshold": chosen.threshold}))


def _check_goal(
    astral: str | None, roc: float | None, baseline: str | None, budget: float | None, query: str | None, db: str | None
) -> None:
    if [roc, baseline, budget].count(None) != 2:
        raise OptionError("tuning needs exactly one goal; give -target_roc, -baseline or -budget")
    if roc is not None and not 0 < roc <= 1:
        raise OptionError(f"-target_roc {roc:g} is out of range; use a number above 0 and at most 1, such as 0.09")
    if budget is not None and not 0 < budget < math.inf:
        raise OptionError(f"-budget {budget:g} is out of range; use a number of seconds above 0")
    if (query is None) != (db is None) or (budget and query is None):
        raise OptionError("timing your own search needs its queries and its database; give both -query and -db")
    if astral is None:
        refuse_given(
            ["target_roc", "baseline", "n", "folds", "plot", "codon_seed"], "needs an ASTRAL FASTA file", "name one"
        )
