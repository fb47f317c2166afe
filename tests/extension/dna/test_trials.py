"""Trial extensions in lanes equal the plain X-drop extension, and change no report."""

import numpy as np
import pytest

from longword.extension.dna.ray_lanes import UNBOUNDED
from longword.extension.dna.spans import SPAN
from longword.extension.dna.trials import REACH, trial_scores
from longword.search.dna import pairs
from longword.sequences.alphabet import CODES
from longword.sequences.bases import encode_bases
from tests import reference
from tests.dna import blemished, in_memory, mutated, piece, prepared, random_dna, records, report, settings_of
from tests.extension.dna.test_score_bounds import COSTS, options_of


@pytest.mark.vector
@pytest.mark.parametrize("costs", COSTS[:4])
def test_scores_equal_the_plain_extension(costs):
    rng = np.random.default_rng(sum(costs))
    subject, cases = random_dna(rng, 3000), []
    for anchor in [100, 2900, *rng.integers(500, 2500, 48).tolist()]:
        alike = subject[anchor - rng.integers(1, 90) : anchor], subject[anchor : anchor + rng.choice([9, 60, 300])]
        left, right = (mutated(rng, side, rng.choice([0.1, 0.4]), 0.03) for side in alike)
        cases.append(
            (anchor, random_dna(rng, rng.choice([0, 280])) + left, right + random_dna(rng, rng.choice([0, 280])))
        )
    texts = [left + right for _, left, right in cases]
    queries, subjects = prepared(texts, in_memory([subject]), settings_of(**options_of(costs)))
    scoring, spans = queries.pairs.scoring, np.zeros(len(cases), SPAN)
    spans["strand"], spans["subject_anchor"] = np.arange(len(cases)), [anchor for anchor, *_ in cases]
    spans["query_anchor"] = queries.strands.sequences.bounds[: len(cases), 0] + [len(left) for _, left, _ in cases]
    xdrops, matrix = rng.integers(1, 25, len(cases)) * scoring.match, scoring.scores.reshape(CODES, CODES)

    found = trial_scores(scoring, queries.strands, subjects, spans, xdrops)
    known = np.flatnonzero(found < UNBOUNDED)
    assert known[0] >= 2 and 20 < len(known) < len(cases) - 2
    for number in known:
        (anchor, left, right), gaps = cases[number], (scoring.gap_open, scoring.gap_extend, xdrops[number])
        rays = (left[::-1], subject[:anchor][::-1]), (right, subject[anchor:])
        plain = (
            reference.xdrop_extension(matrix, *(encode_bases(one[: REACH + 50]) for one in ray), *gaps) for ray in rays
        )
        assert found[number] == sum(score for score, *_ in plain)


@pytest.mark.parametrize("costs", COSTS[:3])
def test_reports_are_those_of_extending_every_segment(monkeypatch, costs):
    rng, dropped, after_trials = np.random.default_rng(sum(costs)), [], pairs._after_trials
    source = random_dna(rng, 6000, "AAAACGTTTT")
    database = in_memory([blemished(rng, mutated(rng, source, 0.2, 0.02), 0.0003) for _ in range(4)])
    queries = records([piece(rng, source, 100, 700) for _ in range(30)])
    options = options_of(costs) | {"word_size": 7, "evalue": 1e-10}

    def counted(*arguments):
        kept = after_trials(*arguments)
        dropped.append(len(arguments[3]) - len(kept))
        return kept

    monkeypatch.setattr(pairs, "_after_trials", counted)
    tried = report(queries, database, **options)
    monkeypatch.setattr(pairs, "_after_trials", lambda *arguments: arguments[3])
    assert tried == report(queries, database, **options)
    assert tried.count(b"\n") > 50 and sum(dropped) > 20
