import gzip
import random

from eval.agreement import agreement, list_agreement, with_accessions
from longword.evaluation.tables import Row, read_rows
from tests.evaluation.samples import SHARED, independent_score, needs_shared, table_text


def row(query, subject, evalue=1e-20, bits=100.0):
    return Row((query, subject), evalue, bits, ("1", "9", "1", "9"))


def test_recall_leaves_out_full_lists():
    reference = [row("full", "a"), row("full", "b"), row("p", "a"), row("q", "a", 1e-7)]
    scores = agreement(reference, [row("p", "a", 3e-20, 101.9)], max_target_seqs=2)
    assert (scores["recall_all"], scores["recall@1e-05"], scores["recall@1e-10"]) == (0.25, 0.5, 1)
    assert (scores["bits_within_2%"], scores["evalue_within_2x"], scores["same_hsps"]) == (1, 0, 0.25)


def test_a_share_of_nothing_is_absent():
    assert agreement([], [], 500)["recall_all"] is None


def test_lists_are_of_subjects_in_order_for_the_queries_of_the_reference():
    def rows(text):
        return [row(*pair) for pair in text.split()]

    scores = list_agreement(rows("pa pa pb qa qb qc ra rb sa"), rows("pa pb pb qa qc qb rb ra ta"))
    assert scores == {"same_first": 0.5, "same_list": 0.25}


def test_accessions():
    assert with_accessions([row("tr|Q1|NAME", "P2")]) == [row("Q1", "P2")]


def perturbed(lines, path):
    """The rows, some changed, lost or repeated."""
    rng = random.Random(0)
    with open(path, "w") as noisy:
        for fields in map(str.split, lines):
            for column in rng.sample([6, 10, 11], rng.randrange(3)):
                fields[column] = str(float(fields[column]) * rng.choice([0.99, 0.3]))
            noisy.write(("\t".join(fields) + "\n") * rng.choice([0, 1, 1, 1, 2]))
    return path


def test_equals_what_the_independent_scorer_gave(tmp_path):
    reference = tmp_path / "reference.tsv"
    pairs = [(query, subject) for query in range(1, 31) for subject in range(min(query, 25))]
    reference.write_text(table_text({(f"q{q}", f"s{s}"): f"3e-{(7 * q + 5 * s) % 40}" for q, s in pairs}))
    noisy = perturbed(reference.read_text().splitlines(), tmp_path / "noisy.tsv")
    assert agreement(list(read_rows(reference)), list(read_rows(noisy)), 25) == {
        "reference_pairs": 450,
        "pairs": 358,
        "recall_all": 0.7956,
        "recall@0.05": 0.784,
        "recall@1e-05": 0.786,
        "recall@1e-10": 0.7854,
        "bits_within_2%": 0.8268,
        "evalue_within_2x": 0.8736,
        "same_hsps": 0.5333,
        "hsp_count_ratio": 0.9844,
    }


@needs_shared
def test_equals_the_independent_scorer(tmp_path):
    reference = SHARED / "data/reference/mid.tsv.gz"
    with gzip.open(reference, "rt") as lines:
        noisy = perturbed(lines, tmp_path / "noisy.tsv")
    ours = agreement(list(read_rows(reference)), list(read_rows(noisy)), 25)
    assert ours == independent_score("agree", reference, noisy, 25)
