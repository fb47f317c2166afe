"""Totals of a run, and the record of it."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from typing import Any

from longword.annotation.choice import INFORMATIVE, STATUSES
from longword.annotation.rows import QUERY, AnnotationRow
from longword.annotation.rules import MEASURES
from longword.annotation.searches import AnnotationRequest
from longword.annotation.spool import SpooledQueries
from longword.version import __version__

RECORD_FORMAT = 1
BINS = 20
_WITHOUT_EFFECT = ("options", "preset", "seeder", "num_threads")  # on the results, beyond what the others say
_OF_BLASTN = ("reward", "penalty", "base_scores", "ungapped", "dust", "templates")


class Summary:
    def __init__(self, rows: Iterable[AnnotationRow], databases: Iterable[str]) -> None:
        self.statuses = dict.fromkeys(STATUSES, 0)
        self.hits = dict.fromkeys(databases, 0)
        self.histograms = {measure: [0] * BINS for measure in MEASURES}
        self.reciprocal = self.described = self.kept_titles = self.distant_names = 0
        for row in rows:
            self.statuses[row.status] += 1
            if row.database is not None:
                self._count_hit(row, row.database)

    @property
    def queries(self) -> int:
        return sum(self.statuses.values())

    def _count_hit(self, row: AnnotationRow, database: str) -> None:
        self.hits[database] += 1
        self.reciprocal += bool(row.reciprocal)
        self.distant_names += bool(row.distant) and row.status == INFORMATIVE
        self.described += bool(row.subject_description)
        self.kept_titles += row.description_from == QUERY
        for measure, counts in self.histograms.items():
            counts[min(int(getattr(row, measure) * BINS / 100), BINS - 1)] += 1


def run_record(
    request: AnnotationRequest, queries: SpooledQueries, summary: Summary, files: Sequence[str]
) -> dict[str, Any]:
    """Build the contents of run.json, none of which depend on when, where or with what resources the run was made."""
    search = {name: value for name, value in vars(request.settings).items() if name not in _WITHOUT_EFFECT + _OF_BLASTN}
    steps = {"reciprocal": request.reciprocal, "screened": search.pop("screen")}
    return {
        "format": "longword annotate",
        "format_version": RECORD_FORMAT,
        "longword_version": __version__,
        "program": request.settings.program.name,
        "query": {
            "name": request.query_name,
            "sequences": len(queries),
            "letters": queries.letters,
            "fingerprint": queries.fingerprint,
        },
        "databases": [
            {
                "name": name,
                "title": database.title,
                "sequences": database.size,
                "letters": database.residues,
                "fingerprint": database.fingerprint,
                "rows": summary.hits[name],
            }
            for name, database in request.databases.items()
        ],
        "options": {**dataclasses.asdict(request.rules), **steps, **search, **request.limits},
        "counts": summary.statuses | ({"reciprocal": summary.reciprocal} if request.reciprocal else {}),
        "files": list(files),
    }


def record_bytes(record: dict[str, Any]) -> bytes:
    return f"{json.dumps(record, indent=2, ensure_ascii=False)}\n".encode(errors="replace")
