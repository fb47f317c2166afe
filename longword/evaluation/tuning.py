"""Turns the threshold until a search is as sensitive, or as fast, as it has to be."""

import json
import logging
import math
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import xxhash

from longword.evaluation import searches
from longword.evaluation.astral import Astral
from longword.evaluation.journal import Journal, Point, database_fingerprint, fingerprint
from longword.evaluation.roc import DECIMALS, Ranking
from longword.options import SearchOptions, Settings, resolve
from longword.options.fields import LONG_WORD
from longword.options.presets import NO_NEIGHBOURS
from longword.options.protein import lowest_threshold, usual_threshold
from longword.version import __version__

log = logging.getLogger("longword")

_RANGE = (0.75, 2.0)  # of the thresholds tried, relative to the usual one; few seeds are left beyond the top


class Dial(NamedTuple):
    """The thresholds that may be tried: multiples of `step` from `lowest` to `highest`."""

    start: float
    lowest: float
    highest: float
    step: float


def last_passing(passes: Callable[[float], bool], dial: Dial, direction: int) -> float | None:
    """Find the highest (`direction` 1) or lowest (-1) threshold that passes, given that all before it pass too.

    Each unit downwards nearly doubles a search's time, so the bracket grows by single units that way, and by doubling
    strides upwards. Bisection then closes it.
    """

    def threshold(tick: int) -> float:
        return round(tick * dial.step, 6)

    first, last = math.ceil(round(dial.lowest / dial.step, 6)), math.floor(round(dial.highest / dial.step, 6))
    near = min(max(round(dial.start / dial.step), first), last)
    start_passes = passes(threshold(near))
    heading = direction if start_passes else -direction
    stride = max(1, round(1 / dial.step))
    while True:
        far = min(max(near + heading * stride, first), last)
        if far == near:
            return threshold(near) if start_passes else None
        if passes(threshold(far)) != start_passes:
            break
        near, stride = far, stride * (2 if heading > 0 else 1)
    passing, failing = (near, far) if start_passes else (far, near)
    while abs(passing - failing) > 1:
        middle = (passing + failing + 1) // 2
        if passes(threshold(middle)):
            passing = middle
        else:
            failing = middle
    return threshold(passing)


class Tuner:
    """Searches at one threshold after another: for ROC on `astral`, and for time on `own`, or else on ASTRAL."""

    def __init__(
        self,
        options: SearchOptions,
        astral: Astral | None,
        own: searches.Workload | None,
        n: int,
        state: Path,
        codon_seed: int,
    ) -> None:
        self.settings = resolve(options)
        self._astral, self._own, self._n, self._codon_seed = astral, own, n, codon_seed
        self._domains = (
            searches.among_proteins(astral.queries, astral.records, self.settings, codon_seed) if astral else None
        )
        # Limits meant for the user's own database would cut the ROC curve short.
        unlimited = replace(options, evalue=None, max_target_seqs=SearchOptions.max_target_seqs, dbsize=None)
        unlimited = replace(unlimited, word_pattern=self.settings.word_pattern)
        self._roc_settings = resolve(unlimited) if own else self.settings
        self._journal = Journal(state, self._study())

    @property
    def points(self) -> list[Point]:
        return sorted(self._journal.points.values())

    def highest_reaching(self, roc: float) -> Point | None:
        found = last_passing(lambda threshold: (self._point(threshold).roc or 0) >= roc, dial(self.settings), 1)
        return None if found is None else self._journal.points[found]

    def lowest_within(self, seconds: float) -> Point | None:
        found = last_passing(lambda threshold: self._point(threshold).seconds <= seconds, dial(self.settings), -1)
        return None if found is None else self._journal.points[found]

    def describe(self, point: Point) -> str:
        roc = f"ROC{self._astral.scaled(self._n)} {point.roc:.5f}, " if self._astral else ""
        return f"threshold {point.threshold:g}: {roc}{point.seconds:.2f} s"

    def _point(self, threshold: float) -> Point:
        kept = threshold in self._journal.points
        if not kept:
            log.info("searching at threshold %g", threshold)
            self._journal.add(self._measure(threshold))
        point = self._journal.points[threshold]
        log.info("%s%s", self.describe(point), " (from an earlier run)" if kept else "")
        return point

    def _measure(self, threshold: float) -> Point:
        roc, seconds = None, 0.0
        if self._astral and self._domains:
            evalues, seconds = searches.timed_search(self._domains, _at(self._roc_settings, threshold))
            roc = round(Ranking(self._astral, evalues).roc(self._n).value, DECIMALS)
        if self._own:
            _, seconds = searches.timed_search(self._own, _at(self.settings, threshold))
        return Point(threshold, round(seconds, 4), roc)

    def _study(self) -> str:
        """Fingerprint the inputs, settings and version, so that points of another search are never mixed in."""
        astral = self._astral and (fingerprint(self._astral.records), self._astral.folds, self._n, self._codon_seed)
        own = self._own and (fingerprint(self._own.queries), database_fingerprint(self._own.database))
        settings = asdict(replace(self.settings, threshold=0))
        settings["preset"]["program"] = self.settings.program.name
        del settings["options"]["word_size"], settings["options"]["word_pattern"]  # the settings tell the words
        return xxhash.xxh3_64_hexdigest(json.dumps([__version__, settings, astral, own]).encode())


def _at(settings: Settings, threshold: float) -> Settings:
    """Set the threshold as if -threshold were given, so that a small database is seeded too."""
    return replace(settings, threshold=threshold, options=replace(settings.options, threshold=threshold))


def dial(settings: Settings) -> Dial:
    usual = usual_threshold(settings.word_pattern, settings.matrix)
    start = settings.threshold if settings.threshold < NO_NEIGHBOURS else _RANGE[1] * usual
    lowest = max(min(start, round(_RANGE[0] * usual, 1)), lowest_threshold(settings.word_size, settings.matrix))
    return Dial(start, lowest, max(start, _RANGE[1] * usual), threshold_step(settings.word_size))


def threshold_step(word_size: int) -> float:
    """Give the least change of threshold that matters. Words over the full alphabet have whole scores."""
    return 0.1 if word_size >= LONG_WORD else 1


def words_label(pattern: str) -> str:
    return f"spaced words {pattern}" if "0" in pattern else f"words of {len(pattern)}"
