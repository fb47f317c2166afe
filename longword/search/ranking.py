"""Orders HSPs and cuts the list. The order is total, so cutting parts and then their union equals cutting the whole."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import HSP, Hits
from longword.database.runs import expand
from longword.kernels.radix import sorted_order
from longword.options import Settings
from longword.options.fields import ALL_SUBJECTS
from longword.sequences.packed import Record
from longword.sequences.translation import frame_lengths

_NEGLIGIBLE = 1e-180  # smaller E-values print as 0.0, and BLAST+ ranks them by score
_MOST_COMPARED_SUBJECTS = 10_000  # in culling, unless -max_target_seqs is higher; it bounds the memory
_PLAIN_HSP = np.dtype((np.void, HSP.itemsize))


class HspBatch(NamedTuple):
    """The HSPs of several queries."""

    queries: NDArray[np.int32]
    hsps: NDArray[np.void]
    scripts: NDArray[np.int32]

    def take(self, chosen: NDArray[np.intp]) -> "HspBatch":
        return HspBatch(self.queries[chosen], *Hits(self.hsps, self.scripts).take(chosen))


NO_HSPS = HspBatch(np.empty(0, np.int32), np.empty(0, HSP), np.empty(0, np.int32))


def combine(parts: Sequence[HspBatch]) -> HspBatch:
    """Concatenate lists of HSPs and their edit scripts, without ranking them."""
    queries, hsps, scripts = zip(NO_HSPS, *parts, strict=True)
    rows = np.concatenate([part.view(_PLAIN_HSP) for part in hsps])  # NumPy would copy them field by field
    whole = HspBatch(np.concatenate(queries, dtype=np.int32), rows.view(HSP), np.concatenate(scripts, dtype=np.int32))
    script_lengths = np.array([len(part.scripts) for part in parts], np.int64)
    whole.hsps["script_start"] += np.repeat(
        script_lengths.cumsum() - script_lengths, [len(part.hsps) for part in parts]
    )
    return whole


def merge(best: HspBatch, more: HspBatch, settings: Settings) -> HspBatch:
    """Merge two ranked hit lists, and cut to `max_target_seqs`."""
    if not len(best.hsps) or not len(more.hsps):
        return best if len(best.hsps) else more
    return rank(combine([best, more]), settings)


def rank(
    found: HspBatch,
    settings: Settings,
    query_lengths: Sequence[int] | NDArray[np.int64] | None = None,
    *,
    is_bounded: bool = True,
) -> HspBatch:
    """Sort HSPs into report order, and drop those beyond the cutoffs and limits.

    Subjects go by their best E-value, then score, then later in the database; a subject's HSPs by E-value and score.
    Under -top_perc and -per_region, bit scores take the place of E-values.
    A subject's HSPs must all be here. `query_lengths` may be left out if they have all been ranked before.
    If it `is_bounded`, it counts for no more than its bound, so the list is the same whichever pairs were aligned.
    """
    is_kept = found.hsps["evalue"] <= settings.evalue
    if query_lengths is not None:
        _apply_floors(found, settings, query_lengths, is_kept)
    kept = np.flatnonzero(is_kept)
    hsps, queries = found.hsps if len(kept) == len(found.hsps) else found.hsps.take(kept), found.queries[kept]
    own = _own_demerits(hsps, settings)
    starts = hsps["subject_start"]
    if settings.program.aligns_bases:  # BLAST+ orders both strands' HSPs along the subject's plus strand
        starts = np.where(hsps["subject_frame"] < 0, hsps["subject_length"] - hsps["subject_end"], starts)
    place = (starts.astype(np.int64) << 32) + hsps["query_start"]
    order = sorted_order(
        queries,
        (hsps["subject"], np.maximum(own, 0.0), -hsps["score"], place, hsps["query_frame"] + hsps["subject_frame"]),
    )
    subjects, queries = hsps["subject"][order], queries[order]

    firsts = np.flatnonzero(starts_a_pair(queries, subjects))
    sizes = np.minimum(np.diff(firsts, append=len(order)), settings.max_hsps or len(order))
    if query_lengths is not None and (settings.qcov_hsp_perc or settings.subject_besthit):
        rows = kept[order[expand(firsts, sizes)]]
        return rank(found.take(_passing(found, rows, settings, np.asarray(query_lengths, np.int64))), settings)
    if settings.region_cover:
        return _by_region(found.take(kept[order[expand(firsts, sizes)]]), settings)
    best, pair_queries = order[firsts], queries[firsts]
    bounds = hsps["bound"][best] if is_bounded else np.zeros(len(best))
    scores, ranks = hsps["score"][best], _bounded(own[best], bounds)
    negated_scores = np.where(ranks < 0, ranks, -scores).astype(np.int64)
    pairs = sorted_order(pair_queries, (np.maximum(ranks, 0.0), negated_scores, -subjects[firsts]))
    leaders = pair_queries.searchsorted(pair_queries)
    is_listed = np.arange(len(pairs)) - leaders < settings.max_target_seqs
    if settings.top_share:
        is_listed &= ranks[pairs] <= ranks[pairs[leaders]] / settings.top_share
    pairs = pairs[is_listed]
    return found.take(kept[order[expand(firsts[pairs], sizes[pairs])]])


def by_own_evalues(found: HspBatch, settings: Settings) -> HspBatch:
    """Order finished lists as if they had no bounds, which have decided who is in them."""
    hsps = found.hsps
    is_held_back = (hsps["bound"] != 0) & (hsps["bound"] > _own_demerits(hsps, settings))
    return rank(found, settings, is_bounded=False) if is_held_back.any() else found


def before_culling(settings: Settings) -> Settings:
    """Loosen the searcher's settings, since as in BLAST+ the other filters and limits see only what culling leaves."""
    if not (settings.culling_limit or settings.best_hit):
        return settings
    most_subjects = max(settings.max_target_seqs, _MOST_COMPARED_SUBJECTS)
    return replace(settings, max_target_seqs=most_subjects, max_hsps=None, qcov_hsp_perc=0.0, subject_besthit=False)


def cull(found: HspBatch, queries: Sequence[Record], settings: Settings) -> HspBatch:
    """Apply -per_region, -culling_limit or -best_hit_*, and then the other filters and limits.

    Culling compares a query's subjects, so `found` must be from the whole database, ranked under `before_culling`.
    """
    if settings.region_cover:
        return _by_region(found, settings, np.array([len(query.letters) for query in queries], np.int64))
    if not (settings.culling_limit or settings.best_hit):
        return found
    from longword.search.hsp_filters import BEST_HIT, CULLING, HspFilter, kept_by

    hsp_filter = (
        HspFilter(BEST_HIT, 1, *settings.best_hit) if settings.best_hit else HspFilter(CULLING, settings.culling_limit)
    )
    kept = kept_by(hsp_filter, found.hsps, np.diff(found.queries, prepend=-1) != 0)
    return rank(found.take(np.flatnonzero(kept)), settings, [len(query.letters) for query in queries])


def demerits(evalues: NDArray[np.float64], scores: NDArray[np.number]) -> NDArray[np.float64]:
    """Combine E-value and score into one number, least for the best: the E-value, or if that is negligible, -score."""
    return np.where(evalues < _NEGLIGIBLE, -scores, evalues)


def _own_demerits(hsps: NDArray[np.void], settings: Settings) -> NDArray[np.float64]:
    return 1 / hsps["bits"] if settings.ranks_by_bits else demerits(hsps["evalue"], hsps["score"])


def subject_demerits(ranked: HspBatch, settings: Settings) -> NDArray[np.float64]:
    """Give each HSP the demerit by which its subject was ranked."""
    is_first = starts_a_pair(ranked.queries, ranked.hsps["subject"])
    best = ranked.hsps.take(np.flatnonzero(is_first))
    return _bounded(_own_demerits(best, settings), best["bound"])[is_first.cumsum() - 1]


def _bounded(own: NDArray[np.float64], bounds: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(bounds == 0, own, np.maximum(own, bounds))


def _by_region(found: HspBatch, settings: Settings, query_lengths: NDArray[np.int64] | None = None) -> HspBatch:
    """Rank the HSPs that are among the best of their regions. Without `query_lengths`, keep all that may be."""
    from longword.search.regions import are_best_of_regions

    kept = np.flatnonzero(are_best_of_regions(found.queries, found.hsps, settings, query_lengths))
    uncut = replace(settings, region_cover=0.0, top_share=0.0, max_target_seqs=ALL_SUBJECTS)
    return rank(found.take(kept), uncut, is_bounded=False)


def _apply_floors(
    found: HspBatch, settings: Settings, query_lengths: Sequence[int] | NDArray[np.int64], is_kept: NDArray[np.bool_]
) -> None:
    """Clear `is_kept` for the HSPs below -perc_identity, -query_cover, -subject_cover or -min_bit_score."""
    hsps, program = found.hsps, settings.program

    def span(side: str, is_translated: bool) -> NDArray[np.float64]:
        letters = (hsps[f"{side}_end"] - hsps[f"{side}_start"]).astype(np.float64)
        return 3 * letters + hsps["end_shift"] if is_translated else letters

    if settings.perc_identity:
        is_kept &= 100.0 * hsps["identities"] / hsps["length"] >= settings.perc_identity
    if settings.query_cover:
        lengths = np.asarray(query_lengths)[found.queries]
        is_kept &= 100 * span("query", program.translates_query) / lengths >= settings.query_cover
    if settings.subject_cover:
        is_kept &= 100 * span("subject", program.translates_subject) / hsps["subject_length"] >= settings.subject_cover
    if settings.min_bit_score:
        is_kept &= hsps["bits"] >= settings.min_bit_score


def starts_a_pair(queries: NDArray[np.int32], subjects: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the first HSP of each pair of query and subject. Each pair's HSPs must be together."""
    return np.not_equal(np.diff(subjects, prepend=-1) | np.diff(queries, prepend=-1), 0)


def _passing(
    found: HspBatch, rows: NDArray[np.intp], settings: Settings, query_lengths: NDArray[np.int64]
) -> NDArray[np.intp]:
    """Keep the `rows` that pass -qcov_hsp_perc and then -subject_besthit. Each subject's are together, best first."""
    hsps, lengths = found.hsps.take(rows), query_lengths[found.queries[rows]]
    if settings.program.translates_query:
        lengths = frame_lengths(lengths, hsps["query_frame"])
    percent = 100.0 * (hsps["query_end"] - hsps["query_start"]) / lengths
    rows = rows[percent + 0.5 * (percent < 99) >= settings.qcov_hsp_perc]  # rounded as BLAST+ rounds qcovhsp
    if not settings.subject_besthit:
        return rows
    from longword.search.hsp_filters import SUBJECT_BEST_HIT, HspFilter, kept_by

    hsps = found.hsps.take(rows)
    is_first = starts_a_pair(found.queries[rows], hsps["subject"])
    return rows[kept_by(HspFilter(SUBJECT_BEST_HIT), hsps, is_first)]
