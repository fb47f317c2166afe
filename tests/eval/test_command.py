"""`python -m eval`, on inputs small enough for a test."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from eval import bench, costs, differential, nucleotide, pipelines, profiles, proteins, results, thresholds
from eval.__main__ import main
from eval.inputs import Inputs, fingers
from eval.process import ToolError
from eval.tools import Blast, Longword
from longword.cli.demo import PROTEINS
from longword.cli.main import run
from longword.errors import InputError
from longword.evaluation.back_translation import write_fasta
from tests.blast_oracle import needs_blast
from tests.dna import mutated, piece, random_dna, write_dna
from tests.evaluation.samples import write_families
from tests.sequences.test_window_masker import genome as genome_with_repeats

pytestmark = [needs_blast, pytest.mark.slow]
needs_peers = pytest.mark.skipif(not all(map(shutil.which, ("diamond", "mmseqs"))), reason="needs DIAMOND and MMseqs2")


@pytest.fixture(scope="module", autouse=True)
def kernels():
    """The harness refuses a time that includes compiling."""
    assert run(["compile"]) == 0


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bench, "TURNS", 1)
    monkeypatch.setattr(bench.Bench, "compile", lambda _: None)
    Path("inputs").mkdir()
    families = write_families("astral.fa", families=4)
    for name in ("uniprot500", "uniprot20k", "ecoli"):
        shutil.copy(families, f"inputs/{name}.fa")
    Path("inputs/swissprot.fa").write_text(PROTEINS.read_text() + Path(families).read_text())


@pytest.fixture
def dna():
    rng = np.random.default_rng(0)
    genome = random_dna(rng, 20_000)
    write_dna("inputs/genomes.fa", [genome])
    for name, length in (("reads", 150), ("probes25", 25)):
        write_dna(f"inputs/{name}.fa", [mutated(rng, piece(rng, genome, length, length), 0.01) for _ in range(20)], "q")


def measure(part):
    main.main(f"astral.fa -folder inputs -results results.json -parts {part}".split(), standalone_mode=False)
    return results.read(Path("results.json"))["figures"][part]


def only(monkeypatch, *tools):
    """Leaves the other tools out of every workload."""
    time, rank = bench.Bench.time, bench.Bench.rank
    monkeypatch.setattr(bench.Bench, "time", lambda *args: time(*args[:2], [t for t in args[2] if t.name in tools]))
    monkeypatch.setattr(bench.Bench, "rank", lambda self, runs: rank(self, [r for r in runs if r[1].name in tools]))
    monkeypatch.setattr("eval.__main__.TABLES", {})


def test_a_run_is_timed_in_turns_names_its_origin_and_resumes(monkeypatch, tmp_path):
    monkeypatch.setattr(bench, "TURNS", 3)
    monkeypatch.setattr(proteins, "SMALL", [proteins.SMALL[3]])
    write_fasta(Path("inputs/fingers.fa"), fingers(5, seed=1))
    started, timed = [], bench.measure

    def interrupted_once(command):
        started.append("Longword" if "longword" in command else "BLAST+")
        if len(started) == 4:
            raise ToolError("stopped")
        return timed(command)

    monkeypatch.setattr(bench, "measure", interrupted_once)
    with pytest.raises(ToolError, match="stopped"):
        measure("small")
    (ours,) = (tools["Longword"] for tools in measure("small").values())
    assert started == ["BLAST+", "Longword", "BLAST+", "Longword", "Longword", "BLAST+", "Longword"]
    assert ours["cpu_seconds"] == sorted(turn[0] for turn in ours["turns"])[1] and ours["recall_all"] == 1
    content = results.read(Path("results.json"))
    assert (content["commit"], content["machine"]) == (results.commit(), results.this_machine())
    assert str(tmp_path) not in Path("results.json").read_text()


@pytest.mark.parametrize("other", [{"machine": {"cpu": "Z80"}}, {"source": "0"}, {"astral": {}}])
def test_figures_of_another_cpu_code_or_astral_are_not_mixed_in(other):
    text = json.dumps(results.Results(Path("results.json")).content | other)
    Path("results.json").write_text(text)
    with pytest.raises(InputError, match="another"):
        measure("small")
    assert Path("results.json").read_text() == text


def test_only_the_folders_of_earlier_runs_are_removed():
    earlier, *own = (Path("inputs", name) for name in ("eval-run-" + "0" * 16, "work/thesis", "eval-run-notes"))
    for folder in (earlier, *own):
        folder.mkdir(parents=True)
    bench.Bench(Inputs(Path("inputs"), Path("astral.fa")), results.Results(Path("results.json")))
    assert not earlier.exists() and all(folder.exists() for folder in own)


@needs_peers
def test_a_mode_is_scored_on_the_queries_that_blast_searched(monkeypatch):
    only(monkeypatch, "BLAST+", *(tools := ("Longword", "DIAMOND sensitive", "MMseqs2 -s 7.5")))
    figures = measure("modes")["bulk"]
    assert figures["BLAST+"]["scaled_from"] == 4 and all(figures[tool]["recall@1e-10"] == 1 for tool in tools)
    assert figures["Longword"]["stages"]["ungapped segments"]["count"] > 0


@needs_peers
def test_a_batch_beyond_a_tools_last_size_lies_on_its_line(monkeypatch):
    monkeypatch.setattr(proteins, "SIZES", (1, 20, 200))
    monkeypatch.setattr(proteins, "BATCHES", [(Blast(), (1, 20)), (Longword(), (1, 20, 200))])
    shutil.copy(PROTEINS, "inputs/uniprot20k.fa")
    figures = measure("batches")
    letters, seconds = ([one["BLAST+"][key] for one in figures.values()] for key in ("letters", "cpu_seconds"))
    assert seconds[2] == pytest.approx(np.polyval(np.polyfit(letters[:2], seconds[:2], 1), letters[2]), abs=0.06)
    assert figures["200"]["BLAST+"]["scaled_from"] == [1, 20] and "scaled_from" not in figures["200"]["Longword"]


@needs_peers
def test_sensitivity_is_roc_on_astral_and_false_hits_on_decoys(monkeypatch):
    only(monkeypatch, "BLAST+", "Longword -task blastp-exhaustive")
    figures = measure("sensitivity")
    assert 0.2 < figures["scop"]["BLAST+"]["roc"] <= figures["scop"]["Longword -task blastp-exhaustive"]["roc"]
    assert figures["decoy"]["BLAST+"]["decoys@0.001"] == 0


@needs_peers
def test_each_translated_workload_gets_its_own_program(monkeypatch):
    only(monkeypatch, "BLAST+", "Longword")
    for name in ("bacteria", "contigs"):
        assert run(["backtranslate", "-in", "astral.fa", "-out", f"inputs/{name}.fa"]) == 0
    assert [tools["Longword"]["recall@1e-10"] for tools in measure("translated").values()] == [1, 1]


def test_a_matrix_reaches_both_tools(monkeypatch):
    monkeypatch.setattr(proteins, "MATRIX_NAMES", ("PAM30",))
    commands, timed = [], bench.measure
    monkeypatch.setattr(bench, "measure", lambda command: commands.append(command) or timed(command))
    assert [tool["queries"] for tool in measure("matrices")["PAM30"].values()] == [2, 2]
    assert ["PAM30" in command for command in commands] == [True, True]


def test_a_screen_is_compared_with_the_same_search_without_it(capsys):
    assert measure("screen")["top 25"]["Longword -screen"]["same_list"] == 1
    assert capsys.readouterr().out.endswith("| 100% |\n\n")


def test_seeders_have_their_own_indexes_and_must_agree(dna, monkeypatch):
    monkeypatch.setattr(nucleotide, "INDEX_KINDS", ("kmer",))
    assert measure("seeders")["reads"]["Longword -seeder kmer"]["rows"] >= 20
    sizes = results.read(Path("results.json"))["figures"]["databases"]["genomes"]
    assert sizes["Longword kmer"]["size_mb"] >= sizes["Longword"]["size_mb"]
    saved = results.Results(Path("results.json"))
    saved.record("seeders", "reads", "Longword -seeder kmer", {"digest": "", "turns": [[1, 1, 1]]})
    with pytest.raises(ToolError, match="differ"):
        measure("seeders")


def test_blastn_stands_beside_blasts(dna, monkeypatch):
    monkeypatch.setattr(nucleotide, "WORKLOADS", [nucleotide.PROBES])
    assert measure("nucleotide")["probes25"]["Longword"]["recall_all"] == 1


def test_the_bases_that_each_tool_masks_are_counted(monkeypatch):
    genome = "".join(genome_with_repeats(4, 200))
    write_dna("inputs/chrx.fa", [genome, "GATTACGC" + "A" * 30 + "CGTTGAC"])
    write_dna("inputs/chrx-reads.fa", [genome[:200]], "q")
    for counts in measure("masks")["chrx"].values():
        sizes = counts["Longword"], counts["BLAST+"]
        assert 30 <= 0.9 * max(sizes) <= counts["both"] <= min(sizes)


def test_annotate_is_timed_on_titles_that_name_its_queries():
    shutil.copy(PROTEINS, "inputs/uniprot20k.fa")
    figures = measure("annotate")["swissprot-titled"]
    assert figures["default"]["informative"] > 0 and figures["-screen"]["changed"] == 0


def test_the_costs_of_longword_alone(monkeypatch):
    monkeypatch.setattr(costs, "_from_an_empty_cache", lambda command: {"command": command})  # minutes of compiling
    monkeypatch.setattr(costs, "VOLUME_SEQUENCES", 100)
    shutil.copy("astral.fa", "inputs/ecoli200.fa")
    figures = measure("costs")
    assert figures["python"]["swissprot"]["queries"] == 20 and figures["nr"]["open"]["sequences"] == 30_000


def test_calls_go_through_launchers(dna, monkeypatch):
    monkeypatch.setattr(pipelines, "CALL_TURNS", 1)
    monkeypatch.setattr(pipelines, "_CALLS", dict(list(pipelines._CALLS.items())[:3]))
    shutil.copy(PROTEINS, "inputs/ecoli.fa")
    shutil.copy("inputs/genomes.fa", "inputs/bacteria.fa")
    assert [set(call["wall_seconds"]) for call in measure("calls").values()] == [{"BLAST+", "run", "direct"}] * 3


def test_profiles_are_built_by_each_tool_and_shared(monkeypatch):
    monkeypatch.setattr(profiles, "SAMPLE", 4)
    monkeypatch.setattr(profiles, "TOOLS", profiles.TOOLS[:2])
    figures = measure("profiles")
    assert all(tool["roc"] > 0.5 and tool["queries"] == 5 for tool in figures["astral"].values())
    assert figures["same profiles"]["Longword"]["recall@1e-05"] == 1


def test_random_searches_are_totalled(monkeypatch):
    monkeypatch.setattr(differential, "DRAWS", 2)
    assert sum(kind["draws"] for kind in measure("differential")["astral"]["Longword"].values()) == 2


def test_the_thresholds_of_every_kind_of_word_are_printed(capsys, monkeypatch):
    monkeypatch.setattr(thresholds, "MATRIX_NAMES", ("BLOSUM62", "PAM70"))
    monkeypatch.setattr(thresholds, "MATCHED_TO", {4: 3})
    monkeypatch.setattr(thresholds, "WORD_SIZES", (2, 3, 4, 6))
    thresholds.thresholds.main("astral.fa -sample 1 -spaced 20.5 -folder inputs".split(), standalone_mode=False)
    spaced, contiguous = capsys.readouterr().out.split("\nThresholds\n")
    assert "| BLOSUM62 | 20.5 |" in spaced and "| PAM70 | test |" in spaced
    assert "| BLOSUM62 | 8 | 11 |" in contiguous and "| PAM70 | test |" in contiguous
