"""Derives the default threshold of every matrix and word, with the evidence: python -m eval.thresholds ASTRAL"""

import functools
import logging
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from eval import figures, options
from eval.inputs import Inputs
from eval.process import run
from eval.proteins import SCOP
from eval.tools import Blast
from longword.errors import InputError
from longword.evaluation.astral import Astral
from longword.evaluation.back_translation import write_fasta
from longword.evaluation.defaults import DEFAULT_N, Resampling
from longword.evaluation.roc import Floats, Ranking, interval, resample_rocs
from longword.evaluation.searches import among_proteins, search_evalues
from longword.evaluation.tables import read_evalues
from longword.evaluation.tuning import Dial, last_passing, threshold_step, words_label
from longword.options import SearchOptions, resolve
from longword.options.fields import LONG_WORD, WORD_SIZES
from longword.options.presets import SPACED_THRESHOLDS, SPACED_WORD
from longword.scoring.compressed import WORD_SCALE, group_scores, word_alphabet
from longword.scoring.matrices import BACKGROUND, MATRIX_NAMES, load_matrix
from longword.sequences.alphabet import STANDARD

log = logging.getLogger("longword")
Row = dict[int, float]  # threshold by word size

HALVES = ("train", "test")
REFERENCE = "BLOSUM62"
FIXED: Row = {2: 8, 3: 11, 6: 18.5}  # the reference's
MATCHED_TO = {4: 3, 5: 6, 7: 6}  # the reference's other word sizes, and the fixed one whose ROC each must reach
BLAST_DEFAULTS: dict[str, Row] = {
    **{matrix: {3: 11} for matrix in ("BLOSUM50", "BLOSUM90", "PAM250")},
    **{"BLOSUM45": {3: 14}, "BLOSUM80": {3: 12}, "PAM30": {2: 16, 3: 16}, "PAM70": {3: 14}},
}
TUNED_WORD = 6  # SPACED_WORD has as many letters, and so the same seed rates
STEP_BITS = 0.5
MOST_SEEDS = 4.0  # relative to the equal-rate threshold's


@functools.cache
def _seed_rates(matrix: str, word_size: int) -> Floats:
    """Compute the seeds per cell at each threshold from 0 up, in steps of 1 / WORD_SCALE, the last for all above."""
    groups, group_of = word_alphabet(word_size)
    scores = group_scores(load_matrix(matrix), word_size)[:STANDARD]
    chances = np.outer(BACKGROUND, np.bincount(group_of[:STANDARD], BACKGROUND, groups))
    is_own_group = group_of[:STANDARD, None] == np.arange(groups)
    every, same = (_word_distribution(scores, weights, word_size) for weights in (chances, chances * is_own_group))
    # A word with the query word's own groups is a seed whatever it scores.
    others = np.append((every - same)[-word_size * scores.min() :], 0)
    return same.sum() + np.cumsum(others[::-1])[::-1]


def _word_distribution(scores: NDArray[np.int32], chances: Floats, word_size: int) -> Floats:
    """Compute the chance of each word score, from the lowest possible."""
    letter = np.bincount((scores - scores.min()).ravel(), chances.ravel()).astype(np.float64)
    return functools.reduce(np.convolve, [letter] * word_size)


def seed_rate(matrix: str, word_size: int, threshold: float) -> float:
    """Look up the chance that two words of the background composition make a seed."""
    rates = _seed_rates(matrix, word_size)
    return float(rates[min(math.ceil(round(threshold * WORD_SCALE, 6)), rates.size - 1)])


def _candidates(matrix: str, word_size: int) -> list[float]:
    step, top = threshold_step(word_size), _seed_rates(matrix, word_size).size / WORD_SCALE
    return [round(tick * step, 1) for tick in range(1, math.ceil(top / step) + 1)]


def threshold_for(matrix: str, word_size: int, rate: float) -> float:
    """Find the threshold whose seed rate is nearest to `rate`, as a ratio."""
    return min(_candidates(matrix, word_size), key=lambda t: abs(math.log(seed_rate(matrix, word_size, t) / rate)))


def ladder(matrix: str, start: float) -> list[float]:
    """List thresholds of the tuned word, down from `start` by STEP_BITS to the lowest within MOST_SEEDS."""
    most = MOST_SEEDS * seed_rate(matrix, TUNED_WORD, start)
    lowest = min(t for t in _candidates(matrix, TUNED_WORD) if seed_rate(matrix, TUNED_WORD, t) <= most)
    step = STEP_BITS * math.log(2) / load_matrix(matrix).ungapped_lambda
    rungs = (round(start - number * step, 1) for number in range(math.ceil((start - lowest) / step)))
    return [*(rung for rung in rungs if rung > lowest), lowest]


class Sample(Astral):
    """Every `every`th query of ASTRAL, within one half of the folds. The n of ROCn shrinks with the queries."""

    def __init__(self, whole: Astral, half: str, every: int) -> None:
        super().__init__(whole.records, half, whole.name)
        self.chosen &= np.isin(np.arange(len(self.records)), whole.query_numbers[::every])
        self.true_pairs *= self.chosen
        self.query_numbers = np.flatnonzero(self.true_pairs)
        if not self.query_numbers.size:
            raise InputError(f"one query in {every} of {whole.name} leaves none in the {half} folds; sample more")
        self._share = self.query_numbers.size / np.count_nonzero(whole.true_pairs)


class Trials:
    """Searches of a sample of the queries against all domains, each run once and on one thread."""

    def __init__(self, inputs: Inputs, every: int) -> None:
        self.samples = {half: Sample(inputs.astral, half, every) for half in HALVES}
        self._inputs, self._every = inputs, every
        self._workloads = {
            half: among_proteins(part.queries, part.records, resolve(SearchOptions()))
            for half, part in self.samples.items()
        }
        self._rankings: dict[tuple[str, str, str, float], Ranking] = {}

    def longword(self, half: str, matrix: str, word: int | str, threshold: float) -> Ranking:
        """Rank Longword's search of one half. `word` is the size of contiguous words, or a pattern."""
        pattern = word if isinstance(word, str) else "1" * word
        key = (half, matrix, words_label(pattern), threshold)
        if key not in self._rankings:
            # The threshold goes in afterwards, because the check of its range reads the table being derived.
            settings = resolve(SearchOptions(matrix=matrix, word_pattern=pattern, num_threads=1))
            evalues = search_evalues(self._workloads[half], replace(settings, threshold=threshold))
            self._rankings[key] = Ranking(self.samples[half], evalues)
            log.info("%s folds, %s, %s, threshold %g: ROC %.5f", *key, self._rankings[key].roc().value)
        return self._rankings[key]

    def blastp(self, half: str, matrix: str) -> Ranking:
        inputs, tool = self._inputs, Blast()
        folder = inputs.folder / "tables" / f"thresholds-{inputs.astral_digest}-{tool.version()}"
        table = folder / f"{matrix}@{self._every}.tsv"
        if not table.exists():
            database, _ = tool.database(inputs.path("astral"), "prot", folder)
            log.info("running blastp -matrix %s", matrix)
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                queries = write_fasta(Path(scratch, "queries.fa"), inputs.astral.queries[:: self._every])
                written = Path(scratch, "table.tsv")
                run([*tool.search(SCOP, queries, database, written), "-matrix", matrix])
                written.replace(table)
        return Ranking(self.samples[half], read_evalues(table), "blastp")


def matching_threshold(trials: Trials, word_size: int) -> float:
    """Find the reference's highest threshold that reaches, on the training folds, the ROC of the matched word."""
    model = MATCHED_TO[word_size]
    target = trials.longword("train", REFERENCE, model, FIXED[model]).roc().value
    start = threshold_for(REFERENCE, word_size, seed_rate(REFERENCE, model, FIXED[model]))
    dial = Dial(start, math.ceil(0.75 * start), 2 * start, threshold_step(word_size))
    found = last_passing(lambda t: trials.longword("train", REFERENCE, word_size, t).roc().value >= target, dial, 1)
    return dial.lowest if found is None else found


def descend(trials: Trials, matrix: str, word: int | str, start: float) -> float:
    """Find the first threshold of the ladder that reaches blastp's ROC on the training folds, or else the best."""
    target = trials.blastp("train", matrix).roc().value
    rocs = {}
    for threshold in ladder(matrix, start):
        rocs[threshold] = trials.longword("train", matrix, word, threshold).roc().value
        if rocs[threshold] >= target:
            break
    return max(rocs, key=rocs.__getitem__)


def spaced_thresholds(trials: Trials, reference: float) -> dict[str, float]:
    """Derive each matrix's threshold for the spaced word from the reference's."""
    rate = seed_rate(REFERENCE, TUNED_WORD, reference)
    starts = {name: threshold_for(name, TUNED_WORD, rate) for name in MATRIX_NAMES}
    return {
        name: reference if name == REFERENCE else descend(trials, name, SPACED_WORD, start)
        for name, start in starts.items()
    }


def tuned_row(trials: Trials, matrix: str, reference: Row) -> Row:
    rates = {size: seed_rate(REFERENCE, size, threshold) for size, threshold in reference.items()}
    start = threshold_for(matrix, TUNED_WORD, rates[TUNED_WORD])
    chosen = descend(trials, matrix, TUNED_WORD, start)
    change = seed_rate(matrix, TUNED_WORD, chosen) / seed_rate(matrix, TUNED_WORD, start)
    row = {
        size: threshold_for(matrix, size, rate * (change if size >= LONG_WORD else 1)) for size, rate in rates.items()
    }
    return row | {TUNED_WORD: chosen} | BLAST_DEFAULTS.get(matrix, {})


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return figures.table("; ".join(titles), rows, texts=len(titles)).strip()


def _compared(baseline: Ranking, ranking: Ranking) -> list[str]:
    """Format both ROCs, and their difference with its paired interval."""
    theirs, ours = baseline.roc().value, ranking.roc().value
    replicates = resample_rocs([baseline, ranking], DEFAULT_N, Resampling())
    low, high = interval(replicates[1] - replicates[0])
    return [f"{theirs:.4f}", f"{ours:.4f}", f"{ours - theirs:+.4f} ({low:+.4f} to {high:+.4f})"]


def _sizes(trials: Trials) -> str:
    return "; ".join(
        f"{half}: {sample.query_numbers.size:,} queries, ROC{sample.scaled(DEFAULT_N)}"
        for half, sample in trials.samples.items()
    )


def report(table: dict[str, Row], word_trials: Trials, matrix_trials: Trials) -> Iterator[str]:
    titles = ["matrix", *(f"word {size}" for size in WORD_SIZES)]
    yield "Thresholds"
    yield _table(titles, [[name, *(f"{row[size]:g}" for size in WORD_SIZES)] for name, row in table.items()])
    yield "Expected seeds per million cells"
    yield _table(
        titles,
        [
            [name, *(f"{1e6 * seed_rate(name, size, row[size]):,.0f}" for size in WORD_SIZES)]
            for name, row in table.items()
        ],
    )
    yield f"{REFERENCE}'s word sizes against the fixed ones ({_sizes(word_trials)})"
    yield _table(
        ["word", "matched to", "folds", "ROC to match", "ROC", "difference (95% interval)"],
        [
            [
                str(size),
                str(model),
                half,
                *_compared(*(word_trials.longword(half, REFERENCE, w, table[REFERENCE][w]) for w in (model, size))),
            ]
            for size, model in MATCHED_TO.items()
            for half in HALVES
        ],
    )
    yield f"Words of {TUNED_WORD} against blastp ({_sizes(matrix_trials)})"
    yield _against_blastp(matrix_trials, TUNED_WORD, {name: row[TUNED_WORD] for name, row in table.items()})


def spaced_report(chosen: dict[str, float], trials: Trials) -> Iterator[str]:
    yield f"Thresholds of the pattern {SPACED_WORD}"
    yield _table(
        ["matrix", "threshold", "expected seeds per million cells"],
        [[name, f"{t:g}", f"{1e6 * seed_rate(name, TUNED_WORD, t):,.0f}"] for name, t in chosen.items()],
    )
    yield f"The pattern {SPACED_WORD} against blastp ({_sizes(trials)})"
    yield _against_blastp(trials, SPACED_WORD, chosen)


def _against_blastp(trials: Trials, word: int | str, chosen: dict[str, float]) -> str:
    return _table(
        ["matrix", "folds", "blastp", "Longword", "difference (95% interval)"],
        [
            [name, half, *_compared(trials.blastp(half, name), trials.longword(half, name, word, threshold))]
            for name, threshold in chosen.items()
            for half in HALVES
        ],
    )


_every_nth = functools.partial(click.option, type=click.IntRange(1), show_default=True, metavar="N")


@click.command(context_settings=options.SETTINGS)
@click.argument("astral", type=options.FILE)
@_every_nth("-sample", default=8, help="Compare each matrix with blastp on every Nth query.")
@_every_nth("-word_sample", default=2, help=f"Match {REFERENCE}'s word sizes on every Nth query.")
@click.option(
    "-spaced",
    type=click.FloatRange(15, 30),
    default=SPACED_THRESHOLDS[REFERENCE],
    show_default=True,
    metavar="T",
    help=f"{REFERENCE}'s threshold for the pattern {SPACED_WORD}, from which the other matrices start.",
)
@click.option("-only_spaced", is_flag=True, help="Leave out the contiguous words.")
@options.folder_option
def thresholds(astral: Path, sample: int, word_sample: int, spaced: float, only_spaced: bool, folder: Path) -> None:
    """Choose each matrix's thresholds on the training folds, confirm them on the test folds, and print Markdown."""
    inputs = Inputs(folder, astral)
    Blast().version()  # fails now, not minutes later, if blastp is missing
    matrix_trials = Trials(inputs, sample)
    click.echo("\n\n".join(spaced_report(spaced_thresholds(matrix_trials, spaced), matrix_trials)))
    if only_spaced:
        return
    word_trials = Trials(inputs, word_sample)
    reference = FIXED | {size: matching_threshold(word_trials, size) for size in MATCHED_TO}
    table = {
        name: reference if name == REFERENCE else tuned_row(matrix_trials, name, reference) for name in MATRIX_NAMES
    }
    click.echo("\n" + "\n\n".join(report(table, word_trials, matrix_trials)))


if __name__ == "__main__":
    options.run_command(thresholds)
