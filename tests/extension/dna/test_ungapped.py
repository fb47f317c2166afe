"""From hits of DNA to ungapped segments."""

import numpy as np
import pytest

from longword.extension.dna.approximate import NEAR, filter_approximately
from longword.extension.dna.prefilter import prefilter_hits
from longword.extension.dna.ungapped import SHORT_RUN, by_strand, promising, promising_bridges, segments_of
from longword.seeding.dna.matches import WordHits, seeds_of
from longword.sequences.alphabet import CODES
from longword.sequences.bases import encode_bases
from tests import reference
from tests.dna import LOPSIDED_MATRIX, awkward_case, in_memory, in_order, maximal_matches, prepared, settings_of

pytestmark = pytest.mark.vector
SCORINGS = [
    {"task": "blastn", "word_size": 7, "evalue": 0.01},
    {"task": "blastn", "word_size": 6, "evalue": 0.1, "xdrop_ungap": 5, "soft_masking": False, "lcase_masking": True},
    {"task": "blastn-short", "word_size": 5, "evalue": 1, "ungapped": True, "xdrop_ungap": 40},
    {"task": "megablast", "word_size": 8, "evalue": 1e-4},
]


def case(seed, **options):
    """The prepared queries and subjects, the subjects' letters as extensions read them, and every seed."""
    queries, subjects = awkward_case(np.random.default_rng(seed), 700)
    settings, subjects = settings_of(**options), [text.upper() for text in subjects]
    batch, block = prepared(queries, in_memory(subjects), settings)
    seen = queries if settings.lcase_masking else [text.upper() for text in queries]
    query, strand, row, subject, column, length = maximal_matches(seen, subjects, settings.word_size).T
    row = row + batch.strands.sequences.bounds[np.where(strand > 0, query, 2 * len(queries) - 1 - query), 0]
    seeds = np.stack([row, column + block.sequences.bounds[subject, 0], length], axis=1).astype(np.int32)
    letters = encode_bases("".join(subjects))
    return batch, block, np.where(letters & letters - 1, 1, letters), seeds


def place(intervals, position):
    number = int(intervals.bounds[:, 1].searchsorted(position, "right"))
    return number, *intervals.bounds[number].tolist()


@pytest.mark.parametrize("options", [*SCORINGS, {"task": "blastn", "word_size": 7, "matrix": LOPSIDED_MATRIX}])
def test_segments_equal_the_plain_ones(options):
    batch, block, letters, seeds = case(options["word_size"], **options)
    rule, strands = batch.ungapped, batch.strands
    matrix, expected, covered = rule.scoring.scores.reshape(CODES, CODES), [], {}
    codes = np.zeros_like(letters)
    for (start, end), code in zip(block.ambiguities.bounds.tolist(), block.ambiguity_codes, strict=False):
        codes[start:end] = code * (end - start <= SHORT_RUN)

    def facing(query, columns):
        query, columns = query[: len(columns)], columns[: len(query)]
        return query, np.where((query & query - 1 == 0) & (query & codes[columns] != 0), query, letters[columns])

    for row, column, _ in in_order(seeds).tolist():
        (strand, first, last), (subject, start, end) = place(strands.sequences, row), place(block.sequences, column)
        if row < covered.get((strand, subject, column - row), 0):
            continue
        (left, before), (right, after) = (
            reference.ungapped(matrix, *sides, rule.xdrops[strand] + 1)
            for sides in (
                facing(strands.letters[first:row][::-1], np.arange(start, column)[::-1]),
                facing(strands.letters[row:last], np.arange(column, end)),
            )
        )
        if left + right >= rule.triggers[strand]:
            covered[strand, subject, column - row] = row + after
            expected.append((strand, subject, row - before, row + after, column - before, column + after, left + right))
    assert 100 < len(expected) < len(seeds)

    ordered = by_strand(strands, promising_bridges(rule, strands, block, seeds))
    found = segments_of(rule, strands, block, *ordered, range(2 * strands.queries))
    fields = ["strand", "subject", "query_start", "query_end", "subject_start", "subject_end", "score"]
    assert sorted(found[fields].tolist()) == sorted(expected)


@pytest.mark.parametrize("options", SCORINGS)
@pytest.mark.parametrize("period", [1, 4])
def test_the_prefilter_loses_nothing(options, period):
    batch, block, _, seeds = case(period, **options)
    texts, offsets = (batch.strands.text, block.text), np.random.default_rng(0).integers(0, period, (len(seeds), 1))
    hits = prefilter_hits(batch.prefilter, *texts, WordHits((seeds[:, :2] + offsets).astype(np.int32), period))
    prefiltered = seeds_of(hits, *texts, options["word_size"])
    assert len(prefiltered) < len(seeds)
    kept, expected = (promising(batch.ungapped, batch.strands, block, some) for some in (prefiltered, seeds))
    assert len(expected) and np.array_equal(kept, expected)


def score_by_fours(rule, strand, query, subject):
    """None if it runs past the query's end, where the other strand decides."""
    score = best = 0
    for start in range(0, len(subject) - 3, 4):
        if start + 4 > len(query):
            return None
        equal = int((query[start : start + 4] == subject[start : start + 4]).sum())
        score += equal * rule.scoring.match + (4 - equal) * rule.scoring.mismatch
        best = max(best, score)
        if best - score > rule.xdrops[strand]:
            break
    return best


@pytest.mark.parametrize("options", [SCORINGS[0], SCORINGS[3]])
def test_the_approximate_extension_equals_the_plain_one(options):
    batch, block, letters, seeds = case(9, **options)
    rule, strands, verdicts = batch.ungapped, batch.strands, []
    kept = seeds.copy()
    kept = set(
        map(tuple, kept[: filter_approximately((rule.scoring, rule.xdrops, rule.triggers), strands, block, kept)])
    )
    for row, column, length in seeds.tolist():
        (strand, first, last), (_, start, end) = place(strands.sequences, row), place(block.sequences, column)
        query, offset = strands.letters[first:last], (start - column) % 4
        left = score_by_fours(rule, strand, query[: row - first + offset][::-1], letters[start : column + offset][::-1])
        right = score_by_fours(rule, strand, query[row - first + offset :], letters[column + offset : end])
        near = query[max(row - first + offset - NEAR, 0) : row - first + offset + NEAR]
        if (near & near - 1).any():
            assert (row, column, length) in kept
        if None not in (left, right) and not (query & query - 1).any():
            verdicts.append((left + right) // 2 >= int(0.8 * (rule.triggers[strand] // 2)))
            assert ((row, column, length) in kept) == verdicts[-1]
    assert 50 < sum(verdicts) < len(verdicts) - 20
