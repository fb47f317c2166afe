"""Masks of subjects, with seeds and without."""

import numpy as np
import pytest

from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import decode
from tests.blast_oracle import needs_blast
from tests.proteins import random_protein
from tests.report.blast_reports import output_of
from tests.search.protein.test_translated import gene, minus

pytestmark = pytest.mark.usefixtures("either_effort")
PROGRAMS = ["blastp", "blastx", "tblastn"]
COLUMNS = "6 sseqid qstart qend sstart send score nident"


@pytest.fixture(params=PROGRAMS)
def search(request, longword, tmp_path):
    """Three copies of the query: `none`, `part` and `all` of them is in lower case."""
    program, rng = request.param, np.random.default_rng(0)
    protein = random_protein(rng, 120, odd_letters=0)
    (tmp_path / "q.fa").write_text(f">q\n{gene(rng, protein) if program == 'blastx' else decode(protein)}\n")
    text, step = (minus(gene(rng, protein)), 3) if program == "tblastn" else (decode(protein), 1)
    part = text[: 50 * step] + text[50 * step : 70 * step].lower() + text[70 * step :]
    (tmp_path / "s.fa").write_text(f">none\n{text}\n>part\n{part}\n>all\n{text.lower()}\n")

    def rows(*flags, tool=lambda *command: longword(*command).out):
        table = tool(program, "-query", "q.fa", "-evalue", "1e-5", "-outfmt", COLUMNS, *flags)
        return {row[0]: tuple(map(int, row[1:])) for row in map(str.split, table.splitlines())}

    rows.molecule = "nucl" if program == "tblastn" else "prot"
    assert longword("makedb", "-in", "s.fa", "-dbtype", rows.molecule, "-mask", "lowercase", "-out", "db").code == 0
    return rows


def test_a_soft_mask_stops_only_seeds(search):
    plain = search("-subject", "s.fa")
    assert plain.pop("all") == plain["part"] == plain["none"]
    assert search("-subject", "s.fa", "-lcase_masking") == search("-db", "db", "-db_soft_mask", "lowercase") == plain
    assert "all" in search("-db", "db", "-lcase_masking")


def test_a_hard_mask_changes_scores_and_not_identities(search):
    plain, masked = search("-db", "db"), search("-db", "db", "-db_hard_mask", "lowercase")
    assert masked.keys() == {"none", "part"} and masked["none"] == plain["none"]
    assert masked["part"][:4] == plain["part"][:4] and masked["part"][5] == 120
    assert masked["part"][4] < plain["part"][4] - 90


@needs_blast
@pytest.mark.parametrize("flag", ["-db_soft_mask", "-db_hard_mask"])
def test_the_masks_of_a_blast_database_give_its_rows(search, flag):
    kind = "-masking_algorithm repeat -masking_options none -outfmt maskinfo_asn1_bin -parse_seqids"
    output_of("convert2blastmask", "-in", "s.fa", "-out", "masks", *kind.split())
    output_of(
        "makeblastdb", "-in", "s.fa", "-dbtype", search.molecule, *"-mask_data masks -parse_seqids -out b".split()
    )
    flags = "-db", "b", flag, "40", "-comp_based_stats", "0"
    assert search(*flags) == search(*flags, tool=output_of) != {}


def test_mistakes_name_the_remedy(search, longword, tmp_path):
    (tmp_path / "p.fa").write_text(">p\nMKVLWFEEQPLIRD\n")
    command = "blastp" if search.molecule == "prot" else "tblastn", "-query", "p.fa", "-db", "db"
    assert "give only one" in longword(*command, "-db_soft_mask", "lowercase", "-db_hard_mask", "lowercase").err
    assert "choose from lowercase" in longword(*command, "-db_hard_mask", "seg").err


@pytest.mark.parametrize(("lacking", "count"), [(1, 1), (2, 0)])
def test_a_seed_takes_in_the_last_letter_of_a_soft_mask(longword, tmp_path, either_effort, lacking, count):
    visible = (len(SPACED_WORD) if either_effort == "large" else 6) - lacking  # or two words of 3
    protein = "MKVLWFEEQPLIRDGHTYCAWNMSEHKPFYDC"
    (tmp_path / "q.fa").write_text(f">q\n{protein}\n")
    (tmp_path / "s.fa").write_text(f">s\n{protein[:-visible].lower()}{protein[-visible:]}\n")
    found = longword(*"blastp -query q.fa -subject s.fa -lcase_masking -evalue 1e-9 -outfmt 6".split())
    assert (found.code, found.out.count("\n")) == (0, count)
