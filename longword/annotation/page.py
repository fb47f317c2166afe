"""The web page: one file that loads nothing. Titles reach it only as escaped text or as JSON."""

import base64
import hashlib
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib import resources
from string import Template
from typing import Any

import xxhash

from longword.annotation.choice import BELOW_CUTOFFS, INFORMATIVE, NO_HIT, STATUSES, UNINFORMATIVE
from longword.annotation.folder import TABLE
from longword.annotation.rows import QUERY, AnnotationRow, rounded_percent
from longword.annotation.rules import MEASURES, Rules
from longword.annotation.summary import Summary
from longword.annotation.writers import one_line

MOST_ROWS = 250_000  # browsers limit the height of what scrolls
LONGEST_TEXT = 300
_STATUSES = {
    INFORMATIVE: ("Informative", "a hit that names a function"),
    UNINFORMATIVE: ("Uninformative", "a hit that names none"),
    BELOW_CUTOFFS: ("Below cutoffs", "too little identity or coverage"),
    NO_HIT: ("No hit", "nothing within the E-value"),
}
_PLOTS = ("Identity", "Query coverage", "Subject coverage")
_WIDTH, _HEIGHT = 400, 130  # of a histogram, in SVG's units
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 380, 10, 106


def page(rows: Iterable[AnnotationRow], summary: Summary, record: dict[str, Any]) -> Iterator[bytes]:
    template, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    options, total, named = record["options"], summary.queries, summary.statuses[INFORMATIVE]
    rules = Rules(**{name: options[name] for name in vars(Rules())})
    cutoffs = list(map(rules.cutoff, MEASURES))
    plots = map(_histogram, _PLOTS, summary.histograms.values(), cutoffs)
    cut = f'<p class="notice">The table holds the first {MOST_ROWS:,} of {total:,} queries; {TABLE} has them all.</p>'
    fields = {
        "name": _text(os.path.basename(record["query"]["name"])),
        "searched": f"{record['program']} against {_text(', then '.join(map(os.path.basename, summary.hits)))}",
        "share": _share(named, total),
        "counts": f"{named:,} of {total:,}",
        "bar": _share_bar(summary.statuses),
        "legend": "".join(_legend(summary)),
        "plots": "\n".join(plots),
        "statuses": "".join(f'<option value="{status}">{_STATUSES[status][0]}</option>' for status in STATUSES),
        "reciprocal": "" if options["reciprocal"] else " hidden",
        "notice": cut if total > MOST_ROWS else "",
        "facts": "".join(f"<dt>{term}</dt><dd>{_text(fact)}</dd>" for term, fact in _facts(record)),
        "run": _json([list(summary.hits), cutoffs, rules.close_identity]),
        "style": style,
        "style_hash": _hash(style),
        "script": script,
        "script_hash": _hash(script),
    }
    before, after = (Template(half).substitute(fields) for half in template.split("$rows"))
    packed = _packed(itertools.islice(rows, MOST_ROWS), list(summary.hits), rules)
    for text in itertools.chain([before], packed, [after]):
        yield text.encode(errors="replace")


def _packed(rows: Iterable[AnnotationRow], databases: list[str], rules: Rules) -> Iterator[str]:
    """Pack rows as page.js unpacks them. A subject is spelled out once, and is a number from then on."""
    subjects: dict[int, int] = {}
    for number, row in enumerate(rows):
        cells: list[Any] = [*_clipped(row.query, row.query_description), row.query_length, STATUSES.index(row.status)]
        if row.top_database is not None:
            is_chosen = (row.top_subject, row.top_database) == (row.subject, row.database)
            top = [*_clipped(row.top_subject), round(row.top_bitscore or 0, 1), databases.index(row.top_database)]
            cells.append(0 if is_chosen else top)
            cells += [rounded_percent(getattr(row, measure), *rules.borders(measure)) for measure in MEASURES]
            cells += [round(row.bitscore or 0, 1), float(f"{row.evalue:.2e}")]
        if row.failed_cutoffs is not None:
            cells.append([int(measure in row.failed_cutoffs.split(",")) for measure in MEASURES])
        if row.database is not None:
            subject = _clipped(row.subject, row.subject_description, row.gene, row.ec, row.organism)
            key = xxhash.xxh3_64_intdigest("\n".join(subject).encode(errors="replace"))
            cells += [0, subjects.get(key, subject), databases.index(row.database), int(bool(row.reciprocal))]
            subjects.setdefault(key, len(subjects))
        if row.description_from == QUERY:
            cells += _clipped(row.description)
        yield (",\n" if number else "") + _json(cells)


def _clipped(*texts: str | None) -> list[str]:
    return [one_line(text[:LONGEST_TEXT]) + "…" * (len(text) > LONGEST_TEXT) if text else "" for text in texts]


def _json(value: list[Any]) -> str:
    """Write JSON without `<`, so that no text can end the script element, or start a comment in it."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _legend(summary: Summary) -> Iterator[str]:
    for status, (label, meaning) in _STATUSES.items():
        count = summary.statuses[status]
        if status == UNINFORMATIVE and summary.kept_titles:
            meaning += f"; {summary.kept_titles:,} kept the query's title"
        if status == INFORMATIVE and summary.distant_names:
            meaning += f"; {summary.distant_names:,} distant"
        yield (
            f'<li><span class="status {status}">{label}</span> <b>{count:,}</b> '
            f"<span>({_share(count, summary.queries)})</span> <small>{meaning}</small></li>"
        )


def _facts(record: dict[str, Any]) -> Iterator[tuple[str, str]]:
    options, contents = (
        record["options"],
        "{name}: {sequences:,} sequences, {letters:,} letters, fingerprint {fingerprint}",
    )
    yield "Program", f"Longword {record['longword_version']}, task {options['task']}"
    yield "Queries", contents.format_map(record["query"])
    for number, database in enumerate(record["databases"], 1):
        yield f"Database {number}", f"{contents.format_map(database)}; it gave {database['rows']:,} of the hits"
    cutoffs = (
        "E-value ≤ {evalue:g}, identity ≥ {min_identity:g}%, query coverage ≥ {min_query_cover:g}%, subject coverage "
        "≥ {min_subject_cover:g}%; an informative hit is preferred within {near_equal:g}% of the bit score; "
        "a hit under {close_identity:g}% identity is distant"
    )
    yield "Cutoffs", cutoffs.format_map(options)
    if options["reciprocal"]:
        yield "Reciprocal best hits", f"{record['counts']['reciprocal']:,}"


def _share(count: int, total: int) -> str:
    return f"{rounded_percent(100 * count / max(total, 1)):g}%"


def _text(text: str) -> str:
    return escape(one_line(text))


def _hash(source: str) -> str:
    return base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def _share_bar(counts: Mapping[str, int]) -> str:
    """Draw the statuses' shares as an SVG bar. The legend has the numbers, so screen readers can skip the bar."""
    parts, start, total = [], 0, max(sum(counts.values()), 1)
    for status, count in counts.items():
        parts.append(f'<rect class="{status}" x="{start / total:.3%}" width="{count / total:.3%}" height="100%"/>')
        start += count
    return f'<svg class="share" aria-hidden="true">{"".join(parts)}</svg>'


def _histogram(label: str, counts: Sequence[int], cutoff: float) -> str:
    """Draw an SVG histogram of equal bins from 0 to 100%."""
    ceiling, step, parts = _ceiling(max(counts)), 100 / len(counts), []
    for tick in (0, ceiling // 2, ceiling):
        y = _y(tick / ceiling)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{_short(tick)}</text>')
    for percent in range(0, 101, 25):
        parts.append(f'<text x="{_x(percent):.1f}" y="{_BOTTOM + 17}" text-anchor="middle">{percent}%</text>')
    bins = []
    for number, count in enumerate(counts):
        if count:
            bins.append(f"{number * step:g} to {(number + 1) * step:g}%: {count:,}")
            height = max(_BOTTOM - _y(count / ceiling), 1)
            parts.append(
                f'<rect x="{_x(number * step) + 0.75:.1f}" y="{_BOTTOM - height:.1f}" '
                f'width="{_x(step) - _LEFT - 1.5:.1f}" height="{height:.1f}"><title>{bins[-1]}</title></rect>'
            )
    if cutoff:
        parts.append(f'<path class="cutoff" d="M{_x(cutoff):.1f} {_TOP}V{_BOTTOM}"/>')
        parts.append(f'<text x="{_x(cutoff) + (4 if cutoff < 20 else -36):.1f}" y="{_TOP + 14}">cutoff</text>')
    spoken = f"Queries by {label.lower()}. {'; '.join(bins) or 'There are no hits'}."
    return (
        f"<figure><figcaption>{label} <small>queries, by their hit</small></figcaption>"
        f'<svg role="img" aria-label="{spoken}" viewBox="0 0 {_WIDTH} {_HEIGHT}">{"".join(parts)}</svg></figure>'
    )


def _ceiling(highest: int) -> int:
    """Round up to a round number whose half is whole."""
    unit = 10 ** (len(str(highest)) - 1)
    return next(
        top for top in (2 * unit, 3 * unit, *range(4 * unit, 11 * unit, 2 * unit)) if top >= highest and not top % 2
    )


def _short(count: int) -> str:
    return f"{count / 1e6:g}M" if count >= 1e6 else f"{count / 1e3:g}k" if count >= 1e3 else str(count)


def _x(percent: float) -> float:
    return _LEFT + (_RIGHT - _LEFT) * percent / 100


def _y(share: float) -> float:
    return _BOTTOM - (_BOTTOM - _TOP) * share
