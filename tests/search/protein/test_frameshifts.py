import io
import re
from itertools import pairwise

import numpy as np
import pytest

from longword import SearchOptions, Text, read_subjects, write_report
from longword.alignments.edit_scripts import FRAMESHIFT, MATCH, QUERY_GAP, make_run, run_length, run_operation
from longword.alignments.hsps import HSP
from longword.database.reader import database_from_records
from longword.errors import OptionError
from longword.extension.protein.frameshifts import FrameshiftRule, frameshift_buffers
from longword.options import resolve
from longword.pipeline.driver import search
from longword.scoring.matrices import load_matrix
from longword.search.masks import lower_case_runs
from longword.search.protein.gapped.pairs import Sequences
from longword.search.protein.setup.parameters import derive
from longword.search.protein.translated import frameshifts
from longword.search.protein.translated.frame_windows import NO_BITS
from longword.sequences.alphabet import CODES, LETTERS, SENTINEL, UNKNOWN, decode, encode
from longword.sequences.bases import encode_bases
from longword.sequences.packed import Record, pack
from longword.sequences.translation import translate
from tests import reference
from tests.dna import random_dna, turned
from tests.families import kindred, with_families
from tests.proteins import gene_of, mutated, random_protein, records, rows

BLOSUM62 = load_matrix("BLOSUM62").scores
SHIFTING = {"task": "blastx", "frameshift": 15, "seg": False, "evalue": 1e-4}


def frames_and_codons(text):
    frames = [translate(encode_bases(text), frame, 1) for frame in (1, 2, 3)]
    return frames, [frames[base % 3][base // 3] for base in range(len(text) - 2)]


def walk(matrix, codons, subject, hsp, script, costs):
    """Follow a script from the HSP's start, and return its score, its identities and its end."""
    base, row, score, identities = int(hsp["query_start"]), int(hsp["subject_start"]), 0, 0
    for run in script:
        length, operation = run_length(run), run_operation(run)
        if operation == FRAMESHIFT:
            base, score = base + length, score - costs[2]
        elif operation == MATCH:
            pairs = [(codons[base + 3 * step], subject[row + step]) for step in range(length)]
            score, identities = (
                score + sum(int(matrix[pair]) for pair in pairs),
                identities + sum(a == b for a, b in pairs),
            )
            base, row = base + 3 * length, row + length
        else:
            score -= costs[0] + length * costs[1]
            base, row = (base, row + length) if operation == QUERY_GAP else (base + 3 * length, row)
    return score, identities, base, row


@pytest.mark.vector
@pytest.mark.parametrize(("seed", "scale", "letters"), [*((seed, 1, 90) for seed in range(12)), (12, 11, 700)])
def test_a_band_has_the_plain_score_and_a_path_that_earns_it(seed, scale, letters):
    rng = np.random.default_rng(seed)
    subject = random_protein(rng, letters if scale > 1 else rng.integers(1, letters))
    related = mutated(rng, subject, 0.3 / scale, 0.04 / scale)
    text = (
        random_dna(rng, rng.integers(3, 40)) + gene_of(rng, related, 0.03 / scale) + random_dna(rng, rng.integers(40))
    )
    (frames, codons), costs = (
        frames_and_codons(text),
        (rng.integers(0, 12) + 1, rng.integers(1, 3), rng.integers(5, 20)),
    )
    parameters = derive(resolve(SearchOptions(task="blastx", frameshift=15, evalue=1e300)), 1000, 1000)
    matrix = parameters.scoring.scores.reshape(CODES, CODES)
    matrix[:SENTINEL, :SENTINEL] *= scale
    rule = FrameshiftRule(parameters.scoring._replace(gap_open=int(costs[0]), gap_extend=int(costs[1])), int(costs[2]))
    queries, subjects = pack(frames), pack([subject])
    sequences = Sequences(
        queries, queries.letters, subjects, subjects.letters, NO_BITS, queries.lengths, subjects.lengths
    )

    bands = np.zeros(1 if scale > 1 else 4, frameshifts._BAND)
    bands["width"], bands["end_row"] = 32 * rng.integers(1, 4, len(bands)), len(subject)
    bands["lowest"] = rng.integers(-100, 30, len(bands))
    bands["lowest"][0] = 6 - bands["width"][0] // 2
    buffers = frameshift_buffers(bands["end_row"], bands["width"], int(matrix.max()))
    runs, hsps, scripts = (
        np.empty(3 * letters + 1, np.int32),
        np.zeros(len(bands), HSP),
        np.empty(20 * letters, np.int32),
    )
    work = frameshifts._Work(bands, hsps, scripts, np.zeros(len(bands), np.bool_), runs, buffers)
    assert frameshifts._align_all(rule, parameters.pairs, sequences, work)[0] == len(bands)
    for band, hsp in zip(bands, hsps, strict=True):
        offsets = range(3 * band["lowest"], 3 * (band["lowest"] + band["width"]))
        assert hsp["score"] == reference.with_frameshifts(matrix, codons, subject, costs, offsets)
        script = scripts[hsp["script_start"] :][: hsp["script_length"]].tolist()
        ends = hsp["score"], hsp["identities"], hsp["query_end"], hsp["subject_end"]
        assert walk(matrix, codons, subject, hsp, script, costs) == ends
    assert (hsps["score"][0] > 2**15) == (scale > 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_mask_leaves_the_best_part_of_the_unmasked_path(seed):
    rng = np.random.default_rng(seed)
    subject = random_protein(rng, 150, 0)
    text, cuts = gene_of(rng, mutated(rng, subject, 0.2, 0.02), 0.01), np.sort(rng.integers(0, 400, 6)).reshape(3, 2)
    query, database = Record("q", encode_bases(text), cuts), database_from_records(records([subject]), "db")
    whole, masked = (
        rows(next(search([query], database, resolve(SearchOptions(**SHIFTING, lcase_masking=is_masked)))))[0]
        for is_masked in (False, True)
    )
    codons = frames_and_codons(text)[1]
    for frame in (1, 2, 3):
        for start, end in lower_case_runs(query, frame):
            for base in range(3 * start + frame - 1, min(3 * end, len(codons)), 3):
                codons[base] = UNKNOWN

    def scored(hit, script):
        start = {"query_start": 3 * hit["query_start"] + hit["query_frame"] - 1, "subject_start": hit["subject_start"]}
        return walk(BLOSUM62, codons, subject, start, script, (11, 1, 15))[0]

    columns = [
        one
        for run in whole["script"]
        for one in ([make_run(1, MATCH)] * run_length(run) if run_operation(run) == MATCH else [run])
    ]
    sums = np.array([scored(whole, columns[:count]) for count in range(len(columns) + 1)])
    assert (
        masked["score"] == scored(masked, masked["script"]) == max(sums - np.minimum.accumulate(sums)) < whole["score"]
    )


def table(reads, subjects, columns, outfmt="6", **options):
    def fasta(texts, prefix):
        return Text("".join(f">{prefix}{number}\n{text}\n" for number, text in enumerate(texts)))

    results = read_subjects(fasta(map(decode, subjects), "s")).search(
        fasta(reads, "q"), SearchOptions(**SHIFTING | options)
    )
    write_report(results, out := io.StringIO(), f"{outfmt} {columns}")
    return [line.split("\t") for line in out.getvalue().splitlines()]


def test_noisy_genes_get_their_optimal_alignments_on_both_strands(either_effort):
    rng = np.random.default_rng(1)
    proteins = [random_protein(rng, 110, 0) for _ in range(3)]
    reads = [random_dna(rng, 20 + n) + gene_of(rng, one, 0.02) + random_dna(rng, 30) for n, one in enumerate(proteins)]
    found = table([*reads, *map(turned, reads)], proteins, "score qstart qend qlen frameshifts cigar")
    for read, protein, plus, minus in zip(reads, proteins, found[:3], found[3:], strict=True):
        assert int(plus[0]) == reference.with_frameshifts(BLOSUM62, frames_and_codons(read)[1], protein, (11, 1, 15))
        assert [int(minus[3]) + 1 - int(end) for end in minus[1:3]] == list(map(int, plus[1:3]))
        assert minus[4:] == plus[4:] and int(plus[4]) == len(re.findall(r"[\\/]", plus[5])) > 0


@pytest.mark.parametrize("options", [{}, {"query_loc": (8, 400)}, {"seg": True}])
def test_every_format_shows_the_shifts(options):
    rng = np.random.default_rng(2)
    protein = np.resize(np.array([LETTERS.index(letter) for letter in "MWCHYFKNDEQPIWHMCYDF"], np.uint8), 100)
    protein[::3] = random_protein(rng, 34, 0)
    gene = gene_of(rng, protein)
    read = f"GGGGGGGGGGG{gene[:90]}C{gene[90:210]}{gene[209 + 2 :]}"
    for text, ends in ((read, (12, len(read))), (turned(read + "GGGGGGGGG"), (len(read) - 2, 10))):
        columns = "qstart qend length gaps cigar btop qseq sseq qseq_translated"
        start, end, length, gaps, cigar, btop, query, subject, letters = table([text], [protein], columns, **options)[0]
        assert (int(start), int(end), length, gaps) == (*ends, "100", "0")
        assert re.fullmatch(r"\d+M1\\\d+M1/\d+M", cigar) and "\\-" in btop and "/-" in btop
        assert re.sub(r"[\\/]", "", query) == letters and subject.replace("-", "") == decode(protein)
        assert [place for place, sign in enumerate(query) if sign in "\\/"] == [
            one.start() for one in re.finditer("-", subject)
        ]
        lines = [
            line[0].split()
            for line in table([text], [protein], "", "0", max_hsps=1, **options)
            if line[0][:6] == "Query "
        ]
        assert "".join(line[2] for line in lines).upper() == query and (lines[0][1], lines[1][3]) == (start, end)
        assert abs(int(lines[1][1]) - int(lines[0][3])) == 1 and abs(int(lines[0][3]) - int(start)) == 3 * 59
        for outfmt, shown in (("5", query), ("15", query.replace("\\", "\\\\")), ("paf", "ZF:i:2")):
            assert shown in "".join(map("".join, table([text], [protein], "", outfmt, **options | {"seg": False})))


def test_two_domains_on_one_diagonal_and_a_drifting_gene_are_found_whole():
    rng = np.random.default_rng(3)
    first, between, second, long = (random_protein(rng, length, 0) for length in (80, 900, 80, 1500))
    read = gene_of(rng, first) + "TAA" * 900 + gene_of(rng, second)
    assert [row[0] for row in table([read], [np.concatenate([first, between, second])], "length")] == ["80", "80"]
    gene = gene_of(rng, long)  # only its start has segments, and then it loses a base in every 22
    drifting = gene[:300] + "".join(gene[start : start + 21] for start in range(300, len(gene), 22))
    ((start, end),) = table([drifting], [long], "sstart send", task="blastx-faster", threshold=1000)
    assert int(start) == 1 and int(end) > 1480


def test_results_do_not_depend_on_blocks_or_threads(seeded):
    rng = np.random.default_rng(4)
    founders, proteins = kindred(rng, 5, 60)
    reads = [gene_of(rng, a, 0.02) + turned(gene_of(rng, b, 0.02)) for a, b in pairwise(founders)]
    queries = [Record(f"q{number}", encode_bases(read)) for number, read in enumerate(reads)]

    def found(database, **options):
        return list(map(rows, search(queries, database, resolve(SearchOptions(**SHIFTING, **options)))))

    for options in ({"max_target_seqs": 5}, {"per_region": True, "top_perc": 10}):
        for database in (database_from_records(records(proteins), "db"), with_families(records(proteins))):
            whole = found(database, num_threads=1, **options)
            assert all(whole) and found(database.split(3000), num_threads=2, **options) == whole


@pytest.mark.parametrize("start", ["", "A", "AC"])
def test_copies_inherit_an_alignment_that_starts_in_a_frame_without_segments(start, seeded):
    rng = np.random.default_rng(5)
    proteins = [np.append(encode("WWW"), random_protein(rng, 80, 0)) for _ in range(3)]
    genes = [gene_of(rng, protein) for protein in proteins]
    queries = [Record("q", encode_bases(start + gene[:9] + gene[10:] + "AC")) for gene in genes]
    queries.append(Record("all", np.concatenate([query.letters for query in queries])))
    results = search(queries, with_families(records(proteins * 2)), resolve(SearchOptions(**SHIFTING)))
    found = [sorted((hit["subject"], hit["subject_start"]) for hit in rows(result)) for result in results]
    assert found == [*([(number, 0), (number + 3, 0)] for number in range(3)), [(number, 0) for number in range(6)]]


@pytest.mark.parametrize(
    "options",
    [
        {"comp_based_stats": 2},
        {"sum_stats": True},
        {"xdrop_gap": 20},
        {"screen": True},
        {"frameshift": 3},
        {"task": "blastp"},
    ],
)
def test_what_cannot_be_honoured_is_refused(options):
    with pytest.raises(OptionError, match="-frameshift"):
        resolve(SearchOptions(**SHIFTING | options))
