"""The hits of templates, and the seeds that the two-hit rule makes of them, against their definitions."""

import itertools
import operator
import re
from collections import defaultdict

import numpy as np
import pytest

from longword.options.presets import TEMPLATE_LENGTHS, TEMPLATE_WORD_SIZES, TEMPLATES
from longword.search.dna.subjects import template_text
from longword.seeding.dna import templates, two_hits
from longword.seeding.dna.matches import HIT_ROOM
from longword.seeding.dna.two_hits import Side, two_hit_seeds
from tests.dna import awkward_case, blemished, in_memory, indexed, mutated, prepared, random_dna, settings_of, turned

SHAPES = list(itertools.product(TEMPLATES, TEMPLATE_WORD_SIZES, TEMPLATE_LENGTHS))


def as_read(subjects):
    """With A for short runs of a code."""
    joined = re.sub(
        r"([^ACGTacgt])\1*",
        lambda run: "!" * len(run[0]) if len(run[0]) > 3 else "A" * len(run[0]),
        "".join(subjects).upper(),
    )
    joined = "".join("!" if old.islower() else new for old, new in zip("".join(subjects), joined, strict=True))
    ends = itertools.accumulate(map(len, subjects))
    return [joined[end - len(subject) : end] for end, subject in zip(ends, subjects, strict=True)]


def words_of(text, pattern):
    word_of = operator.itemgetter(*(place for place, digit in enumerate(pattern) if digit == "1"))
    for bases in re.finditer("[ACGT]+", text):
        for start in range(bases.start(), bases.end() - len(pattern) + 1):
            yield start, word_of(text[start : start + len(pattern)])


def plain_hits(strands, subjects, patterns):
    """Strand, subject, and the offset in each."""
    hits = set()
    for pattern in patterns:
        places = defaultdict(list)
        for strand, text in enumerate(strands):
            for start, word in words_of(text, pattern):
                places[word].append((strand, start))
        for subject, text in enumerate(subjects):
            for column, word in words_of(text, pattern):
                for strand, row in places.get(word, ()):
                    hits.add((strand, subject, row, column))
    return sorted(hits)


def plain_seeds(strands, subjects, hits, length, window):
    """As the hits, with a length. It keeps the last hit and seed of every diagonal."""
    counted, matched, seeds = {}, {}, []
    for strand, subject, row, column in hits:
        diagonal = strand, subject, column - row
        distance = row - counted.get(diagonal, -(10**9))
        if distance < length:
            continue
        counted[diagonal] = row
        if window and distance > window:
            continue
        pairs = zip(strands[strand][row:], subjects[subject][column:], strict=False)
        equal = "".join("01"[ours == theirs] for ours, theirs in pairs)
        offset = max(re.finditer("1+", equal[:length]), key=lambda run: len(run[0])).start()
        if row + offset >= matched.get(diagonal, 0):
            size = len(re.match("1+", equal[offset:])[0])
            matched[diagonal] = row + offset + size
            seeds.append((strand, subject, row + offset, column + offset, size))
    return sorted(seeds)


def found(queries, database, settings, jobs):
    """The hits and the seeds, in the same form."""
    batch, subjects = prepared(queries, database, settings)
    sides = Side(batch.strands.text, batch.strands.sequences), Side(template_text(subjects), subjects.sequences)

    def placed(rows):
        starts = [side.sequences.bounds[:, 0] for side in sides]
        numbers = [starts[side].searchsorted(rows[:, side], "right") - 1 for side in (0, 1)]
        offsets = [rows[:, side] - starts[side][numbers[side]] for side in (0, 1)]
        return map(tuple, np.column_stack([*numbers, *offsets, rows[:, 2:]]).tolist())

    hits, seeds = [], []
    for round_ in templates.TemplateScan(sides[0].text, batch.span, settings.templates, jobs).rounds(sides[1].text, 0):
        for part in itertools.chain(*round_):
            hits += placed(part.pairs)
            for chained in two_hit_seeds(batch.two_hits, *sides, part):
                seeds += placed(chained)
    return sorted(hits), sorted(seeds)


def check(queries, subjects, database, jobs=1, **options):
    settings = settings_of(task="dc-megablast", lcase_masking=True, **options)
    strands = [*queries, *map(turned, queries[::-1])]
    subjects = as_read(subjects if settings.db_soft_mask else [subject.upper() for subject in subjects])
    hits = plain_hits(strands, subjects, settings.templates)
    seeds = plain_seeds(strands, subjects, hits, len(settings.templates[0]), settings.window_size)
    assert found(queries, database, settings, jobs) == (hits, seeds)
    return len(hits), len(seeds)


def diverged_case(rng):
    """With diagonals on which hits are scarce, so that every distance between them occurs."""
    queries, subjects = awkward_case(rng, 600)
    source = random_dna(rng, 1500)
    relatives = [blemished(rng, mutated(rng, source, rate), 0.002) for rate in (0.15, 0.25, 0.3, 0.35)]
    return [*queries, *relatives, source[:700], source[700:]], [source[:900], source[900:], *subjects]


def test_templates_have_their_stated_shapes():
    for kind, word_size, length in SHAPES:
        for pattern in (patterns[word_size, length] for patterns in TEMPLATES[kind]):
            assert (pattern.count("1"), len(pattern), pattern[0], pattern[-1]) == (word_size, length, "1", "1")


@pytest.mark.parametrize(("kind", "word_size", "length"), SHAPES)
def test_every_template_gives_its_hits_and_seeds(kind, word_size, length):
    queries, subjects = diverged_case(np.random.default_rng([len(kind), word_size, length]))
    options = {"template_type": kind, "word_size": word_size, "template_length": length}
    assert check(queries, subjects, in_memory(subjects), **options)[1] > 100


@pytest.mark.vector
@pytest.mark.parametrize("window", [0, 18, 19, 35, 40, 41, 63, 64, 150, 1000])
def test_every_window_in_any_tables_and_jobs(tmp_path, monkeypatch, window):
    rng = np.random.default_rng(window)
    queries, subjects = diverged_case(rng)
    monkeypatch.setattr(templates, "TABLE_ENTRIES", int(rng.integers(500, 5000)))
    monkeypatch.setattr(two_hits, "HIT_ROOM", int(rng.integers(1, 9)))
    database, kind = indexed(tmp_path, subjects, kinds=()), list(TEMPLATES)[window % 3]
    options = {"window_size": window, "template_type": kind, "db_soft_mask": "lowercase"}
    assert check(queries, subjects, database, int(rng.integers(1, 40)), **options)[1] > 100


def test_more_hits_than_are_handed_over_at_a_time():
    queries, subjects = ["A" * 250, ("A" * 18 + "C") * 20], [("A" * 40 + "G") * 10] * 2
    assert check(queries, subjects, in_memory(subjects))[0] > 1.5 * HIT_ROOM
