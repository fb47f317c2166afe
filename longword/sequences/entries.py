"""Records as a format's parser finds them, before their letters are checked and encoded."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.errors import LongwordError

NOT_LETTERS = bytes(byte for byte in range(256) if not bytes([byte]).isalpha())
HIDDEN_TITLE = re.compile(rb"(?m)^[ \t]*[;#](?:(?:[;# \t]|\xc2\xa0)*>|.*[ \t:]>[A-Za-z])")
LIVE_LETTERS = "a title is commented out, but the letters below it are not; comment them out too, or restore the title"


class Piece(NamedTuple):
    """A record's text, or part of it. A piece without a title continues the last, so no long record is held as text."""

    title: str | None
    body: bytes
    line: int | None  # on which the body starts
    quality: bytes | None = None
    stated_length: int = 0  # by the record's header, if it has one


class EntryBatch(NamedTuple):
    """Whole records, to be encoded together. Body i is `text[spans[i, 0] : spans[i, 1]]`, and starts on `lines[i]`.

    `line_feeds` has the shape of `spans`, and counts those in the text before each position.
    """

    titles: list[str]
    text: bytes
    spans: NDArray[np.int64]
    line_feeds: NDArray[np.int64]
    lines: NDArray[np.int64]
    qualities: list[bytes] | None = None

    def piece(self, index: int) -> Piece:
        start, end = self.spans[index].tolist()
        quality = self.qualities[index] if self.qualities else None
        return Piece(self.titles[index], self.text[start:end], int(self.lines[index]), quality)


Entries = Iterator[Piece | EntryBatch]


def pieces(entry: Piece | EntryBatch) -> Iterable[Piece]:
    return [entry] if isinstance(entry, Piece) else map(entry.piece, range(len(entry.titles)))


class Origin(NamedTuple):
    """An input's name and class of error, for messages about it."""

    name: str
    error: type[LongwordError]

    def place(self, number: int, title: str, line: int | None) -> str:
        shown = "".join(letter if letter.isprintable() else "?" for letter in (title[:200].split() or [""])[0])
        return f"{self.name}, record {number}" + f" ({shown})" * bool(shown) + f", line {line}" * (line is not None)

    def refusal(self, number: int, title: str, line: int | None, message: str) -> LongwordError:
        return self.error(f"{self.place(number, title, line)}: {message}")


def join_title(name: str, description: str) -> str:
    """Join a name and a description into a title, unless the description begins with the name already."""
    return description if description.split(None, 1)[:1] == [name] else f"{name} {description}".strip()
