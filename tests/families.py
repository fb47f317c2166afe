"""Made-up families of proteins, and databases of them in each layout."""

import io
from contextlib import contextmanager
from unittest import mock

import numpy as np

from longword.database.lwdb import layout, writer
from longword.database.lwdb.pool import Pool
from longword.database.word_sort import sort_by_word
from longword.makedb.clustering import FamilyFinder
from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import SENTINEL
from longword.sequences.packed import Packed
from tests.database.lwdb.test_format import load
from tests.proteins import mutated, random_protein


def kindred(rng, founders, descendants, lengths=(80, 300)):
    """Founders, and a shuffled mix of them and their descendants: changed, cut, fused with another, or copied."""
    first = [random_protein(rng, rng.integers(*lengths), 0) for _ in range(founders)]
    proteins = list(first)
    for kind in rng.choice(["changed", "cut", "fused", "copied"], descendants, p=[0.7, 0.1, 0.1, 0.1]):
        parent, other = (proteins[number] for number in rng.integers(len(proteins), size=2))
        child = parent if kind == "copied" else mutated(rng, parent, rng.uniform(0.01, 0.25), 0.006)
        if kind == "cut":
            child = child[rng.integers(len(child) // 2) :][: max(len(child) // 2, 40)]
        elif kind == "fused":
            child = np.concatenate([child[:250], mutated(rng, other[:120], 0.1, 0)][:: rng.choice([1, -1])])
        proteins.append(child)
    return first, [proteins[number] for number in rng.permutation(len(proteins))]


def family_bytes(records, block_size=None, threads=1, **more):
    pool = Pool(FamilyFinder(threads).find, None, takes_all=True)
    writer.write_database(records, file := io.BytesIO(), "db", block_size, pool=pool, **more)
    return file.getvalue()


def with_families(records, block_size=None):
    return load(family_bytes(records, block_size))


@contextmanager
def as_released(*, notes_copies):
    """Have proteins written as 0.2.0 wrote a large database: with an order of all of them, or of all but the copies."""
    plain = writer._Writer.protein_sections

    def sections(self, proteins):
        yield from plain(self, proteins)
        firsts, hidden = {}, Packed(proteins.letters.copy(), proteins.starts)
        originals = [firsts.setdefault(proteins.sequence(n).tobytes(), n) for n in range(proteins.size)]
        pairs = sorted((first, number) for number, first in enumerate(originals) if first < number and notes_copies)
        for _, number in pairs:
            hidden.sequence(number)[:] = SENTINEL
        if pairs:
            yield "copies", np.array(pairs).T.ravel()
        names = layout.ORDER_WITHOUT_COPIES if pairs else ("word110101011_starts", "word110101011_positions")
        yield from zip(names, sort_by_word(hidden.letters, SPACED_WORD), strict=True)

    with mock.patch.object(writer._Writer, "protein_sections", sections):
        yield


def with_whole_order(records, block_size=None):
    with as_released(notes_copies=False):
        writer.write_database(records, file := io.BytesIO(), "db", block_size)
    return load(file.getvalue())


def seeded_flags(block):
    """A list for each protein of a family block: whether each of its words has seeds."""
    flags = np.unpackbits(block.seeded, bitorder="little").astype(bool)
    return [flags[start:][:length] for start, length in zip(block.sequences.starts, block.lengths, strict=False)]


def ties_of(families, number):
    return families.ties[families.tie_starts[number] : families.tie_starts[number + 1]].tolist()
