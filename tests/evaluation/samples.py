"""Small gold standards, and the independent scorer where it is available."""

import itertools
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from longword.evaluation.astral import Astral
from longword.sequences.alphabet import LETTERS, STANDARD, encode
from longword.sequences.packed import Record

SHARED = Path(__file__).resolve().parents[3] / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "score").exists(), reason="needs the independent scorer")

# Eight ordered true pairs among five queries; z has no relative.
CLASSES = {"a1": "a.1.1.1", "a2": "a.1.1.2", "a3": "a.1.1.2", "b1": "a.1.2.1", "b2": "a.1.2.1", "z": "c.3.1.1"}


def astral_of(classes=CLASSES, folds="all"):
    return Astral([Record(f"{name} {sccs}", encode("MKVLW")) for name, sccs in classes.items()], folds)


def independent_score(*arguments):
    return json.loads(subprocess.check_output([sys.executable, SHARED / "score", *map(str, arguments)]))


def noisy_search(astral, path, seed=0):
    """A table of `write_families`' domains: ties, several HSPs a pair, and more false pairs than ROC10000 takes."""
    rng, names = random.Random(seed), [line[1:].split()[0] for line in open(astral) if line[0] == ">"]
    with open(path, "w") as table:
        for query, subject in itertools.product(names, names):
            is_true = query.split("m")[0] == subject.split("m")[0]
            for _ in range(int(3 * rng.random())):
                exponent = int(rng.random() * (9 if is_true else 4))
                table.write(table_text({(query, subject): f"{1 + int(9 * rng.random())}e{1 - exponent}"}))
    return path


def table_text(evalues):
    return "".join(f"{q}\t{s}\t50.0\t9\t4\t0\t1\t9\t1\t9\t{evalue}\t20.0\n" for (q, s), evalue in evalues.items())


def write_families(path, families=12, members=5):
    """An ASTRAL-like file, in lower case, whose relatives range from obvious to barely detectable."""
    rng, letters = random.Random(1), LETTERS[:STANDARD].lower()
    with open(path, "w") as file:
        for family in range(families):
            ancestor = rng.choices(letters, k=90)
            for member in range(members):
                residues = "".join(rng.choice(letters) if rng.random() < 0.2 * member else r for r in ancestor)
                file.write(f">d{family}m{member} a.{family}.1.{member} (A:) Made up\n{residues}\n")
    return path
