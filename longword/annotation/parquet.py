"""The table as Parquet: typed, unrounded, and with its text untouched."""

import itertools
from collections.abc import Iterable
from typing import BinaryIO, get_args, get_type_hints

import pyarrow
import pyarrow.parquet

from longword.annotation.rows import AnnotationRow

GROUP_ROWS = 1 << 14
_TYPES = {str: pyarrow.string(), int: pyarrow.int64(), float: pyarrow.float64(), bool: pyarrow.bool_()}


def write_parquet(rows: Iterable[AnnotationRow], file: BinaryIO) -> None:
    schema = pyarrow.schema(
        (name, _TYPES[(*get_args(hint), hint)[0]]) for name, hint in get_type_hints(AnnotationRow).items()
    )
    remaining = iter(rows)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        while group := list(itertools.islice(remaining, GROUP_ROWS)):
            writer.write_table(pyarrow.table([*map(list, zip(*group, strict=True))], schema=schema))
