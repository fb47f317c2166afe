"""Outputs that are compressed if their names say so."""

import contextlib
import os
from collections.abc import Iterator
from typing import IO

from longword.files.atomic import Name, open_output

_FORMATS = "gz", "zst", "bz2", "xz"


def compression_of(path: Name) -> str | None:
    extension = os.path.splitext(path)[1].removeprefix(".").lower()
    return extension if extension in _FORMATS else None


@contextlib.contextmanager
def open_compressed(path: Name, compression: str | None, scratch: Name | None = None) -> Iterator[IO[bytes]]:
    """Open an output as `open_output` does, and compress what is written to it."""
    with open_output(path, scratch) as file:
        if compression is None:
            yield file
            return
        from xopen import xopen

        with xopen(file, "wb", threads=0, format=compression) as compressing:
            yield compressing
