"""Parquet, a row group at a time."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow
import pyarrow.parquet

from longword.pipeline.results import BatchResult
from longword.report.arrow import record_batches, schema_of
from longword.report.context import Context
from longword.report.formats import SEQUENCE_COLUMNS, Format

GROUP_ROWS = 1 << 17
GROUP_ROWS_WITH_SEQUENCES = 1 << 12


class _Outbox(io.RawIOBase):
    """Holds what pyarrow writes until it is passed on, so that the output need not be a file that can seek."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(self._parts[-1])

    def collect(self) -> list[bytes]:
        parts, self._parts = self._parts, []
        return parts


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    """Write row groups of a fixed size, so that the bytes do not depend on the batches."""
    columns, outbox = report_format.columns, _Outbox()
    group_rows = GROUP_ROWS if SEQUENCE_COLUMNS.isdisjoint(columns) else GROUP_ROWS_WITH_SEQUENCES
    waiting = schema_of(columns).empty_table()
    with pyarrow.parquet.ParquetWriter(outbox, waiting.schema) as writer:
        for rows in record_batches(batches, columns, context):
            waiting = pyarrow.concat_tables([waiting, pyarrow.Table.from_batches([rows])])
            while len(waiting) >= group_rows:
                writer.write_table(waiting[:group_rows].combine_chunks())
                waiting = waiting[group_rows:]
                yield from outbox.collect()
        if len(waiting):
            writer.write_table(waiting.combine_chunks())
    yield from outbox.collect()
