"""The gapped stages of blastx -frameshift: the best alignment in a band around each group of a pair's segments."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import set_box
from longword.alignments.edit_scripts import (
    FRAMESHIFT,
    MATCH,
    cell_after,
    lengthened,
    make_run,
    run_length,
    run_letters,
    run_operation,
)
from longword.alignments.hsps import HSP
from longword.extension.protein.frameshifts import (
    WIDTH_UNIT,
    FrameshiftBand,
    FrameshiftBuffers,
    FrameshiftRule,
    Path,
    best_cell,
    frameshift_buffers,
    path_to,
)
from longword.extension.protein.segments import SEGMENT, Segments, sequences_at
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.radix import sorted_order
from longword.kernels.simd.ops import get, put, record_at
from longword.scoring.statistics import bit_score, evalue
from longword.search.protein.gapped.aligner import number_by_owners
from longword.search.protein.gapped.final import count_columns, purge_redundant
from longword.search.protein.gapped.pairs import Sequences, pair_jobs
from longword.search.protein.gapped.score_bounds import Bounds, bounds_of, by_diagonal
from longword.search.protein.setup.parameters import PairRule
from longword.search.protein.setup.views import FRAMES, Comparison
from longword.search.protein.translated.frame_windows import NO_BITS, Numbers, overlapping
from longword.search.ranking import HspBatch, combine
from longword.sequences.alphabet import CODES
from longword.sequences.packed import Packed

_MARGIN = 24  # diagonals on each side of a group's segments
_REACH = 2048  # rows before and after them
_WIDEST = 512  # diagonals of a group's segments; repeats may give more, which then form several groups
_NEAR_EDGE = 4  # diagonals; a path that comes so near is aligned again in a wider band
_WIDENINGS = 4  # each doubles the margin
_RUNS_A_BAND = 64  # as a rule

# A segment, or a group of them. Diagonals are the offset in a frame less that in the subject, and rows the latter.
_SEED = np.dtype(
    [(name, np.int64) for name in ("strand", "subject", "group", "diagonal", "start", "end", "first_row", "end_row")]
)
_BAND = np.dtype([(name, np.int64) for name in ("strand", "subject", "lowest", "width", "first_row", "end_row")])


class _Work(NamedTuple):
    """Bands, and an HSP for each, which scores 0 if it cannot be reported. Its query positions count bases."""

    bands: NDArray[np.void]
    hsps: NDArray[np.void]
    scripts: NDArray[np.int32]
    is_cramped: NDArray[np.bool_]  # its path nears the band's edge
    runs: NDArray[np.int32]
    buffers: FrameshiftBuffers
    is_masked: bool = False


class FrameshiftAligner:
    def __init__(self, comparison: Comparison) -> None:
        parameters, queries, subjects = comparison.parameters, comparison.queries, comparison.subjects
        self._comparison, self._counts, self._pairs = comparison, comparison.resources.counts, parameters.pairs
        self._rule = FrameshiftRule(parameters.scoring, parameters.settings.frameshift)
        letters = queries.sequences, queries.unmasked_letters, subjects.sequences, subjects.unmasked_letters
        self._sequences = Sequences(*letters, NO_BITS, queries.sequences.lengths, subjects.owner_lengths)

    def jobs(self, candidates: list[Segments]) -> list[Segments]:
        """Split candidates between subjects, keeping those of a query together."""
        segments = np.concatenate([np.empty(0, SEGMENT), *candidates])
        subjects = sequences_at(self._sequences.subjects, segments["subject_start"])
        keys = self._comparison.queries.owners[segments["query"]] << 32 | subjects
        order = np.argsort(keys, kind="stable")
        return pair_jobs(segments.take(order), keys[order], self._comparison.resources.runner.free_threads)

    def bound(self, job: Segments) -> Bounds:
        with self._counts.timing("bounded pairs"):
            return bounds_of(self._pairs, by_diagonal(self._sequences, job))

    def preliminary(self, job: Segments) -> NDArray[np.void]:
        """Place each segment on its strand and in its subject."""
        queries, subjects, seeds = self._sequences.queries, self._sequences.subjects, np.zeros(len(job), _SEED)
        seeds["strand"], seeds["subject"] = (
            job["query"] - job["query"] % FRAMES,
            sequences_at(subjects, job["subject_start"]),
        )
        seeds["start"] = job["subject_start"] - subjects.starts[seeds["subject"]]
        seeds["end"], seeds["end_row"] = seeds["start"] + job["length"], self._sequences.subject_sizes[seeds["subject"]]
        seeds["diagonal"] = job["query_start"] - queries.starts[job["query"]] - seeds["start"]
        seeds["group"] = np.unique(seeds["strand"] << 32 | seeds["subject"], return_inverse=True)[1]
        return seeds

    def final(self, preliminary: NDArray[np.void]) -> HspBatch:
        """Align each group, and then its segments before and after that alignment, in the rows that are left."""
        seeds, parts = preliminary, []
        with self._counts.timing("gapped alignments"):
            while len(seeds):
                seeds, firsts = _grouped(seeds)
                parts.append(found := self._align_groups(seeds, firsts))
                seeds = _left_over(seeds, firsts, found.hsps)
            found = combine(parts)
            found = self._into_frames(self._without_redundant(found.take(np.flatnonzero(found.hsps["score"]))))
        self._counts.add("gapped alignments", len(found.hsps))
        return found

    def reportable(self, parts: list[HspBatch]) -> list[HspBatch]:
        return parts

    def _align_groups(self, seeds: NDArray[np.void], firsts: Numbers) -> HspBatch:
        parts, groups, latest = list[HspBatch](), np.arange(len(firsts)), np.empty(len(firsts), np.int64)
        for widening in range(_WIDENINGS):
            found, is_cramped = self._align(self._bands(seeds, firsts, _MARGIN << widening)[groups])
            latest[groups] = sum(len(part.hsps) for part in parts) + np.arange(len(groups))
            parts.append(found)
            if not len(groups := groups[is_cramped]):
                break
        found = combine(parts)
        return HspBatch(found.queries[latest], found.hsps[latest], found.scripts)

    def _bands(self, seeds: NDArray[np.void], firsts: Numbers, margin: int) -> NDArray[np.void]:
        leaders, bands = seeds[firsts], np.empty(len(firsts), _BAND)
        spread = np.maximum.reduceat(seeds["diagonal"], firsts) - leaders["diagonal"]
        widths = -(-(spread + 2 * margin) // WIDTH_UNIT) * WIDTH_UNIT
        lowest, codons = leaders["diagonal"] - (widths - spread) // 2, self._sequences.query_sizes[leaders["strand"]]
        bands["strand"], bands["subject"], bands["lowest"], bands["width"] = (
            leaders["strand"],
            leaders["subject"],
            lowest,
            widths,
        )
        reach = np.minimum.reduceat(seeds["start"], firsts) - _REACH, np.maximum.reduceat(seeds["end"], firsts) + _REACH
        bands["first_row"] = np.maximum.reduce([leaders["first_row"], reach[0], 1 - lowest - widths])
        bands["end_row"] = np.minimum.reduce([leaders["end_row"], reach[1], codons - lowest])
        return bands

    def _align(self, bands: NDArray[np.void]) -> tuple[HspBatch, NDArray[np.bool_]]:
        rows = bands["end_row"] - bands["first_row"]
        buffers = frameshift_buffers(rows, bands["width"], int(self._rule.scoring.scores.max()))
        runs, is_cramped = np.empty(3 * rows.max() + 1, np.int32), np.zeros(len(bands), np.bool_)
        parts, done = [], 0
        while done < len(bands):
            left = bands[done:]
            hsps, scripts = np.zeros(len(left), HSP), np.empty(_RUNS_A_BAND * len(left) + len(runs), np.int32)
            work = _Work(
                left, hsps, scripts, is_cramped[done:], runs, buffers, self._comparison.queries.unmasked is not None
            )
            count, length = _align_all(self._rule, self._pairs, self._sequences, work)
            parts.append(HspBatch(left["strand"][:count].astype(np.int32), hsps[:count], scripts[:length]))
            done += count
        return combine(parts), is_cramped

    def _without_redundant(self, found: HspBatch) -> HspBatch:
        """Drop the HSPs that a neighbouring band has found whole."""
        hsps = found.hsps
        pairs = np.unique(found.queries.astype(np.int64) << 32 | hsps["subject"], return_inverse=True)[1]
        order, firsts = overlapping(pairs, hsps["query_start"].astype(np.int64), hsps["query_end"].astype(np.int64))
        found = found.take(order)
        _purge_all(found.hsps, found.hsps["score"].astype(np.int64), np.append(firsts, len(order)))
        return found.take(np.flatnonzero(np.isfinite(found.hsps["evalue"])))

    def _into_frames(self, found: HspBatch) -> HspBatch:
        """Count each HSP's query positions in the frame in which it starts."""
        hsps, frames = found.hsps, self._comparison.queries.frames
        assert frames is not None
        hsps["query_start"], phases = np.divmod(hsps["query_start"], FRAMES)
        hsps["query_end"], hsps["end_shift"] = np.divmod(hsps["query_end"] - phases, FRAMES)
        hsps["query_frame"] = frames[found.queries + phases]
        number_by_owners(found, self._comparison)
        return found


def _grouped(seeds: NDArray[np.void]) -> tuple[NDArray[np.void], Numbers]:
    """Sort seeds by group and diagonal, and find where the groups start once they are cut between distant diagonals."""
    seeds = seeds.take(sorted_order(seeds["group"].astype(np.int32), [seeds["diagonal"]]))
    diagonals = seeds["diagonal"]
    is_first = (np.diff(seeds["group"], prepend=-1) != 0) | (np.diff(diagonals, prepend=0) > 2 * _MARGIN)
    spreads = diagonals - diagonals[is_first][is_first.cumsum() - 1]
    return seeds, np.flatnonzero(is_first | (np.diff(spreads // _WIDEST, prepend=0) > 0))


def _left_over(seeds: NDArray[np.void], firsts: Numbers, hsps: NDArray[np.void]) -> NDArray[np.void]:
    """Make new groups of the seeds before and after their group's HSP."""
    groups = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(seeds)))
    starts, ends = hsps["subject_start"][groups], hsps["subject_end"][groups]
    is_before, is_after = seeds["end"] <= starts, seeds["start"] >= ends
    seeds["group"] = 2 * groups + is_after
    seeds["first_row"] = np.where(is_after, ends, seeds["first_row"])
    seeds["end_row"] = np.where(is_before, starts, seeds["end_row"])
    return seeds.take(np.flatnonzero((is_before | is_after) & (hsps["score"][groups] > 0)))


@inline
def _count_columns(rule: PairRule, sequences: Sequences, strand: int, hsp: Any, script: NDArray[np.int32]) -> None:
    """Count the columns of each stretch between two frameshifts."""
    base, subject, first = (
        int64(hsp["query_start"]),
        sequences.subjects.starts[hsp["subject"]] + hsp["subject_start"],
        0,
    )
    while first < len(script):
        start = cell = get(sequences.queries.starts, strand + base % FRAMES) + base // FRAMES, subject
        end = first
        while end < len(script) and run_operation(get(script, end)) != FRAMESHIFT:
            cell, end = cell_after(cell, get(script, end)), end + 1
        columns = count_columns(
            rule.plain, sequences.unmasked_queries, sequences.unmasked_subjects, start, script[first:end]
        )
        hsp["length"] += columns.length
        hsp["identities"] += columns.identities
        hsp["positives"] += columns.positives
        hsp["gaps"] += columns.gaps
        hsp["gap_opens"] += columns.gap_opens
        base += FRAMES * (cell[0] - start[0]) + (run_length(get(script, end)) if end < len(script) else 0)
        subject, first = cell[1], end + 1


@inline
def _place(hsp: Any, band: FrameshiftBand, first_row: int, path: Path) -> None:
    hsp["subject_start"], hsp["subject_end"] = first_row + path.first.row, first_row + path.last.row + 1
    hsp["query_start"] = FRAMES * (band.codon + path.first.row) + path.first.place
    hsp["query_end"] = FRAMES * (band.codon + path.last.row + 1) + path.last.place


@inline
def _rescore(rule: FrameshiftRule, sequences: Sequences, strand: int, hsp: Any, scripts: NDArray[np.int32]) -> None:
    """Cut an HSP to the part of its path that scores best with the query's masked letters, and give it that score.

    A path that was sought in those letters would shift to pass a masked stretch in a frame where it is not masked.
    """
    (scores, gap_open, gap_extend), queries, subjects = rule.scoring, sequences.queries, sequences.subjects
    base, row, origin = int64(hsp["query_start"]), int64(hsp["subject_start"]), get(subjects.starts, hsp["subject"])
    score = best = int64(0)
    opening = first = last = (int64(hsp["script_start"]), int64(0), base, row)  # a run, its columns so far, and a cell
    for index in range(hsp["script_start"], hsp["script_start"] + hsp["script_length"]):
        run = get(scripts, index)
        length, position = run_length(run), get(queries.starts, strand + base % FRAMES) + base // FRAMES
        if run_operation(run) == FRAMESHIFT:
            score, base = score - rule.cost, base + length
            continue
        for step in range(length * (run_operation(run) == MATCH)):
            if score <= 0:
                score, opening = 0, (index, step, base + FRAMES * step, row + step)
            score += get(
                scores, get(subjects.letters, origin + row + step) * CODES + get(queries.letters, position + step)
            )
            if score > best:
                best, first, last = score, opening, (index, step + 1, base + FRAMES * (step + 1), row + step + 1)
        score -= (gap_open + length * gap_extend) * (run_operation(run) != MATCH)
        base, row = base + FRAMES * run_letters(run)[0], row + run_letters(run)[1]
    put(scripts, last[0], make_run(last[1], MATCH))
    put(scripts, first[0], lengthened(get(scripts, first[0]), -first[1]))
    hsp["score"], hsp["script_start"], hsp["script_length"] = best, first[0], last[0] + 1 - first[0]
    set_box(hsp, (first[2], last[2], first[3], last[3]))


@inline
def _expected(pairs: PairRule, sequences: Sequences, laid: Any, score: int) -> float:
    sizes = get(sequences.query_sizes, laid["strand"]), get(sequences.subject_sizes, laid["subject"])
    return evalue(pairs.statistics, float(score), sizes[0], sizes[1], pairs.database_length) if score else np.inf


@kernel
def _align_all(rule: FrameshiftRule, pairs: PairRule, sequences: Sequences, work: _Work) -> tuple[int, int]:
    """Align in the bands until their scripts might lack room. Returns how many are done, and the scripts' length."""
    queries, subjects, used = Packed(sequences.unmasked_queries, sequences.queries.starts), sequences.subjects, int64(0)
    for number in range(len(work.bands)):
        if used + len(work.runs) > len(work.scripts):
            return number, used
        laid, hsp = record_at(work.bands, number), record_at(work.hsps, number)
        strand, subject, first_row = laid["strand"], laid["subject"], laid["first_row"]
        origin, rows = get(subjects.starts, subject) + first_row, laid["end_row"] - first_row
        band = FrameshiftBand(strand, origin, rows, laid["lowest"] + first_row, laid["width"])
        end = best_cell(rule, queries, subjects.letters, band, work.buffers)
        if _expected(pairs, sequences, laid, end.score) > pairs.evalue:
            continue
        path = path_to(rule, subjects.letters, band, end, work.buffers, work.runs)
        for run in range(path.runs):
            put(work.scripts, used + run, get(work.runs, path.runs - 1 - run))
        hsp["subject"], hsp["score"], hsp["script_start"], hsp["script_length"] = subject, end.score, used, path.runs
        _place(hsp, band, first_row, path)
        if work.is_masked:
            _rescore(rule, sequences, strand, hsp, work.scripts)
        hsp["evalue"] = _expected(pairs, sequences, laid, int64(hsp["score"]))
        if hsp["evalue"] > pairs.evalue:
            hsp["score"] = hsp["script_length"] = 0
            continue
        hsp["bits"] = bit_score(pairs.statistics, float(hsp["score"]))
        _count_columns(pairs, sequences, strand, hsp, work.scripts[hsp["script_start"] :][: hsp["script_length"]])
        work.is_cramped[number] = min(path.lowest, FRAMES * band.width - 1 - path.highest) < FRAMES * _NEAR_EDGE
        used += path.runs
    return len(work.bands), used


@kernel
def _purge_all(hsps: NDArray[np.void], scores: Numbers, bounds: Numbers) -> None:
    for group in range(len(bounds) - 1):
        purge_redundant(hsps, scores, bounds[group], bounds[group + 1])
