import itertools
import subprocess
from collections import Counter

import numpy as np
import pytest

from longword.sequences.bases import decode_bases, encode_bases, reverse_complement
from longword.sequences.dust import DustParameters, dust_runs
from tests.blast_oracle import needs_blast

pytestmark = pytest.mark.vector

SETTINGS = [DustParameters(), DustParameters(10, 32, 5), DustParameters(64, 64, 32), DustParameters(2, 8, 1)]


def masks(sequences, parameters):
    """The runs of each sequence, from one call."""
    starts = np.cumsum([0, *map(len, sequences)])
    runs = dust_runs(encode_bases("".join(sequences)), starts, parameters)
    owners = np.searchsorted(starts, runs[:, 0], "right") - 1
    return [(runs[owners == number] - starts[number]).tolist() for number in range(len(sequences))]


def patchy_sequences(seed, count, letters="ACGT"):
    random = np.random.default_rng(seed)

    def patch():
        chances = random.dirichlet(np.ones(len(letters)) * random.choice([0.1, 0.5, 20]))
        unit = "".join(random.choice(list(letters), random.choice([1, 2, 3, 7, 90, 90, 90]), p=chances))
        return (unit * 90)[: random.integers(90)]

    return ["".join(patch() for _ in range(random.integers(1, 7))) for _ in range(count)]


def plain_dust(sequence, parameters):
    """The definition: every interval's score beside that of its best part."""
    text = "".join(letter if letter in "CGTN" else "A" for letter in sequence)
    masked, best = [False] * len(text), {}
    for start in reversed(range(len(text))):
        counts, pairs = Counter(), 0
        for end in range(start + 3, min(start + parameters.window, len(text)) + 1):
            if "N" not in (triplet := text[end - 3 : end]):
                pairs += counts[triplet]
                counts[triplet] += 1
            steps = max(end - start - 3, 1)
            score = pairs / steps  # such small fractions are equal as floats only if they are equal
            best[start, end] = max(score, best.get((start + 1, end), 0), best.get((start, end - 1), 0))
            if score == best[start, end] and 10 * pairs > parameters.level * steps:
                masked[start:end] = [True] * (end - start)
    for start, end in spans([letter == "N" for letter in text]):
        if end - start > parameters.window or start == 0 or end == len(text):
            masked[start:end] = [True] * (end - start)
    for (_, end), (start, _) in itertools.pairwise(spans(masked)):
        masked[end:start] = [start - end < parameters.linker] * (start - end)
    return spans(masked)


def spans(flags):
    return np.flatnonzero(np.diff([0, *flags, 0])).reshape(-1, 2).tolist()


@pytest.mark.parametrize("parameters", SETTINGS)
def test_equals_the_definition(parameters):
    sequences = [*patchy_sequences(1, 20), "", "A", "N", "AAAA", *patchy_sequences(2, 15, "ACGTNR"), "A" * 200]
    expected = [plain_dust(sequence, parameters) for sequence in sequences]
    assert masks(sequences, parameters) == expected
    assert sum(map(len, expected)) > 15


def test_both_strands_get_the_same_mask():
    sequences = patchy_sequences(3, 200, "ACGTN")
    others = [decode_bases(reverse_complement(encode_bases(sequence))) for sequence in sequences]
    for sequence, plus, minus in zip(sequences, masks(sequences, SETTINGS[0]), masks(others, SETTINGS[0]), strict=True):
        assert plus == [[len(sequence) - end, len(sequence) - start] for start, end in reversed(minus)]


def test_no_sequences_have_no_runs():
    assert dust_runs(encode_bases(""), np.zeros(1, np.int64), DustParameters()).shape == (0, 2)


def test_a_window_wider_than_a_block_is_refused():
    with pytest.raises(ValueError, match="out of range"):
        masks(["ACGT"], DustParameters(window=65))


@needs_blast
@pytest.mark.parametrize("parameters", SETTINGS[:3])
def test_equals_dustmasker(parameters):
    sequences = [sequence for sequence in patchy_sequences(4, 300) if sequence]
    sequences += [
        "NN" + "ACGGTCATTGACCAGTAGGCTAAGCTTCCGATGCAAT" + "N",
        "ACGGTCAT" + "N" * 65 + "GATTACCG",
        "GATTACCG" + "R" * 30 + "GATCCG",
    ]
    flags = [word for name, value in parameters._asdict().items() for word in (f"-{name}", str(value))]
    fasta = "".join(f">s\n{sequence}\n" for sequence in sequences)
    report = subprocess.run(["dustmasker", *flags], input=fasta, capture_output=True, text=True, check=True).stdout
    expected = [
        [[int(line.split()[0]), int(line.split()[2]) + 1] for line in entry.splitlines()[1:]]
        for entry in report.split(">")[1:]
    ]
    assert masks(sequences, parameters) == expected
