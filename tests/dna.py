"""Awkward DNA for the tests of blastn, as text in which lower case is masked, and the definition of a seed."""

import re
from pathlib import Path

import numpy as np

from longword.database.reader import database_from_records, open_database
from longword.makedb.build import make_database
from longword.options import SearchOptions, resolve
from longword.options.fields import INDEX_KINDS
from longword.pipeline.driver import search_batches
from longword.report.context import Context
from longword.report.formats import parse_format
from longword.report.render import render
from longword.search.budget import plan
from longword.search.dna.searcher import DnaSearcher
from longword.search.runner import Resources, Runner
from longword.search.stage_counts import StageCounts
from longword.seeding.dna.indexes.kinds import VOLUME_BASES, build_index
from longword.sequences.bases import encode_bases
from longword.sequences.packed import Record
from longword.sequences.programs import BLASTN, DNA

_COMPLEMENTS = str.maketrans("ACGTRYKMBDHVacgtrykmbdhv", "TGCAYRMKVHDBtgcayrmkvhdb")
COLUMNS = "6 std score btop"
LOPSIDED_MATRIX = str(Path(__file__).parent / "scoring/lopsided-bases.txt")


def random_dna(rng, length, letters="ACGT"):
    return np.frombuffer(letters.encode(), np.uint8)[rng.integers(0, len(letters), length)].tobytes().decode()


def turned(text):
    return text.translate(_COMPLEMENTS)[::-1]


def mutated(rng, text, substitutions, indels=0.0, letters="ACGT"):
    edited = list(text)
    for place in np.flatnonzero(rng.random(len(text)) < substitutions):
        edited[place] = random_dna(rng, 1, letters)
    for place in np.flatnonzero(rng.random(len(text)) < indels):
        edited[place] = "" if rng.random() < 0.5 else edited[place] + random_dna(rng, rng.integers(1, 4))
    return "".join(edited)


def piece(rng, text, shortest, longest):
    """Cut a random piece from either strand."""
    length = rng.integers(shortest, longest + 1)
    part = text[rng.integers(0, max(len(text) - length, 0) + 1) :][:length]
    return turned(part) if rng.random() < 0.5 else part


def blemished(rng, text, rate=0.003):
    """With masks, runs of N and other ambiguity codes."""
    for _ in range(rng.poisson(rate * len(text))):
        start = rng.integers(0, len(text))
        old = text[start : start + rng.choice([1, 1, 2, 9, 40])]
        new = rng.choice([old.lower(), old.lower(), "N" * len(old), random_dna(rng, len(old), "RYKMSWBDHVN")])
        text = text[:start] + new + text[start + len(old) :]
    return text


def awkward_case(rng, size=1500):
    """Queries and subjects that share matches of every length, many of them at a sequence's end."""
    half, unit = random_dna(rng, 70), random_dna(rng, rng.integers(2, 9))
    source = random_dna(rng, size // 2) + half + turned(half) + unit * 20 + "A" * 45 + random_dna(rng, size // 2)

    def relatives(count, longest):
        parts = (piece(rng, source, 1, longest) for _ in range(count))
        return [blemished(rng, mutated(rng, part, rng.choice([0, 0.01, 0.06]), 0.003)) for part in parts]

    odd = ["", "A", "ACG", "N" * 30, half + turned(half), "A" * 110, unit * 15, half.lower()]
    subjects = [source, blemished(rng, turned(source)), *relatives(10, size // 3), *odd, source[:130], source[130:260]]
    queries = [*relatives(8, size // 4), *odd, source[:260], source[-120:], turned(source[-101:])]
    return queries + queries[:1], subjects + subjects[2:3]


def records(texts, prefix="q"):
    def lower_case(text):
        return np.array([found.span() for found in re.finditer("[a-z]+", text)], np.int64).reshape(-1, 2)

    return [Record(f"{prefix}{number}", encode_bases(text), lower_case(text)) for number, text in enumerate(texts)]


def write_dna(path, texts, prefix="s"):
    Path(path).write_text("".join(f">{prefix}{number}\n{text}\n" for number, text in enumerate(texts)))
    return path


def in_memory(subjects):
    return database_from_records(records(subjects, "s"), "made up", molecule=DNA)


def indexed(folder, subjects, mask=None, block_size=None, volume_bases=VOLUME_BASES, kinds=INDEX_KINDS):
    """The database `folder`/db. It stores the mask `lowercase`, and has indexes for `mask`."""
    fasta = write_dna(folder / "subjects.fa", subjects)
    path = make_database([fasta], folder / "db", molecule=DNA, masks=["lowercase"], block_size=block_size)
    database = open_database(path, BLASTN)
    for kind in kinds:
        build_index(database, kind, mask, volume_bases=volume_bases)
    return database


def settings_of(**options):
    return resolve(SearchOptions(**{"task": "megablast", "dust": False, "num_threads": 1, **options}))


def prepared(queries, database, settings, block=0):
    """What the searcher hands to its stages: the queries with their rules, and a block's subjects."""
    searcher = DnaSearcher(database, settings, Resources(plan(None, database, settings), Runner(1), StageCounts()))
    return searcher._prepare(records(queries)), searcher._subjects(block)


def report(queries, database, **options):
    """`queries` are records."""
    settings = settings_of(**options)
    results = search_batches(queries, database, settings)
    return b"".join(render(parse_format(COLUMNS, BLASTN), results, Context(database, settings, "db", False)))


def in_order(rows):
    return rows[np.lexsort(rows.T[::-1])]


def maximal_matches(queries, subjects, word_size, strands=(1, -1)):
    """By trying every pair of positions: [seeds, 6] of query, strand, offset on it, subject, offset and length."""

    def joined(texts, unmatched):
        letters = re.sub("[^ACGT]", unmatched, unmatched.join(["", *texts, ""]))
        return np.frombuffer(letters.encode(), np.uint8), np.cumsum([1, *(len(text) + 1 for text in texts)])

    found, (columns, subject_starts) = [], joined(subjects, "!")
    for strand in strands:
        rows, query_starts = joined(queries if strand > 0 else list(map(turned, queries)), "?")
        equal = rows[:, None] == columns
        for _ in range(word_size - 1):  # leaves the pairs at which a whole word is equal
            equal = equal[:-1, :-1] & equal[1:, 1:]
        starts, ends = (
            np.array(np.divmod(np.flatnonzero(edges), edges.shape[1])) + 1
            for edges in (equal[1:, 1:] > equal[:-1, :-1], equal[1:, 1:] < equal[:-1, :-1])
        )
        starts, ends = (cells[:, np.argsort(cells[1] - cells[0], kind="stable")] for cells in (starts, ends))
        (row, column), lengths = starts, ends[0] - starts[0] + word_size - 1
        query, subject = query_starts.searchsorted(row, "right") - 1, subject_starts.searchsorted(column, "right") - 1
        sides = query, np.full(len(row), strand), row - query_starts[query], subject, column - subject_starts[subject]
        found.append(np.stack([*sides, lengths], axis=1))
    return in_order(np.concatenate(found))
