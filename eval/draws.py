"""Seeded random searches: a program, its flags, and real proteins with simulated relatives, or DNA made from them."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from longword.evaluation.back_translation import back_translate
from longword.options.presets import PRESETS
from longword.scoring.matrices import BACKGROUND, MATRIX_NAMES, load_matrix
from longword.sequences.alphabet import STANDARD, Letters, decode, encode
from longword.sequences.bases import decode_bases, encode_bases, reverse_complement
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, PROGRAMS, Program

Item = TypeVar("Item")

QUERIES = 6
LARGEST = 4_000_000  # letters of a database
MASK_ID = "40"  # BLAST+'s number for a mask that is made from lower case
_TASKS = {
    "blastp": ("blastp", "blastp", "blastp", "blastp", "blastp-fast", "blastp-short"),
    "blastx": ("blastx", "blastx", "blastx", "blastx", "blastx-fast"),
    "tblastn": ("tblastn", "tblastn", "tblastn", "tblastn", "tblastn-fast"),
    "blastn": ("megablast", "blastn", "blastn", "blastn-short"),
}
_ACGT, _AMBIGUOUS_BASES, _AMBIGUOUS_RESIDUES = encode_bases("ACGT"), encode_bases("NNNRYKMSWBDHV"), encode("XXXBZJU")
_FREQUENCIES = np.array(BACKGROUND) / np.sum(BACKGROUND)


class Draw(NamedTuple):
    program: Program
    task: str
    flags: list[str]
    queries: list[str]
    subjects: list[str]
    is_database: bool  # if not, it is given as -subject


def draw(seed: int, proteins: Sequence[Letters], largest: int = LARGEST) -> Draw:
    """Draw a search. Neighbours in `proteins` go together, so that a file sorted by family gives real homologues."""
    rng = np.random.default_rng(seed)
    program = PROGRAMS[_one_of(rng, list(_TASKS))]
    task = _one_of(rng, _TASKS[program.name])
    letters = int(np.exp(rng.uniform(np.log(200), np.log(largest))))
    queries, subjects = _sequences(rng, program, task, proteins, letters)

    is_database, flags = rng.random() < 0.5, ["-task", task, "-evalue", _one_of(rng, ["10", "10", "0.01"])]
    flags += _base_scoring(rng, task) if program.aligns_bases else _protein_scoring(rng, task)
    flags += _masking(rng, program, is_database)
    ambiguity = _one_of(rng, [0, 0, 0.003, 0.03]), _one_of(rng, [0, 0, 0.003, 0.03])
    has_case = any(flag.endswith(("_mask", "lcase_masking")) for flag in flags) or rng.random() < 0.2
    query_texts = [_text(rng, query, program.query_molecule, ambiguity[0], has_case) for query in queries]
    texts = [_text(rng, subject, program.subject_molecule, ambiguity[1], has_case) for subject in subjects]
    if MASK_ID in flags and all(map(str.isupper, texts)):  # makeblastdb stores no empty mask
        texts[0] = texts[0][:9].lower() + texts[0][9:]
    return Draw(program, task, flags, query_texts, texts, is_database)


def _one_of(rng: np.random.Generator, choices: Sequence[Item]) -> Item:
    return choices[int(rng.integers(len(choices)))]


def _sequences(
    rng: np.random.Generator, program: Program, task: str, proteins: Sequence[Letters], letters: int
) -> tuple[list[Letters], list[Letters]]:
    """Draw queries and a database of about `letters`, in which up to 60 sequences are made their relatives."""
    first, strangers, size = int(rng.integers(len(proteins))), list[Letters](), 0
    while size < letters // (3 if program.subject_molecule == DNA else 1):
        protein = proteins[(first + len(strangers)) % len(proteins)]
        strangers.append(protein if len(strangers) < len(proteins) else rng.permutation(protein))
        size += len(protein)
    near = min(len(strangers) + QUERIES, 100)
    originals = [proteins[(first + int(rng.integers(near))) % len(proteins)][:800] for _ in range(QUERIES)]
    originals = [_with_repeat(rng, protein) if rng.random() < 0.15 else protein for protein in originals]
    places = rng.permutation(len(strangers))[: min(len(strangers) // 2 + 1, 60)].tolist()

    if program.aligns_bases:
        originals, subjects = [_gene(rng, one) for one in originals], [_coding(one) for one in strangers]
        for place in places:
            relative = _base_relative(rng, _one_of(rng, originals), 0.15 if task == "megablast" else 0.35)
            subjects[place] = np.concatenate([_dna(rng, 300), relative, _dna(rng, 300)])
    else:
        subjects = strangers
        for place in places:
            subjects[place] = _protein_relative(rng, _one_of(rng, originals), strangers[place])
        if program.translates_subject:
            subjects = [_gene(rng, one) if place in places else _coding(one) for place, one in enumerate(subjects)]
    if task.endswith("short"):
        originals = [_piece(rng, one, int(rng.integers(15, 50))) for one in originals]
    if program.translates_query:
        originals = [_gene(rng, one) for one in originals]
    if program.subject_molecule == DNA and rng.random() < 0.5:  # contigs in place of genes
        subjects = [np.concatenate(subjects[start : start + 200]) for start in range(0, len(subjects), 200)]
    return originals, subjects


def _piece(rng: np.random.Generator, letters: Letters, length: int) -> Letters:
    start = rng.integers(max(len(letters) - length, 0) + 1)
    return letters[start : start + length]


def _with_repeat(rng: np.random.Generator, protein: Letters) -> Letters:
    unit = rng.choice(STANDARD, rng.integers(1, 5)).astype(np.uint8)
    return np.insert(protein, rng.integers(len(protein)), np.resize(unit, rng.integers(10, 40)))


@functools.cache
def _substitutions() -> NDArray[np.float64]:
    """Tabulate, in row i, BLOSUM62's cumulative chances of what replaces letter i."""
    joint = load_matrix("BLOSUM62").joint_probabilities
    return np.cumsum(joint / joint.sum(axis=1, keepdims=True), axis=1)


def _protein_relative(rng: np.random.Generator, protein: Letters, stranger: Letters) -> Letters:
    """Simulate a relative, from identical to beyond recognition: whole, a domain of `stranger`, or rearranged."""
    letters, distance = protein.copy(), rng.uniform(0, 1.2) ** 0.5 * 1.5 * (rng.random() < 0.9) + 0.03
    while (changed := np.flatnonzero((rng.random(len(letters)) < distance) & (letters < STANDARD))).size:
        above = _substitutions()[letters[changed], :-1] < rng.random((len(changed), 1))
        letters[changed], distance = above.sum(axis=1), distance - 1
    spare = rng.choice(STANDARD, 100, p=_FREQUENCIES).astype(np.uint8)
    letters = _with_indels(rng, letters, _one_of(rng, [0.002, 0.02, 0.05]), spare)
    if (kind := rng.random()) < 0.3:
        return np.insert(stranger, rng.integers(len(stranger)), _piece(rng, letters, int(rng.integers(25, 150))))
    return np.roll(letters, len(letters) // 3) if kind < 0.4 else letters


def _base_relative(rng: np.random.Generator, bases: Letters, most: float) -> Letters:
    rate = rng.uniform(0, most)
    bases = np.where(rng.random(len(bases)) < rate, rng.choice(_ACGT, len(bases)), bases)
    bases = _with_indels(rng, bases, rate * _one_of(rng, [0.02, 0.1]) + 1e-4, rng.choice(_ACGT, 100))
    bases = _piece(rng, bases, int(rng.integers(30, 300))) if rng.random() < 0.4 else bases
    return reverse_complement(bases) if rng.random() < 0.5 else bases


def _with_indels(rng: np.random.Generator, letters: Letters, rate: float, spare: Letters) -> Letters:
    pieces, position = [], 0
    while position < len(letters):
        run, gap = rng.geometric(rate), int(rng.geometric(0.3))
        pieces.append(letters[position : position + run])
        position += run
        if rng.random() < 0.5:
            pieces.append(_piece(rng, spare, gap))
        else:
            position += gap
    return np.concatenate(pieces)


def _dna(rng: np.random.Generator, most: int) -> Letters:
    return rng.choice(_ACGT, rng.integers(most))


def _coding(protein: Letters) -> Letters:
    return back_translate(Record("", protein), 1, 0).letters


def _gene(rng: np.random.Generator, protein: Letters) -> Letters:
    """Make a protein's gene, with flanks, on either strand, and perhaps with introns or frameshifts."""
    bases = _coding(protein)
    for _ in range(_one_of(rng, [0, 0, 0, 1, 3])):
        bases = np.insert(bases, rng.integers(len(bases)), _dna(rng, _one_of(rng, [3, 120])))
    bases = np.concatenate([_dna(rng, 200), bases, _dna(rng, 200)])
    return reverse_complement(bases) if rng.random() < 0.5 else bases


def _text(rng: np.random.Generator, letters: Letters, molecule: str, ambiguity: float, has_case: bool) -> str:
    if ambiguity:
        odd = np.flatnonzero(rng.random(len(letters)) < ambiguity)
        letters = letters.copy()
        letters[odd] = rng.choice(_AMBIGUOUS_BASES if molecule == DNA else _AMBIGUOUS_RESIDUES, len(odd))
    text = bytearray((decode_bases if molecule == DNA else decode)(letters).encode())
    scale = 3 if molecule == DNA else 1
    for start in rng.integers(len(text), size=rng.poisson(len(text) / 250 / scale) * has_case).tolist():
        span = slice(start, start + scale * int(rng.integers(5, 120)))
        text[span] = text[span].lower()
    return text.decode()


def _protein_scoring(rng: np.random.Generator, task: str) -> list[str]:
    flags = []
    if rng.random() < 0.35:
        matrix = load_matrix(_one_of(rng, MATRIX_NAMES))
        gap_open, gap_extend = _one_of(rng, [matrix.default_gap_costs] * 8 + list(matrix.gap_costs))
        flags += ["-matrix", matrix.name, "-gapopen", str(gap_open), "-gapextend", str(gap_extend)]
    if task == "blastp-short" or rng.random() < 0.35:  # that task's default differs on purpose
        flags += ["-comp_based_stats", _one_of(rng, "0123")]
    if PRESETS[task].program.is_translated and rng.random() < 0.1:
        flags += ["-sum_stats", "false"]
    return flags + ["-word_size", "3"] * ("-" not in task and rng.random() < 0.08)


def _base_scoring(rng: np.random.Generator, task: str) -> list[str]:
    if rng.random() < 0.6:
        return []
    table = json.loads((Path(__file__).parents[1] / "matrices/nucleotide.json").read_text())["gapped"]
    scores = _one_of(rng, [row[:4] for row in table if task == "megablast" or any(row[2:4])])
    names = "-reward", "-penalty", "-gapopen", "-gapextend"
    return [word for name, score in zip(names, scores, strict=True) for word in (name, str(score))]


def _masking(rng: np.random.Generator, program: Program, is_database: bool) -> list[str]:
    choices = [
        (0.3, ["-dust" if program.aligns_bases else "-seg", _one_of(rng, ["yes", "no"])]),
        (0.2, ["-soft_masking", _one_of(rng, ["true", "false"])]),
        (0.25, ["-lcase_masking"]),
        (0.3 * is_database, [_one_of(rng, ["-db_soft_mask", "-db_hard_mask"]), MASK_ID]),
    ]
    return [word for chance, words in choices if rng.random() < chance for word in words]
