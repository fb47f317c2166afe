"""Turns the threshold until a search is as sensitive, or as fast, as it has to be."""

import json
import logging
from dataclasses import asdict, replace
from pathlib import Path

import xxhash

from longword.evaluation import searches
from longword.evaluation.astral import Astral
from longword.evaluation.bracket import Dial, last_passing
from longword.evaluation.fingerprint import database_fingerprint, fingerprint
from longword.evaluation.journal import Journal, Point
from longword.evaluation.roc import DECIMALS, Ranking
from longword.options import SearchOptions, Settings, resolve
from longword.options.fields import LONG_WORD
from longword.options.protein import lowest_threshold, usual_threshold
from longword.version import __version__

log = logging.getLogger("longword")

_RANGE = (0.75, 2.0)  # of the thresholds tried, relative to the usual one; few seeds are left beyond the top


class Tuner:
    """Reads ROC from `astral`, and time from `own` or, without it, from the ASTRAL search."""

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
        """The preset is a part of it, so points that another Longword's search gave are never mixed in."""
        astral = self._astral and (fingerprint(self._astral.records), self._astral.folds, self._n, self._codon_seed)
        own = self._own and (fingerprint(self._own.queries), database_fingerprint(self._own.database))
        settings = asdict(replace(self.settings, threshold=0))
        settings["preset"]["program"] = self.settings.program.name
        del settings["options"]["word_size"], settings["options"]["word_pattern"]  # the settings tell the words
        return xxhash.xxh3_64_hexdigest(json.dumps([__version__, settings, astral, own]).encode())


def _at(settings: Settings, threshold: float) -> Settings:
    """As if -threshold were given, so that a small database is seeded too."""
    return replace(settings, threshold=threshold, options=replace(settings.options, threshold=threshold))


def dial(settings: Settings) -> Dial:
    """Words over the full alphabet have whole scores, so only whole thresholds differ for them."""
    start, usual = settings.threshold, usual_threshold(settings.word_pattern, settings.matrix)
    lowest = max(min(start, round(_RANGE[0] * usual, 1)), lowest_threshold(settings.word_size, settings.matrix))
    return Dial(start, lowest, max(start, _RANGE[1] * usual), 0.1 if settings.word_size >= LONG_WORD else 1)
