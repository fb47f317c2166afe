from pathlib import Path

import pytest

from tests.cli.annotate.samples import QUERIES, SUBJECTS, write_fasta


@pytest.fixture
def run(longword):
    write_fasta("db.fa", SUBJECTS)
    Path("q.fa").write_text(QUERIES)

    def run_annotate(*flags, query="q.fa", db="db.fa", out="out", code=0):
        outcome = longword("annotate", "-query", query, "-db", db, "-out", out, *flags)
        assert (outcome.code, outcome.out) == (code, ""), outcome.err
        return outcome

    return run_annotate
