import functools
import tempfile
from pathlib import Path

import numpy as np
import pytest

from longword.sequences.alphabet import STANDARD, decode
from tests.dna import turned
from tests.proteins import gene_of, mutated, random_protein
from tests.taxa import TAXA, TAXONOMY_OPTIONS, write_taxonomy


@functools.cache
def _inputs():
    """Twelve families of five proteins, a query for each, and one that has no relative."""
    rng, files, taxids = np.random.default_rng(1), dict.fromkeys(("db.fa", "q.fa", "q.fq"), ""), {}
    for family in range(13):
        founder = random_protein(rng, 130, 0)
        gene = gene_of(rng, founder, 0.004)
        gene, name = turned(gene) if family % 2 else gene, f"qΩ{family} query {family}"
        files["q.fa"] += f">{name}\n{decode(founder)}\n"
        files["q.fq"] += f"@{name}\n{gene}\n+\n{(bytes(range(40, 80)) * 12)[: len(gene)].decode()}\n"
        near = [562, 564, 83333, 590] if family % 3 else list(TAXA)
        for member in range(5 * (family < 12)):
            accession = f"P{family}x{member}"
            word = [f"sp|{accession}.2|NAME_X", f"UniRef90_{accession}", accession][member % 3]
            title = f"{word} a <protein>" + f"\1W{family}.1 merged >gi|5|ref|N{family}.1| twice" * (member == 1)
            letters = mutated(rng, founder, 0.04 * member, 0.002 * member) % STANDARD
            files["db.fa"] += f">{title}\n{decode(letters)}\n"
            if family != 5 and (family, member) != (4, 0):
                taxids |= {one: int(rng.choice(near)) for one in (accession, f"N{family}")}
    return files, taxids


@pytest.fixture
def taxids():
    return _inputs()[1]


@pytest.fixture
def diamond(longword, taxids, monkeypatch):
    """Runs the launcher, in a folder with q.fa, q.fq, db.fa and its db.dmnd."""
    monkeypatch.setattr(tempfile, "tempdir", tempfile.tempdir)  # which --tmpdir sets
    for name, text in _inputs()[0].items():
        Path(name).write_text(text)
    write_taxonomy(taxids)
    call = functools.partial(longword, "-launcher", "diamond")
    assert call("makedb", "--in", "db.fa", "-d", "db", *TAXONOMY_OPTIONS).code == 0
    return call


def cells(outcome):
    assert (outcome.code, outcome.messages) == (0, [])
    return [line.split("\t") for line in outcome.out.splitlines()]
