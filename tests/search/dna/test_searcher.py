"""blastn's alignments are true to their letters, and depend on nothing but the letters and the options."""

from dataclasses import replace

import numpy as np
import pytest

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP
from longword.database.reader import database_from_fasta
from longword.extension.dna.gapped import LEG
from longword.options.fields import INDEX_KINDS
from longword.pipeline import driver
from longword.pipeline.driver import search
from longword.search import budget
from longword.search.dna import stages
from longword.sequences.bases import encode_bases
from longword.sequences.programs import BLASTN
from tests import reference
from tests.dna import (
    LOPSIDED_MATRIX,
    awkward_case,
    in_memory,
    indexed,
    mutated,
    piece,
    random_dna,
    records,
    report,
    settings_of,
    turned,
)

SEARCHES = [
    {},
    {"word_size": 16, "reward": 2, "penalty": -3, "dust": (20, 64, 1), "strand": "minus"},
    {"task": "blastn", "lcase_masking": True, "max_target_seqs": 3},
    {"task": "blastn", "lcase_masking": True, "soft_masking": False, "perc_identity": 90},
    {"task": "blastn-short", "evalue": 0.1, "max_hsps": 2},
    {"task": "blastn", "ungapped": True},
    {"task": "blastn", "matrix": LOPSIDED_MATRIX},
    {"task": "dc-megablast", "template_type": "coding_and_optimal", "lcase_masking": True},
]
every_search = pytest.mark.parametrize("options", SEARCHES, ids=lambda options: ",".join(options))


def checked_hsps(queries, subjects, **options):
    """Each query's HSPs, once all that they claim has been worked out again from the letters."""
    settings, found = settings_of(**options), []
    matrix = 2 * np.array(settings.base_scores).reshape(16, 16)
    gap_costs = 2 * settings.gapopen, 2 * settings.gapextend or settings.reward - 2 * settings.penalty
    for text, result in zip(queries, search(records(queries), in_memory(subjects), settings), strict=True):
        hsps, scripts = result.hits
        for hsp in hsps:
            whole, step = subjects[hsp["subject"]], int(hsp["subject_frame"])
            query = text[hsp["query_start"] : hsp["query_end"]]
            subject = (whole if step > 0 else turned(whole))[hsp["subject_start"] : hsp["subject_end"]]
            script = scripts[hsp["script_start"] :][: hsp["script_length"]]
            scored = query if settings.soft_masking else "".join("N" if x.islower() else x for x in query)
            # The matrix applies to the subject's plus strand.
            sides = (encode_bases(side if step > 0 else turned(side)) for side in (scored, subject))
            assert hsp["score"] == reference.rescore(matrix, *sides, script[::step].tolist(), *gap_costs) // 2

            operations = np.repeat(script & 3, script >> 2)
            pairs = (
                encode_bases(side)[operations[operations != skipped] == MATCH]
                for side, skipped in ((query, QUERY_GAP), (subject, SUBJECT_GAP))
            )
            counts = np.equal(*pairs).sum(), len(operations), np.count_nonzero(operations), np.count_nonzero(script & 3)
            assert hsp[["identities", "length", "gaps", "gap_opens"]].tolist() == counts
            assert script[0] & 3 == script[-1] & 3 == MATCH and np.diff(script & 3).all()
            assert hsp["subject_length"] == len(whole) and step in settings.strands
            assert hsp["evalue"] <= settings.evalue and 100 * counts[0] >= settings.perc_identity * counts[1]
        boxes = hsps[["subject", "subject_frame", "query_start", "query_end", "subject_start", "subject_end"]].tolist()
        assert len(set(boxes)) == len(boxes)
        found.append(hsps)
    return found


@pytest.mark.vector
@every_search
def test_alignments_are_true_to_their_letters(options):
    for seed in range(3):
        assert sum(map(len, checked_hsps(*awkward_case(np.random.default_rng(seed), 800), **options))) > 30


@pytest.mark.vector
@pytest.mark.parametrize("task", ["megablast", "blastn"])
def test_an_alignment_of_several_legs_is_whole(task):
    rng = np.random.default_rng(0)
    flank, middle = random_dna(rng, 50), random_dna(rng, 4 * LEG + 1000)
    query, subject = flank + middle + flank[::-1], flank + mutated(rng, middle, 0.02, 0.0002) + flank[::-1]
    for (hsp,) in checked_hsps([query, turned(query)], [subject], task=task, evalue=1e-20):
        assert hsp[["query_start", "query_end", "subject_start"]].tolist() == (0, len(query), 0)


@pytest.mark.parametrize(("task", "gap_costs"), [("megablast", (0, 5)), ("blastn", (10, 4))])
def test_close_relatives_get_their_optimal_score(task, gap_costs):
    rng = np.random.default_rng(1)
    matrix = 2 * np.array(settings_of(task=task).base_scores).reshape(16, 16)
    for _ in range(25):
        head, seed, tail = (random_dna(rng, length) for length in (rng.integers(70), 30, rng.integers(70)))
        query, subject = head + seed + tail, mutated(rng, head, 0.1, 0.03) + seed + mutated(rng, tail, 0.1, 0.03)
        best = reference.smith_waterman(matrix, encode_bases(query), encode_bases(subject), *gap_costs)[0]
        assert checked_hsps([query], [subject], task=task)[0][0]["score"] == best // 2


def test_windows_widen_until_the_alignment_fits():
    rng = np.random.default_rng(2)
    query = random_dna(rng, 3000)
    subject = query[:40] + "".join(query[start : start + 19] for start in range(41, 3000, 20))
    for task in ("megablast", "blastn"):
        assert checked_hsps([query], [subject], task=task)[0][0]["query_end"] == 3000


@every_search
def test_only_the_letters_and_options_decide_the_report(tmp_path, monkeypatch, options):
    rng = np.random.default_rng(len(options))
    queries, subjects = awkward_case(rng, 700)
    queries = records(queries + [mutated(rng, piece(rng, subjects[0], 12, 30), 0.05) for _ in range(20)])
    options = {**options, "db_soft_mask": "lowercase" if options.get("lcase_masking") else None}
    database = indexed(tmp_path, subjects, options["db_soft_mask"], 2500, 1100)
    expected = report(queries, database, seeder="scan", **options)
    assert expected.count(b"\n") > 30

    settings = settings_of(**options)
    for seeder in ("auto", *(() if settings.templates else INDEX_KINDS[settings.word_size < 16 :])):
        assert report(queries, database, seeder=seeder, **options) == expected, seeder
        assert report(queries, database, seeder=seeder, num_threads=3, **options) == expected, seeder
    options["seeder"] = "scan"
    assert b"".join(report([query], database, **options) for query in queries) == expected
    assert report(queries, database.split(1), **options) == expected
    monkeypatch.setattr(stages, "_JOB_SEEDS", 7)
    for sizes in ({"hsps": 20}, {"batch_letters": 500, "batch_queries": 9, "keeps_subjects": False}):
        monkeypatch.setattr(driver, "plan", lambda *given, sizes=sizes: replace(budget.plan(*given), **sizes))
        for threads in (1, 3):
            assert report(queries, database, num_threads=threads, **options) == expected, sizes


def test_a_mask_stops_seeds_but_only_a_hard_one_stops_extensions(tmp_path):
    text = random_dna(np.random.default_rng(3), 200)
    masked, database = text[:100] + text[100:].lower(), indexed(tmp_path, [text], kinds=[])

    def ends(query, **options):
        return [line.split(b"\t")[7] for line in report(records([query]), database, **options).splitlines()]

    assert ends(text.lower()) == ends(masked, lcase_masking=True) == [b"200"]
    assert ends(text.lower(), lcase_masking=True) == []
    assert ends(masked, lcase_masking=True, soft_masking=False) == [b"100"]
    database = indexed(tmp_path, [masked], kinds=[])
    assert (ends(text, db_soft_mask="lowercase"), ends(text[90:], db_soft_mask="lowercase")) == ([b"200"], [])
    assert ends(text[90:]) == [b"110"]


def test_an_alignment_that_is_cut_at_a_duplication_keeps_its_matches():
    """The ends are BLAST+'s."""
    head = "AATATGCCGATCCCCGTCTATATATGATAAGGACACAGGATAAGGATTCGTCAGGTCGTTACGGTTTGTTGGGGGCTAACGGTAG"
    relative = "AATATGCCGATCCCTGTTTATATAGGATAAGGGCATAGGATAAAGAGATAAGAATTAGTCAGGTCGTTACGGTTTGTTGGGGGCTAACGGTAG"
    tail = "AGTAATTAACACTCGGGTGCCTTGTC" + random_dna(np.random.default_rng(4), 300)
    (hsps,) = checked_hsps([head + tail], [relative + head[-15:] + tail])
    assert hsps[["query_start", "query_end", "score"]].tolist() == [(70, 411, 341), (0, 85, 47)]


def test_lower_case_masks_a_subject_file_but_not_a_database(tmp_path):
    text = random_dna(np.random.default_rng(5), 200)
    database = indexed(tmp_path, [text.lower()], kinds=[])
    subject_file, queries = database_from_fasta(tmp_path / "subjects.fa", BLASTN), records([text])
    assert report(queries, subject_file) == report(queries, database, lcase_masking=True) != b""
    assert report(queries, subject_file, lcase_masking=True) == b""
