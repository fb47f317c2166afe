import numpy as np
import pytest

from longword.kernels.jit import kernel
from longword.search.protein.gapped.identity import estimated_identities
from longword.sequences.alphabet import PADDING, decode, encode
from longword.sequences.packed import pack
from tests.proteins import mutated, random_protein, run

compiled = kernel(estimated_identities)


def plain_run(query, subject):
    """Identities, and what is left of both."""
    count = 0
    while query and subject:
        room = min(len(query), len(subject)) - 1
        breaks = [skip for n in range(1, min(8, room)) for skip in ((n, n), (n, 0), (0, n))]
        mended = [(q, s) for q, s in breaks if query[q : q + 2] == subject[s : s + 2]]
        if query[0] == subject[0]:
            count, query, subject = count + 1, query[1:], subject[1:]
        elif mended:
            query, subject = query[mended[0][0] :], subject[mended[0][1] :]
        else:
            break
    return count, query, subject


def plain_estimate(whole_query, whole_subject):
    total, query, subject = plain_run(whole_query, whole_subject)
    more, *rests = plain_run(query[:0:-1], subject[:0:-1])
    ends = [side[len(rest) + 1 :] for side, rest in zip((query, subject), rests, strict=True)]
    total, query, subject = total + more, query[: len(rests[0]) + 1], subject[: len(rests[1]) + 1]
    while words := [at for at in range(len(subject) - 8) if subject[at : at + 8] in query[:-1]]:
        starts = query.index(subject[words[0] : words[0] + 8]), words[0]
        sides = list(zip((query + ends[0], subject + ends[1]), starts, strict=True))
        if all(2 * start - 1 <= len(side) for side, start in sides):
            total += plain_run(*(side[start : max(2 * start - 1, 0)][::-1] for side, start in sides))[0]
        more, query, subject = plain_run(query[starts[0] + 8 :], subject[starts[1] + 8 :])
        total += 8 + more
    return total


@pytest.mark.damage
def test_the_estimate_is_the_plain_one():
    rng = np.random.default_rng(0)
    for _ in range(600):
        query = random_protein(rng, rng.integers(1, 300))
        subject = mutated(rng, query, rng.choice([0, 0.03, 0.1, 0.3]), rng.choice([0, 0.01, 0.05]))
        box = PADDING, PADDING + len(query), PADDING, PADDING + len(subject)
        estimate = compiled((pack([query]).letters, pack([subject]).letters), box)
        assert estimate == plain_estimate(decode(query), decode(subject))


def test_the_subject_is_masked_unless_the_estimate_is_over_95_percent():
    """Both pairs are 96.7% identical, but a lone identity between two mismatches is not counted."""
    query = np.insert(random_protein(np.random.default_rng(1), 270, 0), 135, encode("Q" * 30))

    def score(places):
        subject = query.copy()
        subject[places] = (subject[places] + 1) % 20
        return run([query], [subject], evalue=1e-9)[0][0]["score"]

    assert score(np.arange(10, 110, 10)) > score([*range(10, 24, 2), 60, 62, 64]) + 80
