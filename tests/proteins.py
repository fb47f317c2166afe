"""Seeded random proteins, and searches of them."""

import numpy as np
import pytest
from Bio.Data.CodonTable import standard_dna_table

from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.pipeline.driver import search
from longword.scoring.matrices import BACKGROUND, load_matrix
from longword.sequences.alphabet import LETTERS, STANDARD
from longword.sequences.packed import Record

by_letter_or_position = pytest.mark.parametrize("by_position", [False, True], ids=["matrix", "profile"])


def random_protein(rng, length, odd_letters=0.02):
    letters = rng.choice(STANDARD, length, p=np.array(BACKGROUND) / np.sum(BACKGROUND))
    return np.where(rng.random(length) < odd_letters, rng.integers(STANDARD, len(LETTERS), length), letters).astype(
        np.uint8
    )


def mutated(rng, letters, substitutions=0.3, indels=0.03):
    pieces = [np.empty(0, np.uint8)]
    changed = np.where(rng.random(len(letters)) < substitutions, random_protein(rng, len(letters)), letters)
    position = 0
    while position < len(letters):
        run = rng.geometric(indels) if indels else len(letters)
        pieces.append(changed[position : position + run])
        position += run
        if position < len(letters):
            gap = rng.geometric(0.25)
            if rng.random() < 0.5:
                pieces.append(random_protein(rng, gap))
            else:
                position += gap
    return np.concatenate(pieces)


def family(rng, queries, relatives, strangers, lengths=(20, 200)):
    """Queries, and a shuffled mix of their relatives and of unrelated subjects."""
    originals = [random_protein(rng, rng.integers(*lengths)) for _ in range(queries)]
    subjects = [random_protein(rng, rng.integers(0, lengths[1])) for _ in range(strangers)]
    for number in range(relatives):
        flanks = [random_protein(rng, rng.choice([0, 0, 3, 40])) for _ in range(2)]
        subjects.append(
            np.concatenate([flanks[0], mutated(rng, originals[number % queries], rng.uniform(0, 0.7)), flanks[1]])
        )
    return originals, [subjects[index] for index in rng.permutation(len(subjects))]


def records(sequences, prefix="s"):
    return [Record(f"{prefix}{number}", letters) for number, letters in enumerate(sequences)]


def rows(result):
    """Everything that a report can print of a query's hits."""
    hsps, scripts = result.hits
    found = [dict(zip(hsps.dtype.names, hsp, strict=True)) for hsp in hsps.tolist()]
    for row in found:
        row["script"] = scripts[row.pop("script_start") :][: row.pop("script_length")].tolist()
    return found


def run(queries, subjects, database=None, counts=None, **options):
    """For each query, its rows. `database` holds arguments for building it."""
    built = database_from_records(records(subjects), "test", **database or {})
    return [rows(result) for result in search(records(queries, "q"), built, resolve(SearchOptions(**options)), counts)]


def lopsided_matrix(rng):
    """Not symmetric, so that mixing up the two sides shows."""
    matrix = load_matrix("BLOSUM62").scores.copy()
    matrix[:20, :20] += rng.integers(-1, 2, (20, 20), np.int8)
    return matrix


def scores_for(rng, queries, by_position):
    """A matrix or profiles, and the packed queries as a plain reference needs them: with its row for each letter."""
    matrix = lopsided_matrix(rng)
    if not by_position:
        return matrix, queries
    table, is_letter = matrix[queries.letters], queries.letters < len(LETTERS)
    table[is_letter, :STANDARD] += rng.integers(-2, 2, (is_letter.sum(), STANDARD), np.int8)
    return table, queries._replace(letters=np.arange(len(table)))


def gene_of(rng, protein, errors=0.0):
    """DNA that encodes a protein of standard letters, with so many bases left out or put in."""
    codons = {letter: [] for letter in LETTERS}
    for codon, letter in standard_dna_table.forward_table.items():
        codons[letter].append(codon)
    bases = "".join(rng.choice(codons[LETTERS[code]] or ["NNN"]) for code in protein)
    return "".join(rng.choice(["", base + "A"]) if rng.random() < errors else base for base in bases)
