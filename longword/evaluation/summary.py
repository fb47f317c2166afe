"""What `longword roc` reports: as data for JSON, and as text."""

from collections.abc import Iterator, Sequence
from typing import Any

from longword.evaluation.defaults import Resampling
from longword.evaluation.roc import CONFIDENCE, DECIMALS, Floats, Ranking, interval, p_value, resample_rocs

Summary = dict[str, Any]

ERROR_CUTOFFS = (0.001, 0.01, 0.1, 1.0, 10.0)


def summarise(rankings: Sequence[Ranking], n: int, resampling: Resampling) -> Summary:
    """Score each ranking, and test each later ranking against the first."""
    astral = rankings[0].astral
    replicates = resample_rocs(rankings, n, resampling)
    return {
        "version": 1,
        "domains": len(astral.records),
        "folds": astral.folds,
        "queries": astral.query_numbers.size,
        "true_pairs": int(astral.true_pairs.sum()),
        "n": astral.scaled(n),
        "bootstrap": {**resampling._asdict(), "confidence": CONFIDENCE},
        "results": [_result(ranking, n, values) for ranking, values in zip(rankings, replicates, strict=True)],
        "comparisons": [
            _comparison(ranking, rankings[0], n, values - replicates[0])
            for ranking, values in zip(rankings[1:], replicates[1:], strict=True)
        ],
    }


def _result(ranking: Ranking, n: int, replicates: Floats) -> Summary:
    roc = ranking.roc(n)
    return {
        "name": ranking.name,
        "roc": round(roc.value, DECIMALS),
        "interval": [round(end, DECIMALS) for end in interval(replicates)],
        "true": round(roc.true),
        "false": round(roc.false),
        "errors_per_query": {f"{cutoff:g}": round(ranking.errors_per_query(cutoff), 4) for cutoff in ERROR_CUTOFFS},
    }


def _comparison(ranking: Ranking, baseline: Ranking, n: int, differences: Floats) -> Summary:
    return {
        "name": ranking.name,
        "baseline": baseline.name,
        "difference": round(ranking.roc(n).value - baseline.roc(n).value, DECIMALS),
        "interval": [round(end, DECIMALS) for end in interval(differences)],
        "p": p_value(differences),
    }


def as_text(summary: Summary) -> str:
    return "\n\n".join(_sections(summary))


def _sections(summary: Summary) -> Iterator[str]:
    results, bootstrap = summary["results"], summary["bootstrap"]
    interval_title = f"{bootstrap['confidence']:.0%} interval"
    yield (
        f"{summary['queries']:,} queries ({summary['folds']} folds), {summary['domains']:,} domains, "
        f"{summary['true_pairs']:,} true pairs; {bootstrap['replicates']:,} resamples of {bootstrap['unit']}"
    )
    yield _columns(
        ["", f"ROC{summary['n']}", interval_title, "true", "false"],
        *(
            [row["name"], f"{row['roc']:.5f}", "{:.5f} to {:.5f}".format(*row["interval"]), row["true"], row["false"]]
            for row in results
        ),
    )
    if comparisons := summary["comparisons"]:
        yield _columns(
            [f"against {results[0]['name']}", "difference", interval_title, "p"],
            *(
                [
                    row["name"],
                    f"{row['difference']:+.5f}",
                    "{:+.5f} to {:+.5f}".format(*row["interval"]),
                    f"{row['p']:.3g}",
                ]
                for row in comparisons
            ),
        )
    yield _columns(
        ["false positives per query at E <=", *results[0]["errors_per_query"]],
        *([row["name"], *(f"{rate:.4f}" for rate in row["errors_per_query"].values())] for row in results),
    )
    if decoys := summary.get("decoys"):
        yield _columns(
            ["decoy pairs at E <=", *decoys["pairs"]],
            ["found", *decoys["pairs"].values()],
            [
                f"expected of {decoys['queries']:,} queries",
                *(f"{decoys['queries'] * float(e):g}" for e in decoys["pairs"]),
            ],
        )


def _columns(*rows: Sequence[object]) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells)
