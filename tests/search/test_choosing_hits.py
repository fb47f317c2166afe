"""-top_perc, -per_region, -no_self_hits and the floors, each against a filter on the whole list."""

import itertools

import numpy as np
import pytest

from longword.alignments.hsps import HSP
from longword.database.reader import database_from_records
from longword.errors import OptionError
from longword.options import SearchOptions, resolve
from longword.pipeline.driver import search
from longword.search.ranking import HspBatch, cull, merge, rank
from longword.search.regions import are_best_of_regions
from longword.sequences.bases import encode_bases
from longword.sequences.packed import Record
from tests import dna
from tests.families import kindred, with_families
from tests.proteins import gene_of, mutated, random_protein, records, rows


def found(queries, database, **options):
    return list(map(rows, search(queries, database, resolve(SearchOptions(**{"evalue": 1e-4} | options)))))


def plain(hits):
    return [{name: value for name, value in hit.items() if name != "bound"} for hit in hits]


def first_subjects(hits, count):
    subjects = list(dict.fromkeys(hit["subject"] for hit in hits))[:count]
    return [hit for hit in hits if hit["subject"] in subjects]


@pytest.fixture(scope="module", params=["blastp", "blastx", "tblastn", "blastn"])
def case(request):
    """A task, its queries and its database."""
    rng, task = np.random.default_rng(5), request.param
    founders, proteins = kindred(rng, 3, 40, (60, 140))
    queries, subjects = records(founders, "q"), records(proteins)
    if task == "blastn":
        genes = [dna.random_dna(rng, 300) for _ in founders]
        copies = [dna.mutated(rng, dna.piece(rng, gene, 90, 300), rng.uniform(0, 0.15)) for gene in genes * 12]
        return task, dna.records(genes), dna.in_memory([dna.random_dna(rng, rng.integers(200)) + one for one in copies])
    if task == "tblastn":
        return task, queries, dna.in_memory([gene_of(rng, protein) + "A" * rng.integers(99) for protein in proteins])
    if task == "blastx":
        queries = dna.records([dna.turned(gene_of(rng, founder)) + "AC" for founder in founders])
    return task, queries, with_families(subjects)


@pytest.mark.parametrize("option", ["perc_identity", "query_cover", "subject_cover", "min_bit_score"])
def test_floors_apply_before_the_list_is_cut(case, option, either_effort):
    task, queries, database = case

    def value(hit, query):
        spans = {side: (hit[f"{side}_end"] - hit[f"{side}_start"]) * 100 for side in ("query", "subject")}
        return {
            "perc_identity": 100 * hit["identities"] / hit["length"],
            "query_cover": spans["query"] * (3 if task == "blastx" else 1) / len(query.letters),
            "subject_cover": spans["subject"] * (3 if task == "tblastn" else 1) / hit["subject_length"],
            "min_bit_score": hit["bits"],
        }[option]

    whole = found(queries, database, task=task)
    floor = float(np.sort([value(hit, queries[0]) for hit in whole[0]])[len(whole[0]) * 2 // 3])
    kept = [[hit for hit in hits if value(hit, query) >= floor] for query, hits in zip(queries, whole, strict=True)]
    assert 0 < sum(map(len, kept)) < sum(map(len, whole))
    cut = found(queries, database, task=task, max_target_seqs=3, **{option: floor})
    assert list(map(plain, cut)) == [plain(first_subjects(hits, 3)) for hits in kept]


@pytest.mark.parametrize("percent", [0, 15, 100])
def test_top_keeps_the_subjects_near_the_best_bit_score(case, percent, either_effort):
    task, queries, database = case
    options = {"task": task, "top_perc": percent}
    top = found(queries, database, **options)
    for hits, whole in zip(top, found(queries, database, task=task), strict=True):
        least = max(hit["bits"] for hit in whole) * (1 - percent / 100)
        assert {hit["subject"] for hit in hits} == {hit["subject"] for hit in whole if hit["bits"] >= least}
        bits = [next(own)["bits"] for _, own in itertools.groupby(hits, lambda hit: hit["subject"])]
        assert bits == sorted(bits, reverse=True)
    assert found(queries, database.split(1500), num_threads=2, **options) == top
    assert found(queries, database.split(1500), max_target_seqs=2, **options) == [
        first_subjects(hits, 2) for hits in top
    ]


@pytest.mark.parametrize("task", ["blastp", "blastn"])
def test_a_self_hit_takes_no_place_and_sets_no_best(task, either_effort):
    rng = np.random.default_rng(6)
    if task == "blastp":
        original = random_protein(rng, 120, 0)
        near, changed = mutated(rng, original, 0.3, 0), np.append(original[:-1], original[-1] ^ 1)
    else:
        text = dna.random_dna(rng, 300)
        original, near, changed = map(encode_bases, (text, dna.mutated(rng, text, 0.08), text[:-1] + "N"))
    subjects = [Record("near", near), Record("a x", original), Record("b", changed)]

    def listed(queries, subjects, **options):
        database = (
            with_families(subjects) if task == "blastp" else database_from_records(subjects, "db", molecule="nucl")
        )
        lists = found(queries, database, task=task, no_self_hits=True, max_hsps=1, **options)
        return [[hit["subject"] for hit in hits] for hits in lists]

    queries = [Record(title, original) for title in ("a x", "a", "b")]
    assert listed(queries, subjects) == [[2, 0], [1, 2, 0], [1, 2, 0]]
    assert (
        listed(queries, subjects[:2], top_perc=0) == listed(queries, subjects[:2], max_target_seqs=1) == [[0], [1], [1]]
    )
    assert listed(queries[:1], [Record("copy", original), *[subjects[1]] * 2], max_target_seqs=1) == [[0]]


def random_hsps(rng, count, frames):
    hsps = np.zeros(count, HSP)
    hsps["subject"], hsps["score"] = np.arange(count), rng.integers(20, 60, count)
    hsps["query_start"], hsps["query_frame"] = rng.integers(0, 12, count) * 5, rng.choice(frames, count)
    hsps["query_end"], hsps["bits"] = hsps["query_start"] + rng.choice([10, 11, 20, 35], count), hsps["score"] / 2
    return HspBatch(np.sort(rng.integers(0, 2, count)).astype(np.int32), hsps, np.empty(0, np.int32))


def region_settings(rng, task):
    cut = {"max_target_seqs": int(rng.integers(1, 4))} if rng.random() < 0.5 else {"top_perc": int(rng.integers(30))}
    return resolve(SearchOptions(task=task, per_region=True, region_cover=int(rng.integers(1, 101)), **cut))


@pytest.mark.parametrize("seed", range(20))
def test_regions_equal_a_count_of_each_base(seed):
    rng, length = np.random.default_rng(seed), 300
    (queries, hsps, _), settings = random_hsps(rng, 80, [-3, -2, -1, 1, 2, 3]), region_settings(rng, "blastx")
    expected, taken = np.zeros(len(hsps), bool), {}
    for row in sorted(range(len(hsps)), key=lambda row: (-hsps[row]["bits"], -row)):
        hsp, skipped = hsps[row], abs(int(hsps[row]["query_frame"])) - 1
        bases = range(3 * hsp["query_start"] + skipped, 3 * hsp["query_end"] + skipped)
        over = [
            taken.setdefault((queries[row], base if hsp["query_frame"] > 0 else length - 1 - base), [])
            for base in bases
        ]
        lost = sum(
            len(bits) >= settings.max_target_seqs or max(bits, default=0) * settings.top_share > hsp["bits"]
            for bits in over
        )
        expected[row] = 100 * lost < settings.region_cover * len(bases)
        for bits in over if expected[row] else ():
            bits.append(hsp["bits"])
    assert are_best_of_regions(queries, hsps, settings, np.full(2, length)).tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(20))
def test_regions_do_not_depend_on_how_the_subjects_are_divided(seed):
    rng, queries = np.random.default_rng(seed), [Record("q", np.zeros(300, np.uint8))] * 2
    hsps, settings = random_hsps(rng, 200, [-1, 1]), region_settings(rng, "blastx")
    parts = [rank(hsps.take(np.sort(part)), settings) for part in np.array_split(rng.permutation(200), 3)]
    merged, whole = merge(merge(*parts[:2], settings), parts[2], settings), rank(hsps, settings)
    assert (
        merged.hsps.tolist() == whole.hsps.tolist()
        and len(cull(whole, queries, settings).hsps) <= len(whole.hsps) < 200
    )


@pytest.mark.parametrize("cut", [{"max_target_seqs": 1}, {"top_perc": 5}])
def test_a_strong_gene_and_a_fusion_leave_room_for_its_neighbour(cut, either_effort):
    rng = np.random.default_rng(7)
    strong, weak = random_protein(rng, 300, 0), random_protein(rng, 70, 0)
    fusion = mutated(rng, np.concatenate([strong, weak]), 0.4, 0)
    database = database_from_records(
        records([strong, weak, fusion, *(mutated(rng, strong, 0.2) for _ in range(9))]), "db"
    )
    queries = dna.records([gene_of(rng, np.concatenate([strong, weak]))])
    assert [hit["subject"] for hit in found(queries, database, task="blastx", **cut)[0]] == [0]
    assert [hit["subject"] for hit in found(queries, database, task="blastx", per_region=True, **cut)[0]] == [0, 1]


@pytest.mark.parametrize(
    "options",
    [
        {"region_cover": 30},
        {"top_perc": 101},
        {"top_perc": 5, "culling_limit": 1},
        {"per_region": True, "screen": True},
        {"per_region": True, "task": "psiblast"},
        {"no_self_hits": True, "task": "blastx"},
        {"no_self_hits": True, "query_loc": (1, 9)},
    ],
)
def test_conflicts_are_refused(options):
    with pytest.raises(OptionError, match=f"-{next(iter(options))}"):
        resolve(SearchOptions(**options))
