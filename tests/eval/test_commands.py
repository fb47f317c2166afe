import json
import shutil
from pathlib import Path

import pytest

from eval.chart import chart
from eval.compare import compare
from eval.figure import figure, word_search
from eval.inputs import Inputs, fingers
from eval.results import Results
from eval.thresholds import thresholds
from longword.cli.main import run
from longword.errors import InputError, LongwordError
from longword.evaluation.fasta_output import write_fasta
from longword.presets import SPACED_WORD
from tests.evaluation.samples import write_families

needs_blast = pytest.mark.skipif(not shutil.which("blastp"), reason="needs BLAST+")
PLACES = " -folder inputs -results results.json"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("inputs").mkdir()
    for name in ("astral", "inputs/uniprot500", "inputs/uniprot20k"):
        write_families(f"{name}.fa", families=4)


def invoke(command, arguments):
    command.main(arguments.split(), standalone_mode=False)


def made_up(seconds, **scores):
    return {"cpu_seconds": seconds, "wall_seconds": seconds, "peak_mb": 1, "scores": scores}


@needs_blast
def test_runs_merge_and_a_sampled_reference_scores_its_own_queries(capsys, tmp_path):
    invoke(compare, "quick -tasks none -sample 4" + PLACES)
    invoke(compare, "quick -peers none" + PLACES)
    text = Path("results.json").read_text()
    searches = json.loads(text)["searches"]["quick"]
    assert searches["blastp"]["sample"] == 4 and "sample" not in searches["longword"]
    assert searches["longword"]["scores"]["queries"] == 5
    assert searches["longword"]["scores"]["recall@1e-10"] == 1
    assert searches["longword"]["stages"]["ungapped segments"]["count"] > 0
    assert "one query in 4" in capsys.readouterr().out
    assert str(tmp_path) not in text


@needs_blast
def test_each_translated_workload_gets_its_own_program():
    for name in ("bacteria", "contigs"):
        assert run(["backtranslate", "-in", "astral.fa", "-out", f"inputs/{name}.fa"]) == 0
    write_families("inputs/ecoli200.fa", families=4)
    invoke(compare, "tblastn blastx chromosome-query" + PLACES)
    results = Results(Path("results.json"))
    for program in ("tblastn", "blastx"):
        assert list(results.searches(program)) == [program, "longword"]
        assert results.searches(program)["longword"]["scores"]["recall@1e-10"] == 1
    assert list(results.searches("chromosome-query")) == ["longword"]


@needs_blast
def test_scop_and_decoy_have_their_own_scores():
    invoke(compare, "scop decoy -tasks none -astral astral.fa" + PLACES)
    results = Results(Path("results.json"))
    assert 0.2 < results.searches("scop")["blastp"]["scores"]["roc10000"] < 1
    assert results.searches("decoy")["blastp"]["scores"]["decoys@0.001"] == 0


def test_a_screen_is_compared_with_the_unscreened_search_of_the_same_run(capsys):
    write_families("inputs/swissprot.fa", families=4)
    results = Results(Path("results.json"))
    invoke(compare, "many-tenth -peers none -variants screen,plain" + PLACES)
    assert results.searches("many-tenth")["longword -screen"]["scores"] == {"same_first": 1, "same_list": 1}
    assert "| same_first | same_list |" in capsys.readouterr().out
    invoke(compare, "many-tenth -peers none -variants screen" + PLACES)
    assert results.searches("many-tenth")["longword -screen"]["scores"] == {}


@pytest.mark.skipif(not shutil.which("diamond"), reason="needs DIAMOND")
def test_diamond_runs_in_its_default_mode():
    for name in ("ecoli", "swissprot"):
        write_families(f"inputs/{name}.fa", families=4)
    invoke(compare, "proteome-top1 -peers diamond-default -tasks none" + PLACES)
    table = Path("inputs/tables/proteome-top1-swissprot/diamond-default.tsv")
    assert len(table.read_text().splitlines()) == len(Inputs(Path("inputs")).records("ecoli"))


@needs_blast
def test_fingers_are_searched_without_a_database():
    write_fasta(Path("inputs/fingers.fa"), fingers(5, seed=1))
    invoke(compare, "fingers" + PLACES)
    content = Results(Path("results.json")).read()
    assert content["searches"]["fingers"]["longword"]["scores"]["recall_all"] == 1
    assert not content["databases"]


@pytest.mark.parametrize(
    "arguments",
    [
        "scop",
        "quick -astral astral.fa",
        "quick -peers none -sample 10",
        "quick -tasks none -flags -seg",
        "quick decoy -reference astral.fa",
        "-peers blastp",
        "tblastn -peers diamond-very-sensitive",
        "quick -tasks blastx-fast",
        "fingers -peers diamond-default",
        "chromosome-query -tasks none",
    ],
)
def test_flags_that_cannot_be_honoured_are_refused_before_any_search(arguments):
    with pytest.raises(LongwordError):
        invoke(compare, arguments + PLACES)
    assert not Path("results.json").exists()


def test_times_from_two_cpus_are_not_mixed():
    z80 = {"cpu": "Z80", "simd": "portable"}
    Path("results.json").write_text(json.dumps(Results(Path("results.json")).read() | {"machine": z80}))
    with pytest.raises(InputError, match="another CPU"):
        invoke(compare, "quick" + PLACES)


def test_the_figure_reuses_measurements(capsys):
    results, digest = Results(Path("results.json")), Inputs(Path("inputs"), Path("astral.fa")).astral_digest
    for name in ("blastp", word_search("111111", 18.8).name, word_search(SPACED_WORD, 20).name):
        results.record("searches", "scop", name, made_up(1, roc10000=0.125) | {"astral": digest})
        results.record("searches", "mid", name, made_up(7) | {"stages": {"seeds": {"count": 1234}}})
    words = "-word3 none -word6 18.8 -word7 none -spaced 20"
    invoke(figure, f"astral.fa {words} -tasks none -peers blastp -out figure.svg" + PLACES)
    printed, drawn = capsys.readouterr().out, Path("figure.svg").read_text()
    for flags in ("-word_size 6 -threshold 18.8", f"-word_pattern {SPACED_WORD} -threshold 20"):
        assert f"| longword {flags} | 7 | 0.12500 | 1,234 |" in printed
    assert "words of 6" in drawn and f"spaced words {SPACED_WORD}" in drawn


@needs_blast
def test_the_thresholds_of_every_kind_of_word_are_printed(capsys, monkeypatch):
    monkeypatch.setattr("eval.thresholds.MATRIX_NAMES", ("BLOSUM62", "PAM70"))
    monkeypatch.setattr("eval.thresholds.MATCHED_TO", {4: 3})
    monkeypatch.setattr("eval.thresholds.WORD_SIZES", (2, 3, 4, 6))
    invoke(thresholds, "astral.fa -sample 1 -spaced 20.5 -folder inputs")
    spaced, contiguous = capsys.readouterr().out.split("\nThresholds\n")
    assert "| BLOSUM62 | 20.5 |" in spaced and "| PAM70 | test |" in spaced
    assert "| BLOSUM62 | 8 | 11 |" in contiguous and "| PAM70 | test |" in contiguous


def test_the_chart_shows_time_and_recall():
    with pytest.raises(InputError, match="no figures"):
        invoke(chart, "-results results.json -out chart.svg")
    Results(Path("results.json")).record("searches", "mid", "longword", made_up(12.5, **{"recall@1e-05": 0.987}))
    invoke(chart, "-results results.json -out chart.svg")
    assert "12.5 s  (98.7%)" in Path("chart.svg").read_text()
