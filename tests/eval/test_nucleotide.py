import shutil
from pathlib import Path

import numpy as np
import pytest

from eval import dna_bench
from eval.dna_inputs import DnaInputs, fragments, noisy
from eval.grouping import grouped
from eval.nucleotide import nucleotide
from eval.process import ToolError
from eval.results import Results
from longword.sequences.bases import decode_bases, encode_bases
from tests.dna import mutated, piece, random_dna, records, turned, write_dna


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    genome = random_dna(rng, 20_000)
    for name in ("genomes", "chrx"):
        write_dna(f"{name}.fa", [genome])
    for name, length in (("reads", 150), ("probes25", 25), ("chrx-reads", 150)):
        write_dna(f"{name}.fa", [mutated(rng, piece(rng, genome, length, length), 0.01) for _ in range(20)], "q")


def measure(arguments):
    nucleotide.main([*arguments.split(), "-folder", ".", "-results", "results.json"], standalone_mode=False)
    return Results(Path("results.json"))


@pytest.mark.skipif(not shutil.which("makembindex"), reason="needs BLAST+")
def test_each_tool_runs_where_it_suits(capsys):
    results = measure("-parts search -workloads reads,probes25 -tools blastn,blastn-indexed,scan,kmer")
    assert list(results.searches("reads")) == ["blastn", "blastn-indexed", "scan", "kmer"]
    assert list(results.searches("probes25")) == ["blastn", "scan"]
    assert results.searches("reads")["kmer"]["seeders"] == ["kmer"]
    assert results.read()["databases"]["genomes"]["blastn-indexed"]["size_mb"] > 0
    assert "| reads | 1.0 | 1.0 |  | yes, of 2 |" in capsys.readouterr().out


def test_the_other_parts_and_printing_what_is_saved(capsys):
    results = measure("-parts threads,chrx,grouping -workloads reads -tools scan")
    assert results.searches("chrx-reads")["no mask"]["rows"] >= 20
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("| reads, scan |", "| window mask |", "### Grouping"))
    measure("-parts none")
    assert capsys.readouterr().out == printed


def test_seeders_that_differ_are_an_error(monkeypatch):
    monkeypatch.setattr(dna_bench, "_summary", lambda table: {"digest": table.name})
    with pytest.raises(ToolError, match="differ"):
        measure("-parts search -workloads reads -tools scan,kmer")


def test_inputs_are_pieces_of_their_sources():
    inputs = DnaInputs(Path())
    genome = decode_bases(inputs.records("genomes")[0].letters)
    assert "".join(decode_bases(one.letters) for one in inputs.records("transcripts")) == genome[: 31 * 630]
    source = genome[:100] + "N" + genome[100:200]
    pieces = [decode_bases(one.letters) for one in fragments("p", [encode_bases(source)], 50, (20, 60), 0)]
    assert all("N" not in text and (text in source) != (turned(text) in source) for text in pieces)


def test_grouping_brings_copies_of_either_strand_together():
    texts = [random_dna(np.random.default_rng(seed), 80) for seed in range(20)]
    order = [int(query.title[1:]) % 20 for query in grouped(records([*texts, *map(turned, texts)]))]
    assert order[::2] == order[1::2] and sorted(order[::2]) == list(range(20))


@pytest.mark.skipif(not shutil.which("blastn"), reason="needs BLAST+")
def test_searches_of_one_genome_stand_beside_blasts(capsys):
    genome = DnaInputs(Path()).records("genomes")[0].letters
    for name in ("chromosome", "k12", "klebsiella"):
        shutil.copy("genomes.fa", f"{name}.fa")
    for name in ("noisy50", "noisy500", "tiles"):
        write_dna(f"{name}.fa", [decode_bases(noisy(name, genome[:3000]).letters)], "q")
    results = measure("-parts genomes")
    assert list(results.searches("noisy500, blastn")) == ["longword"]
    assert results.searches("ani")["longword"]["scores"]["recall_all"] == 1
    assert "| two species, dc-megablast |" in capsys.readouterr().out
