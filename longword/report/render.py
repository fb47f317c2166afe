"""Chooses the module that writes a format, and imports no other."""

import importlib
import itertools
from collections.abc import Iterable, Iterator

from longword.pipeline.results import BatchResult, numbered
from longword.report import formats
from longword.report.context import Context
from longword.report.taxon_columns import require_taxonomy

# Each of these modules of `writers` has a function `write`, which takes (batches, report_format, context).
_MODULES = {
    formats.PAIRWISE: "pairwise",
    formats.XML: "blast_xml",
    formats.TABLE: "table",
    formats.COMMENTED_TABLE: "commented_table",
    formats.CSV: "table",
    formats.JSON: "blast_json",
    formats.SAM: "sam",
    formats.HEADED_CSV: "table",
    formats.PARQUET: "parquet",
    formats.PAF: "paf",
    formats.LCA: "lca",
}
_EMPTY_WITHOUT_QUERIES = (formats.PAIRWISE, formats.COMMENTED_TABLE)  # as in BLAST+


def render(report_format: formats.Format, batches: Iterable[BatchResult], context: Context) -> Iterator[bytes]:
    """Yield the report in pieces. It depends only on the arguments, and not on where batches end."""
    require_taxonomy(report_format.columns, context)
    if report_format.kind == formats.LCA:
        context.taxonomy.require_lineages(context.database, with_ranks=False)
    if report_format.unaligned is False and report_format.kind in (formats.PAIRWISE, formats.XML):
        batches = map(BatchResult.with_hits, batches)
    remaining = numbered(batch for batch in batches if batch.queries)
    first = list(itertools.islice(remaining, 1))
    if first or report_format.kind not in _EMPTY_WITHOUT_QUERIES:
        module = importlib.import_module(f"longword.report.writers.{_MODULES[report_format.kind]}")
        yield from module.write(itertools.chain(first, remaining), report_format, context)
