from pathlib import Path

import pytest

from tests.cli.diamond.conftest import cells
from tests.cli.diamond.test_launcher import STD, search
from tests.taxa import TAXONOMY_OPTIONS, needs_diamond, real_diamond

pytestmark = needs_diamond

UNADJUSTED = "--masking 0 --comp-based-stats 0"
SHARED = (
    f"{STD} qlen slen sallseqid stitle salltitles qtitle score nident positive gaps ppos qframe qstrand qcovhsp scovhsp"
)
SHARED += " staxids sscinames slineages sgenus sdomain qnum snum hspnum full_qseq full_sseq qqual full_qqual qseq"


def test_our_database_is_theirs_but_for_its_hash(diamond):
    real_diamond("makedb", "--in", "db.fa", "-d", "theirs", *TAXONOMY_OPTIONS)
    ours, theirs = (Path(name).read_bytes() for name in ("db.dmnd", "theirs.dmnd"))
    assert ours[:48] == theirs[:48] and len(ours) == len(theirs)
    assert all(our == their or our == their & 0x7F for our, their in zip(ours[64:], theirs[64:], strict=True))
    assert diamond("dbinfo", "-d", "theirs").out == real_diamond("dbinfo", "-d", "db")


@pytest.mark.parametrize(
    "line",
    [
        f"blastp {UNADJUSTED} -f 6 {SHARED} sseq cigar btop qseq_gapped sseq_gapped approx_pident corrected_bitscore "
        "normalized_bitscore normalized_bitscore_query normalized_nident",
        f"blastp {UNADJUSTED} --top 8 --id 90 --subject-cover 99 -f 103",
        f"blastp {UNADJUSTED} --min-score 240 --taxonlist 561 -f 6 qseqid sseqid snum",
        f"blastp {UNADJUSTED} --taxon-exclude 561 -f 6 qseqid sseqid",
        f"blastp {UNADJUSTED} -f 102 --include-lineage",
        f"blastp {UNADJUSTED} -f 102 --top 3",
        f"blastp {UNADJUSTED} -f 102 --min-score 50",
        f"blastx --masking 0 --long-reads -f 6 {SHARED}",
        "blastx --masking 0 -F 15 -k 2 -f 103",
        "blastx --masking 0 --long-reads -f 102",
    ],
    ids=lambda line: line[:60],
)
def test_the_same_scores_give_the_same_lines(diamond, line):
    def aligned(rows):  # DIAMOND leaves out some of the queries without hits
        return sorted(row for row in rows if row[0] != "qΩ12" and row[1] != "4" and row[1:3] != ["0", "0"])

    theirs = [row.split("\t") for row in real_diamond(*search(f"{line} -p 1")).splitlines()]
    assert aligned(cells(diamond(*search(line)))) == aligned(theirs) != []
