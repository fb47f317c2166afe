"""A line for each query, with its taxon."""

from collections.abc import Iterable, Iterator

from longword.database.taxon_tree import UNKNOWN
from longword.pipeline.results import BatchResult
from longword.report.assignment import Assignment, assignments
from longword.report.context import Context, to_bytes
from longword.report.diamond import diamond_evalue
from longword.report.formats import DiamondLayout, Format
from longword.report.names import printable, query_ids
from longword.report.numbers import format_evalue
from longword.report.taxon_columns import LINEAGE_SEPARATOR


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    for batch in batches:
        found = zip(query_ids(batch.queries, "accession_version", context), assignments(batch, context), strict=True)
        rows = ([name, *_cells(assignment, context.layout.diamond)] for name, assignment in found)
        yield to_bytes("".join("\t".join(map(printable, cells)) + "\n" for cells in rows))


def _cells(found: Assignment | None, diamond: DiamondLayout | None) -> list[str]:
    lineage = (found and LINEAGE_SEPARATOR.join(node.name for node in found.lineage)) or UNKNOWN
    if diamond is not None:
        cells = [str(found.taxon.taxid), diamond_evalue(found.evalue)] if found else ["0", "0"]
        return cells + [lineage] * diamond.has_lineages
    if found is None:
        return ["0", *[UNKNOWN] * 4]
    return [str(found.taxon.taxid), format_evalue(found.evalue, 2), found.taxon.rank, found.taxon.name, lineage]
