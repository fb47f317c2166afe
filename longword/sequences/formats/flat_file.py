"""What GenBank, EMBL and UniProt text share: a header, kept only as far as it names the record; letters; `//`."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from longword.sequences import limits
from longword.sequences.entries import NOT_LETTERS, Entries, Origin, Piece
from longword.sequences.limits import line_too_long, sequence_too_long
from longword.sequences.text import numbered_lines

_PIECE_BYTES = 1 << 18
_UNFINISHED = "the record does not end with '//'; the file may be cut short, so copy it again"
# What editors and converters write for want of an accession. Geneious writes a URN.
_PLACEHOLDER = re.compile(r"(?i)(\W*|<?unknown( id>)?|none|null|n/?a|id|x{3,})(\.[0-9]+)?|<unknown.*|urn[.:]local.*")

Header = dict[str, list[str]]  # by keyword, the rest of each of its lines
_Lines = Iterator[tuple[int, bytes]]


class Dialect(NamedTuple):
    """The keywords of one kind of flat file, and how its header gives a title and a length."""

    name: str
    opening: bytes  # the keyword of a record's first line
    naming: tuple[bytes, ...]  # the keywords that `title` needs
    before_letters: bytes
    title: Callable[[Header, int | None], str]  # is given the count of letters if `needs_length`
    stated_length: Callable[[Header, int | None], int]  # likewise; 0 if there is none
    needs_length: Callable[[Header], bool] = lambda _: False


def parse(runs: Iterable[bytes], line: int, origin: Origin, dialect: Dialect) -> Entries:
    lines, number = numbered_lines(map(plain_text, runs), line, origin), 0
    for line, text in lines:
        if text.startswith(dialect.opening):
            number += 1
            yield from _record(text, line, lines, number, origin, dialect)
        elif number and text.strip() and not text.startswith(b"#"):  # a release file has a preamble
            message = f"{dialect.name} record must start with {dialect.opening.decode()}; remove what does not"
            raise origin.refusal(number + 1, "", line, message)


def plain_text(text: bytes) -> bytes:
    """Undo a web page's no-break spaces and a terminal's colours, which would hide keywords."""
    if b"\x1b" in text:
        text = re.sub(rb"\x1b\[[0-9;]*[mK]", b"", text)
    return text if text.isascii() else text.replace("\xa0".encode(), b" ")


def first_name(*candidates: str) -> str:
    """Pick the first candidate that is more than a placeholder, or else the empty string."""
    return next((name for name in candidates if not _PLACEHOLDER.fullmatch(name)), "")


def first_word(header: Header, keyword: str) -> str:
    return (text_of(header, keyword).replace(";", " ").split() or [""])[0]


def text_of(header: Header, keyword: str) -> str:
    return " ".join(filter(None, header.get(keyword, ())))


def _record(opening: bytes, first_line: int, lines: _Lines, number: int, origin: Origin, dialect: Dialect) -> Entries:
    header: Header = {dialect.opening.decode(): [opening.removeprefix(dialect.opening).decode().strip()]}
    ends = (b"//", dialect.opening + b" ", dialect.opening + b"\t")
    header_ends = (dialect.before_letters, *ends)
    line, text, size, field = first_line, b"", 0, None
    for line, text in lines:
        if text.startswith(header_ends):
            break
        if text.startswith(dialect.naming):
            keyword = text.split(None, 1)[0]
            field, text = header.setdefault(keyword.decode(), []), text.removeprefix(keyword)
        elif field is None or not text.startswith((b"   ", b"\t")):
            field = None
            continue
        field.append(text.decode().strip())
        if (size := size + len(text) + 1) > limits.LONGEST_LINE:
            raise origin.refusal(number, "", line, line_too_long())

    if text.startswith(dialect.before_letters):
        header[dialect.before_letters.decode()] = [text.decode()]
    title, stated_length = dialect.title(header, None), dialect.stated_length(header, None)

    def letters(line: int, text: bytes) -> Iterator[Piece]:
        if text.startswith(dialect.before_letters):
            body, body_line = bytearray(), line + 1
            for line, text in lines:
                ended = text.startswith(ends)
                if ended or len(body) >= _PIECE_BYTES:
                    yield Piece(None, bytes(body).upper(), body_line)  # here lower case is not a mask
                    body, body_line = bytearray(), line
                if ended:
                    break
                body += text + b"\n"
        if not text.startswith(b"//"):
            raise origin.refusal(number, title, line, _UNFINISHED)

    pieces: Iterable[Piece] = letters(line, text)
    if dialect.needs_length(header):
        held, length = [], 0
        for piece in pieces:
            held.append(piece)
            length += len(piece.body.translate(None, NOT_LETTERS))
            if (
                length > limits.LONGEST_SEQUENCE
                or len(held) * _PIECE_BYTES > 2 * limits.LONGEST_SEQUENCE + _PIECE_BYTES
            ):
                raise origin.refusal(number, title, first_line, sequence_too_long())
        title, stated_length, pieces = dialect.title(header, length), dialect.stated_length(header, length), held
    yield Piece(title, b"", first_line, stated_length=stated_length)
    yield from pieces
