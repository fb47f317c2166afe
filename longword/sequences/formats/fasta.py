"""FASTA, and bare sequences."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from longword.sequences.entries import Entries, EntryBatch, Origin, Piece
from longword.sequences.limits import line_too_long
from longword.sequences.notices import LONGEST_NOTICE
from longword.sequences.text import TITLE_OR_COMMENT

_INDENTED_TITLE = re.compile(rb"\n[ \t]+>")


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    """Parse `runs`, which start on `line` with a title or letters. A record as short as a notice comes in one piece."""
    short = None
    for entry in _cut(runs, line, origin):
        if short and isinstance(entry, Piece) and entry.title is None:
            entry = short._replace(body=short.body + entry.body)
        elif short:
            yield short
        short = None
        if isinstance(entry, Piece) and entry.title is not None and len(entry.body) <= LONGEST_NOTICE:
            short = entry
        else:
            yield entry
    if short:
        yield short


def _cut(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    """Cut each run at its titles, into a batch of whole records and the pieces before and after it."""
    number, inside_line = 0, False
    for run in runs:
        if not inside_line and not run.endswith(b"\n") and TITLE_OR_COMMENT.match(run):
            is_title = run.startswith(b">")
            raise origin.refusal(
                number + is_title, run[1:200].decode(errors="ignore") * is_title, line, line_too_long()
            )
        line_starts, line_ends, initials = _lines(run)
        if ((initials == ord(" ")) | (initials == ord("\t"))).any():
            run = _INDENTED_TITLE.sub(b"\n>", run if inside_line else b"\n" + run)[not inside_line :]
            line_starts, line_ends, initials = _lines(run)
        titled = np.flatnonzero(initials == ord(">"))
        titled = titled[titled >= inside_line]
        starts, ends = line_starts[titled], line_ends[titled]

        if before := run[: starts[0] if len(starts) else None]:
            yield Piece(None if number else "", before, line)
            number = max(number, 1)
        if titles := _titles(run, (starts + 1).tolist(), ends.tolist()):
            number += len(titles)
            last = titles.pop()  # the next run may continue it
            if titles:
                spans, line_feeds = np.stack([ends[:-1], starts[1:]], 1), np.stack([titled[:-1], titled[1:]], 1)
                yield EntryBatch(titles, run, spans, line_feeds, line + titled[:-1])
            yield Piece(last, run[ends[-1] :], line + int(titled[-1]))
        line += len(line_ends)
        inside_line = not run.endswith(b"\n")


def _lines(run: bytes) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.uint8]]:
    """Find the start, end and first byte of each line."""
    text = np.frombuffer(run, np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    starts = np.concatenate([[0], ends + 1])[:-1]
    return starts, ends, text[starts]


def _titles(run: bytes, starts: list[int], ends: list[int]) -> list[str]:
    if starts and run.isascii():
        text = run.decode("ascii")
        return [text[start:end].strip() for start, end in zip(starts, ends, strict=True)]
    return [run[start:end].decode().strip() for start, end in zip(starts, ends, strict=True)]
