"""FASTQ, with its letters and qualities on one line each or wrapped."""

import string
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from longword.sequences import limits
from longword.sequences.entries import Entries, EntryBatch, Origin
from longword.sequences.limits import sequence_too_long
from longword.sequences.text import numbered_lines

_BATCH_BYTES = 1 << 18
_QUALITIES = bytes(range(ord("!"), ord("~") + 1))
_LETTERS = string.ascii_letters.encode() + b"."
_CUT_SHORT = "the file may be cut short, so copy it again"

_Read = tuple[str, bytes, int, bytes]  # title, body, line, quality


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    """Take reads many at a time while each has four clean lines, and from there on one by one."""
    number, rest, runs = 0, b"", iter(runs)
    for run in runs:
        lines = (rest := rest + run).split(b"\n")
        if end := (len(lines) - 1) // 4 * 4:
            if (batch := _regular(lines[:end], line)) is None:
                break
            yield batch
            number, line, rest = number + end // 4, line + end, b"\n".join(lines[end:])
        elif len(rest) > 4 * _BATCH_BYTES:
            break
    reads: list[_Read] = []
    size = 0
    for read in _reads(numbered_lines(chain([rest], runs), line, origin), number, origin):
        reads.append(read)
        size += len(read[0]) + len(read[1]) + 1
        if size >= _BATCH_BYTES:
            yield _batch(reads)
            reads, size = [], 0
    if reads:
        yield _batch(reads)


def _regular(lines: list[bytes], line: int) -> EntryBatch | None:
    """Make a batch of reads of four lines each, unless one needs a closer look."""
    headers, letters, signs, qualities = (lines[first::4] for first in range(4))
    titles, text, count = b"\n".join([b"", *headers]), b"\n".join([b"", *letters]), len(headers)
    lengths = np.fromiter(map(len, letters), np.int64, count)
    if (
        titles.count(b"\n@") != count
        or b"\n".join([b"", *signs]).count(b"\n+") != count
        or len(text.translate(None, _LETTERS)) != count
        or b"".join(qualities).translate(None, _QUALITIES)
        or (lengths != np.fromiter(map(len, qualities), np.int64, count)).any()
        or lengths.max() > limits.LONGEST_SEQUENCE
    ):
        return None
    names, edges = list(map(str.strip, titles.decode().split("\n@")[1:])), np.arange(count)[:, None] + (0, 1)
    spans = np.append(0, np.cumsum(lengths + 1))[edges]
    return EntryBatch(names, text.replace(b".", b"N"), spans, edges, line + 4 * np.arange(count), qualities)


def _reads(lines: Iterator[tuple[int, bytes]], number: int, origin: Origin) -> Iterator[_Read]:
    """Yield each read after `number`. Qualities may start with @ or +, so only their count tells where one ends."""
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
