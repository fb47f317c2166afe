"""`python -m eval.annotate`: annotate's top subjects beside blastp's, and its reading of UniProt's titles."""

import csv
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import click

from eval.inputs import Inputs
from eval.options import FILE, SETTINGS, folder_option, run_command
from eval.process import LONGWORD, require, run
from longword.annotation.folder import TABLE
from longword.annotation.informative import is_informative
from longword.annotation.locus_tags import gene_symbol
from longword.annotation.rules import DEFAULT_EVALUE, Rules
from longword.annotation.titles import parse_title
from longword.evaluation.tables import Row, read_rows

TIE = 0.01
Table = list[dict[str, str]]


def top_agreement(rows: Table, reference: Iterable[Row]) -> dict[str, int]:
    """Ties are judged by blastp's scores of both subjects, so a subject that it does not list is no tie."""
    scores: dict[str, dict[str, float]] = defaultdict(dict)
    for (query, subject), _, bits, _ in reference:
        scores[query][subject] = max(bits, scores[query].get(subject, 0))
    tops = {row["query"]: row["top_subject"] for row in rows if row["top_subject"]}
    firsts = {query: next(iter(subjects)) for query, subjects in scores.items()}
    return {
        "queries with a hit in either program": len(tops.keys() | firsts.keys()),
        "top subject is blastp's": sum(tops.get(query) == first for query, first in firsts.items()),
        "top subject is blastp's, or within 1% of its bit score": sum(
            scores[query].get(tops.get(query, ""), 0) >= (1 - TIE) * scores[query][first]
            for query, first in firsts.items()
        ),
    }


def title_parsing(titles: list[str]) -> dict[str, int]:
    """A title is read rightly if its fields, put back in UniProt's order, spell it, but for a locus tag."""
    rebuilt = genes = uninformative = 0
    for title in titles:
        identifier, text = title.split(None, 1)
        name = parse_title(identifier, text)
        spelled = f"{name.description} OS={name.organism}" + f" GN={name.gene}" * bool(name.gene)
        wanted = re.sub(r" \(Fragments?\)(?= OS=)", "", " ".join(text.split())).rpartition(" PE=")[0]
        before, _, gene = wanted.partition(" GN=")
        wanted = wanted if gene_symbol(gene) else before
        rebuilt += spelled == wanted and " GN=" not in name.organism
        genes += bool(name.gene)
        uninformative += not is_informative(name.description)
    return {
        "titles": len(titles),
        "titles that their fields spell": rebuilt,
        "titles with GN=": sum(" GN=" in title for title in titles),
        "genes that are no locus tags": genes,
        "titles judged uninformative": uninformative,
    }


def hit_preference(rows: Table, plain: Table) -> dict[str, int]:
    """`plain` has the first hit that passes the cutoffs, or a tie, as `-near_equal 0` gives it."""
    pairs = [(row, first) for row, first in zip(rows, plain, strict=True) if row["subject"] != first["subject"]]
    return {
        "queries with a hit that passes the cutoffs": sum(bool(row["subject"]) for row in rows),
        "uninformative with -near_equal 0": sum(row["status"] == "uninformative" for row in plain),
        "renamed by default": len(pairs),
        "renamed from uninformative to informative, within the margin, keeping top_subject": sum(
            (first["status"], row["status"]) == ("uninformative", "informative")
            and float(row["bitscore"]) >= Rules().least_rival(float(first["bitscore"])) - 0.1  # they are rounded
            and row["top_subject"] == first["top_subject"]
            for row, first in pairs
        ),
    }


def _annotate(queries: Path, database: str | Path, out: str, *flags: str) -> Table:
    run([*LONGWORD, "annotate", "-query", queries, "-db", database, "-out", out, *flags])
    with Path(out, TABLE).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _show(heading: str, figures: dict[str, int]) -> None:
    click.echo(
        "\n".join([f"| {heading} | count |", "|---|---|", *(f"| {k} | {v:,} |" for k, v in figures.items()), ""])
    )


@click.command(context_settings=SETTINGS)
@folder_option
@click.option("-db", help="A database made from swissprot.fa.  [default: that file]")
@click.option("-reference", type=FILE, help="blastp's table of ecoli200 at E <= 1e-5.  [default: run blastp]")
def annotate(folder: Path, db: str | None, reference: Path | None) -> None:
    """Check annotate's top subjects on Swiss-Prot, and its titles and choices on 20,000 UniProt proteins."""
    inputs = Inputs(folder)
    ecoli, uniprot = inputs.path("ecoli200"), inputs.path("uniprot20k")
    with tempfile.TemporaryDirectory() as out:
        if reference is None:
            require("blastp", "ncbi-blast+")
            reference, made = Path(out, "blastp.tsv"), Path(out, "swissprot")
            run(["makeblastdb", "-in", inputs.path("swissprot"), "-dbtype", "prot", "-out", made])
            flags = ["-evalue", str(DEFAULT_EVALUE), "-outfmt", "6"]
            run(["blastp", "-query", ecoli, "-db", made, "-out", reference, *flags])
        rows = _annotate(ecoli, db or inputs.path("swissprot"), out)
        _show("ecoli200 against Swiss-Prot", top_agreement(rows, read_rows(reference)))
        _show("uniprot20k", title_parsing([record.title for record in inputs.records("uniprot20k")]))
        tables = (_annotate(inputs.path("uniprot500"), uniprot, out, *flags) for flags in ([], ["-near_equal", "0"]))
        _show("uniprot500 against uniprot20k", hit_preference(*tables))


if __name__ == "__main__":
    run_command(annotate)
