"""Results as Arrow tables, whose columns are those of format 6, typed and unrounded."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from longword.pipeline.results import BatchResult, numbered
from longword.report.columns import Values, pieces
from longword.report.context import Context
from longword.report.formats import INTEGER_COLUMNS, RANK_COLUMNS, REAL_COLUMNS
from longword.report.taxon_columns import require_taxonomy

if TYPE_CHECKING:
    import pyarrow

_INTEGER_LISTS = "sallgi", "staxids"
_STRING_LISTS = (
    *"sallseqid sallacc sscinames scomnames sblastnames sskingdoms salltitles slineages".split(),
    *RANK_COLUMNS,
)


def schema_of(columns: Sequence[str]) -> "pyarrow.Schema":
    import pyarrow

    types = {
        keyword: kind
        for keywords, kind in (
            (REAL_COLUMNS, pyarrow.float64()),
            (INTEGER_COLUMNS, pyarrow.int64()),
            (_INTEGER_LISTS, pyarrow.list_(pyarrow.int64())),
            (_STRING_LISTS, pyarrow.list_(pyarrow.string())),
        )
        for keyword in keywords
    }
    return pyarrow.schema([(keyword, types.get(keyword, pyarrow.string())) for keyword in columns])


def record_batches(
    batches: Iterable[BatchResult], columns: Sequence[str], context: Context
) -> Iterator["pyarrow.RecordBatch"]:
    import pyarrow

    schema = schema_of(columns)
    require_taxonomy(columns, context)
    for batch in numbered(batches):
        for rows in pieces(batch, columns, context):
            arrays = []
            for field in schema:
                column = rows.decoded_column(field.name)
                if isinstance(column, Values):
                    arrays.append(pyarrow.array(column.values, field.type).take(column.numbers))
                else:
                    arrays.append(pyarrow.array(column, field.type))
            yield pyarrow.record_batch(arrays, schema=schema)
