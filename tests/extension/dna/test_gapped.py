"""Windows, rescoring and the rules of redundancy."""

import numpy as np
import pytest

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP
from longword.extension.dna.rescoring import UNCOUNTED, rescore
from longword.extension.dna.spans import DROPPED, SPAN, sort_rows
from longword.extension.dna.windows import SPARE, load_window
from longword.extension.gapped import MARGIN
from longword.kernels.jit import kernel
from longword.search.dna.redundancy import clear_bands, enter, is_hidden, new_bands, purge_common_ends
from longword.sequences.alphabet import CODES, SENTINEL
from longword.sequences.bases import encode_bases
from tests import reference
from tests.dna import LOPSIDED_MATRIX, blemished, in_memory, mutated, prepared, random_dna, settings_of

pytestmark = pytest.mark.vector
compiled_window, compiled_rescore, compiled_sort = kernel(load_window), kernel(rescore), kernel(sort_rows)
BOX = ["query_start", "query_end", "subject_start", "subject_end"]


def test_windows_hold_the_subjects_letters():
    rng = np.random.default_rng(0)
    text = blemished(rng, random_dna(rng, 900), 0.02).upper()
    letters, (_, subjects) = encode_bases(text), prepared(["A"], in_memory([text[:301], text[301:]]), settings_of())
    for border in [0, 1, 899, 900] * 8 + rng.integers(0, 900, 200).tolist():
        step, is_greedy = int(rng.choice([1, -1])), bool(rng.integers(2))
        expected = (letters[border:] if step > 0 else letters[:border][::-1])[: rng.choice([0, 1, 5, 70, 900])]
        window, edge = np.full(len(expected) + SPARE, 99, np.uint8), [0 if is_greedy else SENTINEL] * MARGIN
        origin = compiled_window(subjects, border, step, len(expected), is_greedy, window)
        expected = np.where(expected & expected - 1, 0, expected) if is_greedy else expected
        assert window[origin - MARGIN :][: len(expected) + 2 * MARGIN].tolist() == [*edge, *expected, *edge]


def random_alignment(rng):
    """A query, a subject and a script that joins them, with good and bad parts."""
    query, subject, script = "", "", []
    for number in range(2 * rng.integers(0, 6) + 1):
        operation = int(rng.choice([QUERY_GAP, SUBJECT_GAP])) if number % 2 else MATCH
        text = random_dna(rng, rng.integers(1, 4) if operation != MATCH else rng.choice([1, 3, 6, 31, 32, 33, 80]))
        query += text * (operation != QUERY_GAP)
        subject += mutated(rng, text, rng.choice([0, 0.1, 0.9])) * (operation != SUBJECT_GAP)
        script.append(len(text) << 2 | operation)
    return blemished(rng, query, 0.01), blemished(rng, subject, 0.01).upper(), script


def columns_of(scoring, query, subject, script):
    """Each column's score, and whether it is an identity."""
    query, subject = iter(query.tolist()), iter(subject.tolist())
    for run in script:
        for column in range(run >> 2):
            pair = run & 3 != QUERY_GAP and next(query), run & 3 != SUBJECT_GAP and next(subject)
            gap = -scoring.gap_extend - scoring.gap_open * (column == 0)
            yield int(scoring.scores[pair[0] * CODES + pair[1]]) if run & 3 == MATCH else gap, pair[0] == pair[1]


@pytest.mark.parametrize("options", [{}, {"task": "blastn"}, {"task": "blastn", "matrix": LOPSIDED_MATRIX}])
@pytest.mark.parametrize("seed", [0, 1])
def test_rescoring_equals_the_plain_one(options, seed):
    rng = np.random.default_rng(seed)
    queries, subjects, scripts = zip(*(random_alignment(rng) for _ in range(150)), strict=True)
    batch, block = prepared(queries, in_memory(subjects), settings_of(**options))
    scoring, letters = batch.pairs.scoring, (batch.strands.letters, encode_bases("".join(subjects)))

    def columns(span, script):
        sides = letters[0][span["query_start"] : span["query_end"]], letters[1][span["subject_start"] :]
        script = script[span["script_start"] :][: span["script_length"]].tolist()
        matrix, subject = scoring.scores.reshape(CODES, CODES), sides[1][: span["subject_end"] - span["subject_start"]]
        reference.rescore(matrix, sides[0], subject, script, 0, 0)  # asserts that the script fits the box
        return np.array(list(columns_of(scoring, *sides, script))).T

    for number, script in enumerate(np.array(script, np.int32) for script in scripts):
        spans = np.zeros(1, SPAN)
        spans[BOX] = (*batch.strands.sequences.bounds[number], *block.sequences.bounds[number])
        spans["strand"], spans["subject"], spans["script_length"] = number, number, len(script)
        given, window = columns(spans[0], script)[0], np.empty(1000, np.uint8)
        spans["score"] = reference.best_segment(given) + rng.choice([0, 0, -30, 30])  # the goal is only a hint
        score = compiled_rescore(scoring, batch.strands, block, spans[0], script, window)
        if score > 0:
            assert [score, spans[0]["identities"]] == columns(spans[0], script).sum(axis=1).tolist()
        if not (scoring.is_linear and len(script) > 4):  # those may lose pairs of gaps
            assert score >= reference.best_segment(given)
        if score > 0:
            assert score == reference.best_segment(columns(spans[0], script)[0])
            for side, step in (("start", -1), ("end", 0)):
                row, column = (spans[0][f"{name}_{side}"] + step for name in ("query", "subject"))
                if column in range(*block.sequences.bounds[number]):
                    assert letters[0][row] != letters[1][column] or letters[0][row] not in (1, 2, 4, 8)


@pytest.mark.parametrize("count", [0, 1, 2, 5, 300, 5000])
def test_rows_are_sorted(count):
    keys = np.random.default_rng(count).integers(-9, 9, (count + 3, 2))
    expected = sorted(keys[:count].tolist()) + keys[count:].tolist()
    compiled_sort(keys, count)
    assert keys.tolist() == expected


def random_spans(rng, count, spread):
    spans = np.zeros(count, SPAN)
    for side in ("query", "subject"):
        spans[f"{side}_start"] = rng.integers(0, spread, count)
        spans[f"{side}_end"] = spread + rng.integers(1, spread, count)
    spans["score"] = rng.integers(1, 9, count)
    return spans


@kernel
def enter_the_unhidden(spans, bands, separation, out):
    mask = clear_bands(bands, len(spans))
    for number in range(len(spans)):
        out[number] = is_hidden(bands, mask, spans, spans[number], separation)
        if not out[number]:
            enter(bands, mask, spans, number)


@pytest.mark.parametrize(("count", "spread", "separation"), [(300, 400, 50), (300, 40, 6), (9, 3, 6)])
def test_hidden_spans_equal_the_plain_ones(count, spread, separation):
    spans, found, entered, expected = (
        random_spans(np.random.default_rng(0), count, spread),
        np.empty(count, bool),
        [],
        [],
    )
    for a, b, c, d, score in spans[[*BOX, "score"]].tolist():
        expected.append(
            any(
                score <= best and e <= a and b <= f and g <= c and d <= h
                for e, f, g, h, best in entered
                if min(abs(c - a - g + e), abs(d - b - h + f)) < separation
            )
        )
        entered += [(a, b, c, d, score)] * (not expected[-1])
    enter_the_unhidden(spans, new_bands(count), separation, found)
    assert found.tolist() == expected and any(expected) and not all(expected)


def test_common_ends_are_purged():
    purge, keys = kernel(purge_common_ends), np.empty((200, 2), np.int64)
    spans = random_spans(np.random.default_rng(0), 200, 9)
    expected = sorted(range(200), key=lambda number: -spans["score"][number])
    for corners in (spans[BOX[::2]].tolist(), spans[BOX[1::2]].tolist()):
        best = {corners[number]: number for number in reversed(expected)}
        expected = [number for number in expected if number in best.values()]
    purge(spans, keys, np.empty(0, np.int32), False)
    assert np.flatnonzero(spans["score"] != DROPPED).tolist() == sorted(expected)

    spans, scripts = np.zeros(2, SPAN), np.array([30 << 2, 20 << 2, 5 << 2 | QUERY_GAP, 40 << 2], np.int32)
    spans[[*BOX, "script_start", "script_length", "score"]] = [(0, 30, 0, 30, 0, 1, 60), (0, 60, 0, 65, 1, 3, 50)]
    purge(spans, keys, scripts, True)
    assert spans[[*BOX, "script_start", "script_length", "identities"]][1].tolist() == (30, 60, 35, 65, 3, 1, UNCOUNTED)
    assert scripts[3] == 30 << 2 | MATCH
