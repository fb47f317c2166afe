import shutil
from pathlib import Path

import pytest

from eval import profiles
from eval.results import Results
from longword.cli.demo import PROTEINS, QUERIES
from tests.evaluation.samples import write_families


@pytest.mark.skipif(not shutil.which("psiblast"), reason="needs BLAST+")
def test_every_part_is_measured_and_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_families("families.fa")
    Path("swissprot.fa").write_text(PROTEINS.read_text() + Path("families.fa").read_text())
    for name, source in {"uniprot500": QUERIES, "ecoli": QUERIES, "uniprot20k": PROTEINS}.items():
        shutil.copy(source, f"{name}.fa")
    monkeypatch.setattr(profiles, "run", lambda command, run=profiles.run: "compile" in command or run(command))
    arguments = "families.fa -tools BLAST+,psiblast -folder . -results results.json"
    profiles.profiles.main(arguments.split(), standalone_mode=False)
    saved = Results(Path("results.json"))
    assert all(figures["roc10000"] > 0.5 for figures in saved.searches("astral").values())
    assert list(saved.searches("decoy")) == ["BLAST+", "psiblast"] and saved.searches("folds")["psiblast"]["test"] > 0.5
    assert saved.searches("agreement")["psiblast"]["recall@1e-05"] == 1
    assert "| proteome | cpu_seconds |" in capsys.readouterr().out
