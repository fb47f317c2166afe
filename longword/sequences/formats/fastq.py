"""FASTQ, with its letters and qualities on one line each or wrapped."""

from collections.abc import Iterable, Iterator

import numpy as np

from longword.sequences import limits
from longword.sequences.entries import Entries, EntryBatch, Origin
from longword.sequences.limits import sequence_too_long
from longword.sequences.text import numbered_lines

_BATCH_BYTES = 1 << 18
_QUALITIES = bytes(range(ord("!"), ord("~") + 1))
_CUT_SHORT = "the file may be cut short, so copy it again"

_Read = tuple[str, bytes, int, bytes]  # title, body, line, quality


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    reads: list[_Read] = []
    size = 0
    for read in _reads(numbered_lines(runs, line, origin), origin):
        reads.append(read)
        size += len(read[0]) + len(read[1]) + 1
        if size >= _BATCH_BYTES:
            yield _batch(reads)
            reads, size = [], 0
    if reads:
        yield _batch(reads)


def _reads(lines: Iterator[tuple[int, bytes]], origin: Origin) -> Iterator[_Read]:
    """Yield each read. A line of qualities may start with @ or +, so only their count tells where a record ends."""
    number = 0
    for first_line, header in lines:
        if not header.strip():
            continue
        number += 1
        if not header.startswith(b"@"):
            message = "a FASTQ record must start with '@'; check that the record before has one quality a letter"
            raise origin.refusal(number, "", first_line, message)
        title, line = header[1:].decode().strip(), first_line

        body, quality, length = bytearray(), bytearray(), 0
        for line, text in lines:
            if text.startswith(b"+"):
                break
            if text.startswith(b"@"):
                raise origin.refusal(number, title, line, "the '+' line and the qualities are missing; restore them")
            letters = text.strip()
            body += b"\n" + letters
            length += len(letters)
            if length > limits.LONGEST_SEQUENCE or len(body) > 2 * limits.LONGEST_SEQUENCE:
                raise origin.refusal(number, title, line, sequence_too_long())
        else:
            raise origin.refusal(number, title, line, f"the record has no '+' line or qualities; {_CUT_SHORT}")

        while len(quality) < length and (following := next(lines, None)):
            line, text = following
            quality += text.strip()
        if len(quality) != length:
            remedy = _CUT_SHORT if len(quality) < length else "give each letter one quality"
            message = f"the qualities do not match the {length:,} letters in number; {remedy}"
            raise origin.refusal(number, title, line, message)
        if mistakes := quality.translate(None, _QUALITIES):
            message = f"{chr(mistakes[0])!r} is not a quality; use the characters from '!' to '~'"
            raise origin.refusal(number, title, line, message)
        yield title, bytes(body), first_line, bytes(quality)


def _batch(reads: list[_Read]) -> EntryBatch:
    titles, bodies, lines, qualities = zip(*reads, strict=True)
    text = b"".join(bodies).replace(b".", b"N")  # as older sequencers write an uncalled base
    bounds = np.cumsum([0, *map(len, bodies)])
    spans = np.stack([bounds[:-1], bounds[1:]], 1)
    line_feeds = np.searchsorted(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), spans)
    return EntryBatch(list(titles), text, spans, line_feeds, np.array(lines), list(qualities))
