"""Alignments of many legs: their paths, their memory, and that each is extended once."""

from itertools import islice

import numpy as np
import pytest

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP
from longword.extension.dna import gapped
from longword.extension.dna.gapped import LEG, align_span, new_workspace, to_the_ends
from longword.extension.dna.paths import NO_PATH, enter_path, new_paths, path_at
from longword.extension.dna.spans import SPAN
from longword.extension.gapped import GappedRule, Ray, extend, new_dp_matrix
from longword.kernels.jit import kernel
from longword.search.dna import pairs, stages
from longword.sequences.alphabet import CODES, SENTINEL
from longword.sequences.bases import encode_bases
from tests import reference
from tests.dna import in_memory, mutated, prepared, random_dna, records, report, settings_of, turned

pytestmark = pytest.mark.vector
compiled_align, compiled_extend = kernel(align_span), kernel(extend)
compiled_enter, compiled_path_at = kernel(enter_path), kernel(path_at)
TASKS = ["megablast", "blastn"]


def drifting(rng, text):
    """A noisy read, which loses more bases than it gains."""
    return "".join(base for base in mutated(rng, text, 0.02, 0.01) if rng.random() > 0.025)


def rows_of(query, subject, **options):
    lines = report(records([query]), in_memory([subject]), **options).splitlines()
    return [[float(field) for field in line.split()[2:10]] for line in lines]


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("noise", [0, 1, 2])
def test_legs_score_as_one_extension_does(task, noise):
    rng = np.random.default_rng(noise)
    subject = random_dna(rng, 5 * LEG + 77)
    query = [subject, drifting(rng, subject), mutated(rng, subject, 0.14, 0.02)][noise]
    batch, block = prepared([query], in_memory([subject]), settings_of(task=task))
    (scoring, (_, xdrop), *_), start = batch.pairs, int(batch.strands.sequences.bounds[0, 0])
    letters, space, span = encode_bases(subject), new_workspace(len(query), 1, len(query)), np.zeros(1, SPAN)[0]
    span["query_anchor"] = start
    score, _ = compiled_align(scoring, to_the_ends(xdrop, 0), batch.strands, block, span, space)

    window = np.pad(letters, 64, constant_values=SENTINEL)
    ray = Ray(start - 1, 1, window, 63, len(subject), len(query) * scoring.match, scoring.match)
    rule = GappedRule(scoring.scores, scoring.gap_open, scoring.gap_extend, xdrop)
    whole = compiled_extend(rule, batch.strands.letters, ray, new_dp_matrix(len(query), len(subject), 1 << 24))
    assert score == whole[0] and whole[2] > 4 * LEG
    sides = encode_bases(query)[: span["query_end"] - start], letters[: span["subject_end"]]
    script, matrix = space.scripts[: span["script_length"]].tolist(), scoring.scores.reshape(CODES, CODES)
    assert score == reference.rescore(matrix.astype(int), *sides, script, scoring.gap_open, scoring.gap_extend)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("is_turned", [False, True])
def test_a_drifting_read_is_extended_once_in_the_least_room(monkeypatch, task, is_turned):
    rng, made, rooms = np.random.default_rng(1), [], []
    # Each tandem repeat has seeds beside the path, whose extensions join it.
    subject = "".join(random_dna(rng, 3000) + random_dna(rng, 9) * 12 for _ in range(60)) + random_dna(rng, 5000)
    query = drifting(rng, subject)

    def counted(*arguments):
        traced = pairs.align_final(*arguments)
        made.extend((traced[0]["query_end"] - traced[0]["query_start"]).tolist())
        return traced

    monkeypatch.setattr(stages, "align_final", counted)
    monkeypatch.setattr(gapped, "new_workspace", lambda *sizes: rooms.append(sizes[1]) or new_workspace(*sizes))
    monkeypatch.setattr(pairs, "workspaces", lambda *sizes: islice(gapped.workspaces(*sizes), 1))  # so nothing may grow
    best = rows_of(turned(query) if is_turned else query, subject, task=task)[0]
    assert best[5] - best[4] > len(query) - 50
    assert sum(length > 2 * LEG for length in made) == 1
    assert max(rooms) == 1


@pytest.mark.parametrize("is_wide", [False, True])
def test_only_the_buffer_that_ran_out_grows(monkeypatch, is_wide):
    """Only the first bases are seeds, so few runs are set aside. One pair has a wide band, the other many gaps."""
    rng, sizes = np.random.default_rng(4), []
    head, tail = random_dna(rng, 30), random_dna(rng, 30_000).lower()
    if is_wide:
        query, subjects = head + "a" * 3000, [head + "a" * 3000]
    else:
        query, subjects = head + tail, [head + drifting(rng, tail.upper()) for _ in range(12)]
    monkeypatch.setattr(gapped, "new_workspace", lambda *given: sizes.append(given) or new_workspace(*given))
    monkeypatch.setattr(stages, "realign_gaps", lambda *arguments: arguments[-1])
    options = {"task": "blastn", "lcase_masking": True, "xdrop_gap_final": 1000 if is_wide else 100}
    lines = report(records([query]), in_memory(subjects), **options).splitlines()
    assert sum(int(line.split()[7]) > len(query) - 50 for line in lines) == len(subjects)
    rooms, runs = ({size[column] for size in sizes if size[2]} for column in (1, 2))
    assert (len(rooms) > 1, len(runs) > 1) == (is_wide, not is_wide)


@pytest.mark.parametrize("task", TASKS)
def test_an_alignment_beside_a_long_one_is_kept(task):
    rng = np.random.default_rng(2)
    left, repeat, right = (random_dna(rng, length) for length in (9000, 3000, 9000))
    query = mutated(rng, left + repeat + right, 0.02, 0.004)
    subject = left + repeat + right[:4000] + random_dna(rng, 500) + repeat + right
    ends = [row[6:8] for row in rows_of(query, subject, task=task, evalue=1e-30)]
    assert np.allclose(ends, [[1, 16000], [16501, 28500]], atol=30)


def test_paths_equal_the_plain_ones():
    rng, paths, scripts, cells = np.random.default_rng(3), new_paths(1000), [], {}
    spans = np.zeros(12, SPAN)
    for number, span in enumerate(spans):
        query, subject = rng.integers(0, 40, 2).tolist()
        span["query_start"], span["subject_start"], span["script_start"] = query, subject, len(scripts)
        span["script_length"] = 2 * rng.integers(0, 20) + 1
        for index in range(span["script_length"]):
            operation = int(rng.choice([QUERY_GAP, SUBJECT_GAP])) if index % 2 else MATCH
            length = int(rng.choice([1, 2, 70] if index % 2 else [1, 30, 200, 1100]))
            scripts.append(length << 2 | operation)
            if operation == MATCH:
                cells |= {(query + done, subject + done): number for done in range(length + 1)}
            query, subject = query + length * (operation != QUERY_GAP), subject + length * (operation != SUBJECT_GAP)
    scripts = np.array(scripts, np.int32)
    assert all(compiled_enter(paths, number, span, scripts) for number, span in enumerate(spans))
    for query, subject in rng.choice(list(cells), 4000).tolist():
        cell, earliest = (query, subject + int(rng.choice([0, 0, 1, -64]))), int(rng.choice([0, 6]))
        expected = cells.get(cell, NO_PATH)
        assert compiled_path_at(paths, earliest, scripts, cell) == (expected if expected >= earliest else NO_PATH)
    assert not compiled_enter(new_paths(2), 0, spans[spans["script_length"].argmax()], scripts)
