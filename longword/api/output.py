"""Writing to what a caller gives as `out`."""

import codecs
import io
import os
from collections.abc import Iterable
from typing import IO, Any

from longword.files.atomic import open_output

Out = str | os.PathLike[str] | IO[bytes] | IO[str]


def is_text(out: Out) -> bool:
    return isinstance(out, io.TextIOBase) or hasattr(out, "encoding")


def write_pieces(pieces: Iterable[bytes], out: Out) -> None:
    """A path gets them all or is left as it was."""
    if isinstance(out, str | os.PathLike):
        with open_output(out) as output:
            output.writelines(pieces)
    else:
        file: Any = out
        file.writelines(codecs.iterdecode(pieces, "utf-8", "replace") if is_text(out) else pieces)
