"""`longword roc`."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from longword.cli.evaluation_flags import PICTURE, OutputFile, chosen_options, program_flags, refuse_given, roc_flags
from longword.evaluation.defaults import UNITS, Resampling
from longword.options import Settings, resolve
from longword.sequences.programs import PROTEIN_PROGRAMS

if TYPE_CHECKING:
    from longword.sequences.packed import Record

_USUAL = Resampling()


@click.command(short_help="Measure sensitivity (ROC) and false positives on ASTRAL.")
@click.argument("astral_file", metavar="ASTRAL")
@click.argument("tables", nargs=-1, metavar="[TABLE]...")
@click.option("-search", is_flag=True, help="Run a search as well as scoring the tables.")
@roc_flags
@click.option("-sample", type=click.IntRange(1), default=1, metavar="N", help="Take only every Nth of those queries.")
@click.option("-profile_db", metavar="NAME", help="Run psiblast's rounds here, then search ASTRAL with the profiles.")
@click.option("-resample", type=click.Choice(UNITS), default=_USUAL.unit, help=f"Default: {_USUAL.unit}.")
@click.option(
    "-replicates",
    type=click.IntRange(10, 10**6),
    default=_USUAL.replicates,
    metavar="N",
    help=f"Of the bootstrap. Default: {_USUAL.replicates}.",
)
@click.option("-seed", type=click.IntRange(0), default=_USUAL.seed, metavar="N", help="Of the bootstrap. Default: 0.")
@click.option("-decoys", is_flag=True, help="Also count the search's hits to reversed sequences.")
@click.option("-decoy_source", metavar="FILE", help="The proteins to reverse. Default: ASTRAL.")
@click.option("-decoy_queries", metavar="FILE", help="The queries of the decoy search. Default: ASTRAL's.")
@click.option(
    "-json", "json_file", type=OutputFile(), help="Write the figures as JSON; - prints it in place of the table."
)
@click.option("-plot", type=PICTURE, help="Draw the curves, as PNG or SVG.")
@program_flags(*PROTEIN_PROGRAMS.values())
def roc(
    astral_file: str,
    tables: tuple[str, ...],
    search: bool,
    n: int,
    folds: str,
    sample: int,
    profile_db: str | None,
    resample: str,
    replicates: int,
    seed: int,
    decoys: bool,
    decoy_source: str | None,
    decoy_queries: str | None,
    json_file: Path | None,
    plot: Path | None,
    program: str | None,
    codon_seed: int,
    **flags: Any,
) -> None:
    """Score searches of an ASTRAL FASTA file against itself by their SCOP superfamilies.

    Each TABLE is a search in 12 columns, from any tool; later ones are tested against the first. With no TABLE,
    Longword runs the search.
    """
    search = search or not tables
    if not search:
        refuse_given(
            ["decoys", "profile_db", "program", "codon_seed", *flags],
            "is for Longword's own search, not for tables",
            "add -search",
        )
    if not decoys:
        refuse_given(["decoy_source", "decoy_queries"], "is for the decoy search", "add -decoys")
    program = program or ("psiblast" if profile_db and not flags["task"] else None)
    settings = resolve(chosen_options(program, flags)) if search else None
    if settings and not settings.program.iterates:
        refuse_given(["profile_db"], "is for psiblast", "give one of its tasks")

    from longword.evaluation.astral import read_astral, read_proteins
    from longword.evaluation.roc import Ranking
    from longword.evaluation.summary import as_text, summarise
    from longword.evaluation.tables import read_evalues
    from longword.files.atomic import open_output, refuse_overwriting

    for output in filter(None, (json_file, plot)):
        refuse_overwriting(output, [astral_file, *tables, profile_db])
    astral = read_astral(astral_file, folds, sample)
    rankings = [Ranking(astral, read_evalues(table), table) for table in tables]
    decoy_summary = {}
    if settings:
        from longword.evaluation.searches import DECOY_CUTOFFS, among_proteins, count_pairs, reverse, search_evalues

        as_queries, settings = _profiling(profile_db, settings)
        if decoys:
            queries = read_proteins(decoy_queries) if decoy_queries else astral.queries
            subjects = list(reverse(read_proteins(decoy_source) if decoy_source else astral.records))
            workload = among_proteins(as_queries(queries), subjects, settings, codon_seed)
            found = search_evalues(workload, replace(settings, evalue=max(DECOY_CUTOFFS)))
            decoy_summary["decoys"] = {"queries": len(queries), "subjects": len(subjects), "pairs": count_pairs(found)}
        evalues = search_evalues(
            among_proteins(as_queries(astral.queries), astral.records, settings, codon_seed), settings
        )
        rankings.append(Ranking(astral, evalues, "longword"))

    summary = summarise(rankings, n, Resampling(resample, replicates, seed)) | decoy_summary
    if json_file != Path("-"):
        click.echo(as_text(summary))
    if json_file:
        with open_output(json_file) as file:
            file.write(json.dumps(summary, indent=1).encode() + b"\n")
    if plot:
        from longword.evaluation import plots

        plots.save(plots.roc_curves(rankings, n), plot)


def _profiling(name: str | None, settings: Settings) -> tuple[Callable[[list["Record"]], list["Record"]], Settings]:
    """Return the function that turns proteins into the measured search's queries, and that search's settings."""
    if name is None:
        return list, settings
    from longword.database.reader import files_behind, open_database
    from longword.evaluation.searches import Workload, profiles_from
    from longword.files.atomic import protect
    from longword.options.protein import for_profiles

    database, once = open_database(name, settings.program), for_profiles(replace(settings, num_iterations=1))
    protect(files_behind(database))
    return lambda queries: profiles_from(Workload(queries, database), settings), once
