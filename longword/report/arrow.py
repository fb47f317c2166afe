"""Results as Arrow tables, whose columns are those of format 6, typed and unrounded."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from longword.pipeline.results import BatchResult
from longword.report.columns import Values, pieces
from longword.report.context import Context

if TYPE_CHECKING:
    import pyarrow

_REALS = "evalue bitscore pident ppos"
_INTEGERS = """qgi qlen sgi slen qstart qend sstart send score length nident mismatch positive gapopen gaps qframe
    sframe staxid qcovs qcovhsp qcovus"""
_INTEGER_LISTS = "sallgi staxids"
_STRING_LISTS = "sallseqid sallacc sscinames scomnames sblastnames sskingdoms salltitles"


def schema_of(columns: Sequence[str]) -> "pyarrow.Schema":
    import pyarrow

    types = {
        keyword: kind
        for keywords, kind in (
            (_REALS, pyarrow.float64()),
            (_INTEGERS, pyarrow.int64()),
            (_INTEGER_LISTS, pyarrow.list_(pyarrow.int64())),
            (_STRING_LISTS, pyarrow.list_(pyarrow.string())),
        )
        for keyword in keywords.split()
    }
    return pyarrow.schema([(keyword, types.get(keyword, pyarrow.string())) for keyword in columns])


def record_batches(
    batches: Iterable[BatchResult], columns: Sequence[str], context: Context
) -> Iterator["pyarrow.RecordBatch"]:
    import pyarrow

    schema = schema_of(columns)
    for batch in batches:
        for rows in pieces(batch, columns, context):
            arrays = []
            for field in schema:
                column = rows.decoded_column(field.name)
                if isinstance(column, Values):
                    arrays.append(pyarrow.array(column.values, field.type).take(column.numbers))
                else:
                    arrays.append(pyarrow.array(column, field.type))
            yield pyarrow.record_batch(arrays, schema=schema)
