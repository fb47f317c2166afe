import re
import subprocess

import numpy as np
import pytest

from longword.kernels.jit import kernel
from longword.scoring.matrices import BACKGROUND, MATRIX_NAMES, load_matrix
from longword.scoring.statistics import (
    bit_score,
    effective_search_space,
    evalue,
    gapped_statistics,
    ungapped_parameters,
)
from longword.sequences.alphabet import decode, encode
from tests import blast_oracle
from tests.blast_oracle import needs_blast

BLOSUM62 = load_matrix("BLOSUM62")
DEFAULT = gapped_statistics(BLOSUM62, 11, 1)


def random_sizes(random):
    """Lengths of a query, a subject and a database."""
    query, subject = (int(10 ** random.uniform(0, 4.5)) for _ in range(2))
    return query, subject, int(subject * 10 ** random.uniform(0, 7))


def test_figures_that_blastp_prints():
    assert f"{bit_score(DEFAULT, 132):.1f} {evalue(DEFAULT, 132, 26, 26, 26):.0e}" == "55.5 4e-19"
    assert effective_search_space(DEFAULT, 26, 26, 1) == 676
    parameters = ungapped_parameters(BLOSUM62, encode("MKVLAAGIVGLCUWOHEERTYPLMNB"))
    assert [f"{value:.3g}" for value in parameters] == ["0.33", "0.141", "0.505", "0.792", "4.96"]


@pytest.mark.parametrize("text", ["", "XXXX", "XOX", "***"])
def test_a_query_with_no_positive_score_has_no_parameters(text):
    assert ungapped_parameters(BLOSUM62, encode(text)) is None


def test_compiled_functions_equal_the_plain_ones():
    @kernel
    def both(statistics, score, query, subject, database):
        return evalue(statistics, score, query, subject, database), bit_score(statistics, score)

    random = np.random.default_rng(1)
    for _ in range(200):
        score, sizes = 10 ** random.uniform(0, 5), random_sizes(random)
        plain = evalue(DEFAULT, score, *sizes), bit_score(DEFAULT, score)
        assert both(DEFAULT, score, *sizes) == pytest.approx(plain, rel=1e-9, abs=1e-300)


@blast_oracle.needs_blast_libraries
@pytest.mark.parametrize("name", [*MATRIX_NAMES, "IDENTITY"])
def test_evalues_and_search_spaces_equal_those_of_blast(name):
    random, matrix = np.random.default_rng(2), load_matrix(name)
    for costs in matrix.gap_costs * 40:
        statistics = gapped_statistics(matrix, *costs)
        query, subject, database = random_sizes(random)
        scaled = int(32 * 10 ** random.uniform(1, 3.3))
        expected = blast_oracle.evalue(name, costs, scaled, query, subject, database, scale=32)
        assert evalue(statistics, scaled / 32, query, subject, database) == pytest.approx(expected, 1e-6, 1e-300)

        sequences = min(database // subject, 2**31 - 1)
        length = blast_oracle.length_adjustment(name, costs, query, database, sequences)
        if length is not None:
            space = (query - length) * max(database - length * sequences, 1)
            assert effective_search_space(statistics, query, database, sequences) == space


@needs_blast
@pytest.mark.parametrize("name", ["BLOSUM62", "PAM30", "IDENTITY"])
def test_ungapped_parameters_are_those_that_blastp_prints(name, tmp_path):
    random = np.random.default_rng(3)
    compositions = random.dirichlet([*BACKGROUND * 30, *[0.1] * 7], 40)
    queries = [random.choice(27, 100, p=chances).astype(np.uint8) for chances in compositions]
    (tmp_path / "q.fa").write_text("".join(f">q\n{decode(query)}\n" for query in queries))
    (tmp_path / "s.fa").write_text(">s\nMKVLAAGIVGL\n")
    command = ["blastp", "-query", "q.fa", "-subject", "s.fa", "-matrix", name]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    printed = [list(map(float, line.split())) for line in re.findall(r"alpha\n(.*)", report)]
    ours = [[float(f"{value:.3g}") for value in ungapped_parameters(load_matrix(name), query)] for query in queries]
    assert ours == printed
