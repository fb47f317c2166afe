"""The part that measures `longword annotate`, on E. coli's proteome and two threads."""

import csv
import functools
import json
from pathlib import Path

from eval.bench import Bench, summary
from eval.process import LONGWORD, Command, measure
from eval.results import Figures
from eval.tools import Longword, slug
from longword.annotation.folder import RECORD, TABLE

_DEFAULT = "default"
_SCREENED = ("-screen", "-screen -max_memory 1G", "-screen -resume")


def annotate(bench: Bench) -> None:
    """Time `annotate` on UniProt's proteins, and on Swiss-Prot's, whose borrowed titles give work but wrong names."""
    for database, ways in (("uniprot20k", [_DEFAULT]), ("swissprot-titled", [_DEFAULT, *_SCREENED])):
        for way in ways:
            bench.once(database, way, functools.partial(_run, bench, database, way))
    bench.require_same("swissprot-titled", _SCREENED)


def _run(bench: Bench, database: str, way: str) -> Figures:
    """Measure one run of `annotate`. `changed` counts the rows that differ from the default run's."""
    out, default = (bench.work / "annotated" / database / slug(name) for name in (way, _DEFAULT))
    files: Command = ["-query", bench.inputs.path("ecoli"), "-db", bench.database(Longword(), database), "-out", out]
    cost, _ = measure([*LONGWORD, "annotate", *files, "-num_threads", "2", *([] if out == default else way.split())])
    if not default.exists():  # a run was resumed without its folder
        _run(bench, database, _DEFAULT)
    rows = table_rows(out)
    record = json.loads((out / RECORD).read_bytes())
    return {
        **cost.figures(),
        **summary(out / TABLE),
        **record["counts"],
        "queries": len(rows),
        "subjects": record["databases"][0]["sequences"],
        "residues": record["databases"][0]["letters"],
        "not_top": sum(row["status"] == "informative" and row["subject"] != row["top_subject"] for row in rows),
        "changed": sum(row != other for row, other in zip(rows, table_rows(default), strict=True)),
    }


def table_rows(folder: Path) -> list[dict[str, str]]:
    with (folder / TABLE).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))
