"""PAF: a line for each HSP, with positions from 0 along the plus strands."""

from collections.abc import Iterable, Iterator

import numpy as np

from longword.pipeline.results import BatchResult
from longword.report.columns import Rows, pieces
from longword.report.context import Context, to_bytes
from longword.report.diamond import diamond_evalue
from longword.report.formats import Format
from longword.report.names import printable, query_ids

_NO_QUALITY = 255
_UNALIGNED = "{id}\t{length}\t0\t0\t*\t*\t0\t0\t0\t0\t0\t0\n"  # as minimap2 has it
_UNALIGNED_IN_DIAMOND = "{id}\t4\t*\t0\t255\t*\t*\t0\t0\t*\t*\n"


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    unaligned = _UNALIGNED if context.layout.diamond is None else _UNALIGNED_IN_DIAMOND
    for batch in batches:
        lines = (line for rows in pieces(batch, (), context) for line in _lines(rows))
        names = map(printable, query_ids(batch.queries, "accession_version", context))
        for query, name, size in zip(batch.queries, names, np.diff(batch.bounds).tolist(), strict=True):
            if size:
                yield to_bytes("".join(f"{name}\t{len(query.letters)}\t{next(lines)}\n" for _ in range(size)))
            elif report_format.unaligned:
                yield to_bytes(unaligned.format(id=name, length=len(query.letters)))


def _lines(rows: Rows) -> Iterator[str]:
    """Format the rows from their third column on. DIAMOND's ends are inclusive, unlike the standard's."""
    hsps, names, is_inclusive = (
        rows.hsps,
        rows.subject_ids("accession_version"),
        rows.context.layout.diamond is not None,
    )
    subjects = [printable(name.decode(errors="replace")) for name in names.strings()]
    query, subject = (
        [(np.minimum(*span) - 1).tolist(), (np.maximum(*span) - is_inclusive).tolist()]
        for span in (rows.query_span, rows.subject_span)
    )
    columns = [
        *query,
        np.where(np.minimum(hsps["query_frame"], hsps["subject_frame"]) < 0, "-", "+").tolist(),
        [subjects[number] for number in names.numbers.tolist()],
        hsps["subject_length"].tolist(),
        *subject,
        hsps["identities"].tolist(),
        hsps["length"].tolist(),
        [_NO_QUALITY] * len(hsps),
        [f"AS:i:{int(bits)}" for bits in hsps["bits"].tolist()],
        [f"ZR:i:{score}" for score in hsps["score"].tolist()],
        [f"ZE:f:{diamond_evalue(evalue)}" for evalue in hsps["evalue"].tolist()],
    ]
    if rows.context.settings.frameshift and not is_inclusive:
        columns.append([f"ZF:i:{count}" for count in rows.frameshifts().tolist()])
    return ("\t".join(map(str, cells)) for cells in zip(*columns, strict=True))
