"""The flags that thin, mask or narrow a search."""

import subprocess

import numpy as np
import pytest

from longword.alignments.hsps import HSP
from longword.cli.main import run as run_command
from longword.evaluation.back_translation import back_translate
from longword.search.hsp_filters import BEST_HIT, CULLING, SUBJECT_BEST_HIT, HspFilter, kept_by
from longword.sequences.alphabet import decode
from longword.sequences.bases import decode_bases, reverse_complement
from longword.sequences.packed import Record
from tests.blast_oracle import needs_blast
from tests.proteins import family, mutated, random_protein, run

FILTERS = [
    {"qcov_hsp_perc": 30, "max_target_seqs": 2},
    {"subject_besthit": True},
    {"culling_limit": 2, "max_target_seqs": 4},
    {"best_hit_overhang": 0.1},
]


def domains(seed):
    """Queries of three domains, and subjects with copies of one or two of them."""
    rng = np.random.default_rng(seed)
    queries = [random_protein(rng, 300, 0) for _ in range(3)]
    subjects = []
    for number in range(36):
        starts = rng.choice([0, 100, 200], rng.integers(1, 3))
        copies = [queries[number % 3][start : start + rng.integers(70, 120)] for start in starts]
        copies = [np.where(rng.random(len(copy)) < rng.uniform(0, 0.2), np.roll(copy, 1), copy) for copy in copies]
        subjects.append(np.concatenate([part for copy in copies for part in (copy, random_protein(rng, 150, 0))]))
    return queries, subjects


def beats(hsp_filter, one, other):
    """`one` and `other` are (place in the report, HSP)."""
    (place, one), (other_place, other) = one, other
    span, other_span = (range(hsp["query_start"], hsp["query_end"]) for hsp in (one, other))
    score, other_score = int(one["score"]), int(other["score"])
    if one["query_frame"] != other["query_frame"]:
        return False
    if hsp_filter.kind == CULLING:
        lead = (4 * score - 2 * other_score) * len(span) + (2 * score - 4 * other_score) * len(other_span)
        is_better = (lead, score, -one["subject"], -place) > (0, other_score, -other["subject"], -other_place)
        return is_better and len(set(span) & set(other_span)) >= len(other_span) / 2
    reach = 3 if hsp_filter.kind == SUBJECT_BEST_HIT else int(hsp_filter.overhang * len(span))
    is_inside = set(other_span) <= set(range(span.start - reach, span.stop + reach))
    if hsp_filter.kind == SUBJECT_BEST_HIT:
        return is_inside and place < other_place
    is_denser = other_score / len(other_span) < (1 - hsp_filter.score_edge) * score / len(span)
    return is_inside and is_denser and one["evalue"] <= other["evalue"]


def survivors(hsp_filter, hsps):
    losses = {}
    for place, hsp in enumerate(hsps):
        lost = sum(beats(hsp_filter, (earlier, hsps[earlier]), (place, hsp)) for earlier in losses)
        if lost < hsp_filter.limit:
            losses = {
                earlier: n + beats(hsp_filter, (place, hsp), (earlier, hsps[earlier])) for earlier, n in losses.items()
            }
            losses = {earlier: n for earlier, n in losses.items() if n < hsp_filter.limit} | {place: lost}
    return [place in losses for place in range(len(hsps))]


@pytest.mark.parametrize(
    "hsp_filter",
    [HspFilter(SUBJECT_BEST_HIT), HspFilter(CULLING), HspFilter(CULLING, 3), HspFilter(BEST_HIT, 1, 0.2, 0.1)],
)
def test_the_kernel_equals_the_reference(hsp_filter):
    rng, hsps = np.random.default_rng(1), np.zeros(600, HSP)
    for name, low, high in (("query_start", 0, 12), ("score", 5, 9), ("subject", 0, 3), ("query_frame", 1, 3)):
        hsps[name] = rng.integers(low, high, len(hsps))
    hsps["query_end"], hsps["evalue"] = hsps["query_start"] + rng.integers(4, 12, len(hsps)), rng.integers(0, 3, 600)
    expected = [kept for group in np.split(hsps, 20) for kept in survivors(hsp_filter, group)]
    assert kept_by(hsp_filter, hsps, np.arange(len(hsps)) % 30 == 0).tolist() == expected
    assert 0 < sum(expected) < len(hsps)


@pytest.mark.parametrize("options", FILTERS, ids=lambda options: next(iter(options)))
def test_filters_depend_on_no_block_batch_or_thread(options):
    queries, subjects = domains(1)
    whole = run(queries, subjects, num_threads=1, **options)
    assert whole != run(queries, subjects, max_target_seqs=options.get("max_target_seqs", 500))
    assert run(queries, subjects, {"block_size": 1500}, num_threads=3, **options) == whole
    assert [run([query], subjects, **options)[0] for query in queries] == whole


@pytest.mark.parametrize("options", [{"qcov_hsp_perc": 30}, {"culling_limit": 1}])
def test_subjects_are_counted_after_the_filter(options):
    queries, subjects = domains(2)
    for all_rows, rows in zip(
        run(queries, subjects, **options), run(queries, subjects, max_target_seqs=2, **options), strict=True
    ):
        first_two = list(dict.fromkeys(row["subject"] for row in all_rows))[:2]
        assert rows == [row for row in all_rows if row["subject"] in first_two] != []


def test_smith_waterman_gives_each_pair_its_optimal_score():
    rng = np.random.default_rng(3)
    queries, subjects = family(rng, 4, 30, 10, (100, 200))
    subjects.append(np.concatenate([queries[0][:50], random_protein(rng, 70), mutated(rng, queries[0][50:], 0.1, 0)]))

    def best(**options):
        results = run(queries, subjects, comp_based_stats=0, max_hsps=1, evalue=1e-3, **options)
        return {(number, row["subject"]): row["score"] for number, rows in enumerate(results) for row in rows}

    optimal, usual = best(task="blastp-exhaustive", fitted_stats=False), best()
    assert not usual.items() <= optimal.items()
    assert usual.keys() <= best(use_sw_tback=True).keys() and best(use_sw_tback=True).items() <= optimal.items()


def write_files(folder, program):
    """DNA is on either strand, and a stretch of each query is in lower case."""
    for name, proteins, is_dna in zip(
        ("query.fa", "subject.fa"),
        domains(4),
        (program in ("blastx", "blastn"), program in ("tblastn", "blastn")),
        strict=True,
    ):
        texts = [decode(protein) for protein in proteins]
        if is_dna:
            genes = [back_translate(Record("one codon stream", protein), 1, 0).letters for protein in proteins]
            texts = [decode_bases(reverse_complement(gene) if n % 2 else gene) for n, gene in enumerate(genes)]
        if name == "query.fa":
            texts = [text[:130] + text[130:141].lower() + text[141:] for text in texts]
        (folder / name).write_text("".join(f">s{number}\n{text}\n" for number, text in enumerate(texts)))


@needs_blast
@pytest.mark.parametrize("program", ["blastp", "blastx", "tblastn", "blastn"])
@pytest.mark.parametrize(
    "flags",
    [
        "-qcov_hsp_perc 30",
        "-subject_besthit",
        "-culling_limit 2 -xdrop_gap 25",  # so that the preliminary alignments, which BLAST+ culls too, are final
        "-best_hit_overhang 0.1 -best_hit_score_edge 0.1",
        "-query_loc 44-780",
        "-searchsp 123456789",
        "-lcase_masking -soft_masking false",
        "-lcase_masking -soft_masking true -query_loc 3-890",
    ],
)
def test_flags_give_the_rows_of_blast(program, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, program)
    extra = "-task blastn" if program == "blastn" else "-comp_based_stats 0"
    command = f"{program} -query query.fa -subject subject.fa -evalue 1e-12 {extra} {flags} -outfmt".split()
    command.append("6 qacc sacc qstart qend sstart send frames score evalue")
    subprocess.run([*command, "-out", "theirs"], check=True, timeout=60)
    assert run_command([*command, "-out", "ours"]) == 0
    theirs, ours = (
        {row.rpartition("\t")[0]: float(row.split()[-1]) for row in (tmp_path / name).read_text().splitlines()}
        for name in ("theirs", "ours")
    )
    same = [row for row in theirs if ours.get(row) == pytest.approx(theirs[row], rel=0.1, abs=0)]
    assert len(same) >= 0.9 * max(len(theirs), len(ours), 1)
