"""Score matrices for bases: from a reward and a penalty, or from a file. Each is 16 x 16 by code, row after row."""

import math
from itertools import product

from longword.errors import OptionError
from longword.sequences.bases import BASE_CODES, BASE_LETTERS

PLAIN = (1, 2, 4, 8)  # the codes of A, C, G and T
LARGEST_SCORE = 100
_LARGEST_FILE = 1 << 16

Scores = tuple[int, ...]


def uniform_scores(reward: int, penalty: int) -> Scores:
    """Build the matrix of a reward and a penalty.

    As in BLAST+, codes that share a base score the mean over the bases that the vaguer of them allows.
    """

    def score(left: int, right: int) -> int:
        choices = max(left.bit_count(), right.bit_count())
        return _rounded((reward + (choices - 1) * penalty) / choices) if left & right else penalty

    return tuple(score(left, right) for left, right in product(range(BASE_CODES), repeat=2))


def is_uniform(scores: Scores) -> bool:
    """Tell whether A, C, G and T have one score for a match and one for a mismatch."""
    return len({(left == right, scores[left * BASE_CODES + right]) for left, right in product(PLAIN, PLAIN)}) == 2


def read_scores(path: str) -> Scores:
    """Read a matrix in NCBI's layout: a line of letters, then a row for each query letter, with or without its name.

    An ambiguity code that the file lacks scores the mean over its bases.
    """
    listed = _read_table(path)
    if any(pair not in listed for pair in product(PLAIN, PLAIN)):
        raise _malformed(path, "lacks one of A, C, G and T")
    if any(listed[code, code] <= 0 for code in PLAIN):
        raise _malformed(path, "does not score every match above zero")

    def score(left: int, right: int) -> int:
        pairs = [listed[one, other] for one, other in product(PLAIN, PLAIN) if one & left and other & right]
        return listed.get((left, right), _rounded(sum(pairs) / len(pairs)) if pairs else -LARGEST_SCORE)

    return tuple(score(left, right) for left, right in product(range(BASE_CODES), repeat=2))


def _read_table(path: str) -> dict[tuple[int, int], int]:
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            text = file.read(_LARGEST_FILE).upper().replace("U", "T")
    except OSError as failure:
        raise OptionError(
            f"cannot read the matrix {path}: {failure.strerror}; for blastn, -matrix takes a file of base scores"
        ) from None
    names, *rows = [words for line in text.splitlines() if (words := line.partition("#")[0].split())] or [[]]
    if len(rows) != len(names) or not set(names) <= set(BASE_LETTERS + "X*"):
        raise _malformed(path, "is not a square table of bases")
    listed = {}
    for name, row in zip(names, rows, strict=True):
        row_name, *values = row if len(row) > len(names) else [name, *row]
        try:
            scores = dict(zip(names, map(int, values), strict=True))
        except ValueError:
            raise _malformed(path, f"does not have {len(names)} whole numbers in the row of {row_name}") from None
        for column_name, score in scores.items():
            if {row_name, column_name} <= set(BASE_LETTERS[1:]):
                if abs(score) > LARGEST_SCORE:
                    raise _malformed(path, f"has a score beyond {LARGEST_SCORE} or -{LARGEST_SCORE}")
                listed[BASE_LETTERS.index(row_name), BASE_LETTERS.index(column_name)] = score
    return listed


def _malformed(path: str, fault: str) -> OptionError:
    return OptionError(f'the matrix {path} {fault}; write a line "A C G T", then four such as "A 2 -3 -1 -3"')


def _rounded(score: float) -> int:
    return int(math.copysign(math.floor(abs(score) + 0.5), score))
