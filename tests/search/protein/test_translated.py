import operator

import numpy as np
import pytest
from Bio.Data import CodonTable
from Bio.Seq import Seq

from longword.database.lwdb.layout import DNA_BLOCK_SIZE
from longword.database.reader import database_from_records
from longword.kernels.jit import kernel
from longword.options import SearchOptions, resolve
from longword.pipeline.driver import search
from longword.scoring.composition import STOP_MARGIN, count_around
from longword.search import budget
from longword.search.protein.candidates import passes
from longword.search.protein.gapped import pairs
from longword.search.protein.setup import views
from longword.search.stage_counts import StageCounts
from longword.sequences.alphabet import CODES, SENTINEL, decode, encode
from longword.sequences.bases import encode_bases
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.translation import base_span
from tests.proteins import mutated, random_protein, records, rows

pytestmark = pytest.mark.usefixtures("reused_memory", "either_effort")
PROGRAMS = ["tblastn", "blastx"]


def random_dna(rng, length):
    return "".join(rng.choice(list("ACGT"), length))


def gene(rng, protein, code=1):
    codons = {}
    for codon, letter in CodonTable.unambiguous_dna_by_id[code].forward_table.items():
        codons.setdefault(letter, []).append(codon)
    choices = [codons[letter] for letter in decode(protein)]
    return "".join(map(operator.getitem, choices, rng.integers([len(synonyms) for synonyms in choices])))


def minus(dna):
    return str(Seq(dna).reverse_complement())


def run(program, proteins, dna, block_size=1 << 20, code=1, **options):
    """Every row, with the numbers of its protein and its DNA, its frame, and the printed span of its bases."""
    bases, is_query = [encode_bases(text) for text in dna], program == "blastx"
    queries, subjects = (bases, proteins) if is_query else (proteins, bases)
    database = database_from_records(records(subjects), "test", block_size, molecule=PROTEIN if is_query else DNA)
    options |= {"task": options.get("task", program), "query_gencode" if is_query else "db_gencode": code}
    found = []
    for query, result in enumerate(search(records(queries, "q"), database, resolve(SearchOptions(**options)))):
        for row in rows(result):
            side, number, protein = ("query", query, row["subject"]) if is_query else ("subject", row["subject"], query)
            frame = row[f"{side}_frame"]
            span = base_span(frame, row[f"{side}_start"], row[f"{side}_end"], len(dna[number]))
            found.append(row | {"protein": protein, "dna": number, "frame": frame, "bases": tuple(map(int, span))})
    return found


def cut_small(monkeypatch, scale=1):
    """Put borders of every kind a few thousand letters apart, times `scale`."""
    monkeypatch.setattr(budget, "SORTED_LETTERS", 1500 * scale)
    monkeypatch.setattr(views, "SUBJECT_LETTERS", 5000 * scale)
    monkeypatch.setattr(views, "QUERY_LETTERS", 5000 * scale)
    monkeypatch.setattr(budget, "BATCH_LETTERS", 8000 * scale)
    monkeypatch.setattr(passes, "PASS_LETTERS", 2000 * scale)
    monkeypatch.setattr(pairs, "JOB_SEGMENTS", 3 * scale)
    monkeypatch.setattr(budget, "MOST_KEYS", 1500 * scale)


@pytest.mark.parametrize("code", [1, 2, 4, 6, 12, 26])
@pytest.mark.parametrize("program", PROGRAMS)
def test_planted_proteins_are_found_at_their_exact_bases(program, code, monkeypatch):
    rng = np.random.default_rng(code)
    proteins, dna, expected = [], [], []

    def plant(flanks, strand):
        """A sequence of genes between `flanks`, written on `strand`."""
        text, spans = random_dna(rng, flanks[0]), []
        for flank in flanks[1:]:
            proteins.append(random_protein(rng, rng.integers(60, 400), odd_letters=0))
            spans.append((len(proteins) - 1, len(text) + 1, len(text) + 3 * len(proteins[-1])))
            text += gene(rng, proteins[-1], code) + random_dna(rng, flank)
        for protein, first, last in spans:
            bases = (first, last) if strand > 0 else (len(text) + 1 - first, len(text) + 1 - last)
            expected.append((protein, len(dna), strand * ((first - 1) % 3 + 1), bases, len(proteins[protein])))
        dna.append(text if strand > 0 else minus(text))

    for strand in (1, -1):
        for before in range(3):
            plant([before, rng.integers(3)], strand)  # from the first codon to the last
        plant(rng.integers(0, 60, 13), strand)  # so dense that every border of the seeding lies in a gene
    assert {frame for _, _, frame, _, _ in expected} == {1, 2, 3, -1, -2, -3}

    cut_small(monkeypatch, 1 if code == 1 else 3)
    found = run(program, proteins, dna, 3000, code, evalue=1e-9, seg=False, seeder="join", word_size=5)
    assert (
        sorted((row["protein"], row["dna"], row["frame"], row["bases"], row["identities"]) for row in found) == expected
    )


@pytest.fixture(scope="module")
def genomes():
    """Diverged genes, some in exons, some with a frameshift, an ambiguous base or a stop."""
    rng = np.random.default_rng(1)
    proteins, dna = [random_protein(rng, rng.integers(80, 300), odd_letters=0) for _ in range(8)], ["", "AC", "N" * 90]
    for _ in range(6):
        pieces = []
        for number in rng.integers(0, len(proteins), 6):
            relative = mutated(rng, proteins[number], rng.uniform(0, 0.6))
            text = gene(rng, relative[relative < 20])
            for _ in range(rng.integers(3)):
                cut = rng.integers(len(text))
                text = text[:cut] + rng.choice(["N", "TAA", random_dna(rng, 70), random_dna(rng, 100)]) + text[cut:]
            pieces += [random_dna(rng, rng.integers(400)), text if rng.random() < 0.5 else minus(text)]
        dna.append("".join(pieces))
    return proteins, dna


@pytest.mark.parametrize("task", [*PROGRAMS, "tblastn-fast", "blastx-fast", "blastx-faster"])
def test_results_do_not_depend_on_how_the_work_is_cut(genomes, task, monkeypatch):
    program, options = task.partition("-")[0], {"task": task, "max_target_seqs": 3}
    expected = run(program, *genomes, num_threads=1, **options)
    assert len(expected) > 25
    assert sum(row["linked"] > 1 for row in expected) > 5
    assert run(program, *genomes, seeder="scan", **options) == expected
    cut_small(monkeypatch)
    assert run(program, *genomes, 700, num_threads=2, seeder="join", **options) == expected


@pytest.mark.parametrize("program", PROGRAMS)
def test_sum_statistics_link_exons_that_are_too_weak_alone(program):
    rng = np.random.default_rng(2)
    protein = random_protein(rng, 600, odd_letters=0)
    dna = ["TAA" * 300 + gene(rng, protein[100:115]) + "TAA" * 100 + "T" + gene(rng, protein[115:130]) + "TAA" * 300]

    def exons(**options):
        found = run(program, [protein], dna, evalue=1e-3, dbsize=10**8, comp_based_stats=0, seg=False, **options)
        return sorted((row["bases"], row["linked"]) for row in found)

    assert exons(max_intron_length=400) == [((901, 945), 2), ((1247, 1291), 2)]
    assert exons() == exons(sum_stats=False) == []


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_stop_and_an_ambiguous_codon_inside_an_alignment(program):
    rng = np.random.default_rng(3)
    halves = [random_protein(rng, 50, odd_letters=0) for _ in range(2)]
    protein = np.concatenate([halves[0], encode("KW"), halves[1]])
    (row,) = run(program, [protein], [gene(rng, halves[0]) + "AARTGA" + gene(rng, halves[1])], evalue=1e-9)
    assert (row["bases"], row["length"], row["identities"]) == ((1, 306), 102, 101)


def test_blastx_searches_only_the_strand_asked_for(genomes):
    both = run("blastx", *genomes)
    for strand, sign in (("plus", 1), ("minus", -1)):
        expected = [row for row in both if row["frame"] * sign > 0]
        assert 0 < len(expected) < len(both)
        assert sorted(map(repr, run("blastx", *genomes, strand=strand))) == sorted(map(repr, expected))


def test_local_composition_equals_the_plain_one():
    rng, compiled, counts = np.random.default_rng(4), kernel(count_around), np.empty(CODES, np.int32)
    for _ in range(200):
        letters = random_protein(rng, 900, odd_letters=rng.choice([0, 0.02, 0.2]))
        text, (start, end) = decode(letters[100:800]), sorted(rng.integers(0, 700, 2))
        first, last = 0, 700
        before, after = text.rfind("*", first, start), text.find("*", end, last)
        kept = letters[100:][
            first if before < 0 else min(start, before + 1 + STOP_MARGIN) : last
            if after < 0
            else max(end, after - STOP_MARGIN)
        ]
        expected = np.bincount(kept, minlength=CODES)
        expected[SENTINEL] = last - first - len(kept)
        compiled(letters, (100, 700), (start, end), counts)
        assert np.array_equal(counts, expected)


def two_domains():
    """One open frame, with two relatives of the protein among stretches of unlike compositions."""
    rng = np.random.default_rng(5)
    protein = random_protein(rng, 120, odd_letters=0)
    spacers = [encode("".join(rng.choice(list(letters), 230))) for letters in ("ADEGKLNPQRST", "ACFGILMSTVWY")]
    relatives = [mutated(rng, protein, share) for share in (0.3, 0.45)]
    frame = np.concatenate([spacers[0], relatives[0], spacers[0][:100], relatives[1], spacers[1]])
    return protein, gene(rng, frame[frame < 20])


def two_genes():
    """The same with a stop between the relatives, so that each has a composition of its own."""
    protein, dna = two_domains()
    return protein, f"{dna[:1200]}TAA{dna[1203:]}"


def faint_tail():
    """Only the final X-drop crosses the insertion, and what follows it is too far to link and too weak alone."""
    rng = np.random.default_rng(6)
    head, insertion, tail = (random_protein(rng, length, odd_letters=0) for length in (300, 44, 400))
    changed = np.where(rng.random(len(tail)) < 0.55, rng.permutation(tail), tail)
    return np.concatenate([head, tail]), gene(rng, np.concatenate([head, insertion, changed]))


@pytest.mark.parametrize(
    ("case", "programs", "options", "expected"),
    [
        (two_domains, PROGRAMS, {}, [((691, 1032), 347), ((1342, 1668), 234)]),
        (two_genes, ["tblastn"], {}, [((691, 1032), 362), ((1342, 1668), 226)]),
        (two_genes, ["blastx"], {}, [((691, 1032), 362), ((1342, 1668), 249)]),
        (faint_tail, PROGRAMS, {"evalue": 1e-150}, [((1, 1470), 1728)]),
        (faint_tail, PROGRAMS, {"evalue": 1e-150, "comp_based_stats": 0}, [((1, 2232), 2098)]),
        (faint_tail, PROGRAMS, {"evalue": 1e-230, "comp_based_stats": 0}, []),
    ],
    ids=[
        "windows are joined",
        "tblastn adjusts for each alignment",
        "blastx adjusts once for a window",
        "an alignment ends with its window",
        "there are no windows without adjustment",
        "a preliminary alignment must be reportable",
    ],
)
def test_final_alignments_are_those_of_blast(case, programs, options, expected):
    """The bases and scores are those that BLAST+ 2.12.0 prints."""
    protein, dna = case()
    for program in programs:
        found = run(program, [protein], [dna], **{"evalue": 1e-6, "seg": False} | options)
        assert [(row["bases"], row["score"]) for row in found] == expected


def searched(database, proteins, **options):
    settings = resolve(SearchOptions(task="tblastn", **options))
    return list(map(rows, search(records(proteins, "q"), database, settings)))


def dna_database(dna, block_size=None, has_frames=False):
    return database_from_records(records(map(encode_bases, dna)), "db", block_size, molecule=DNA, frames=has_frames)


@pytest.mark.parametrize(
    ("options", "translates", "sorts"),
    [
        ({}, False, False),
        ({"db_gencode": 11}, False, False),
        ({"seeder": "scan"}, False, False),
        ({"word_size": 5, "seeder": "join"}, False, True),
        ({"db_gencode": 4, "seeder": "join"}, True, True),
    ],
)
def test_stored_frames_spare_work_and_change_nothing(genomes, options, translates, sorts, seeded, monkeypatch):
    proteins, dna, done = genomes[0], genomes[1][2:], set()  # short frames have an order of their own
    expected, stored = searched(dna_database(dna), proteins, **options), dna_database(dna, 12_000, has_frames=True)
    assert len(stored.blocks) > 1
    monkeypatch.setattr(StageCounts, "add", lambda _, stage, count: done.add(stage))
    assert searched(stored, proteins, **options) == expected != [[]] * len(proteins)
    assert ("translated letters" in done, "sorted positions" in done) == (translates, sorts)


def test_frames_are_made_and_sorted_once_for_all_batches(genomes, seeded, monkeypatch):
    proteins, dna, done = genomes[0], genomes[1][2:], []
    monkeypatch.setattr(budget, "BATCH_QUERIES", 2)
    monkeypatch.setattr(StageCounts, "add", lambda _, stage, count: done.append(stage))
    searched(dna_database(dna), proteins, seeder="join")
    stages = "distinct queries", "translated letters", "sorted positions", "words sorted apart"
    assert list(map(done.count, stages)) == [4, 1, 1, 0]


def test_a_default_block_of_dna_is_one_view_and_one_order():
    assert 2.05 * DNA_BLOCK_SIZE < min(views.SUBJECT_LETTERS, budget.SORTED_LETTERS)
