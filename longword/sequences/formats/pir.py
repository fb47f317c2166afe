"""PIR (NBRF): a title such as `>P1;name`, a line of description, letters up to `*`, and notes such as `C;Species`."""

import re
from collections.abc import Iterable

from longword.sequences.entries import Entries, Origin, Piece, join_title
from longword.sequences.notices import LONGEST_NOTICE
from longword.sequences.text import numbered_lines

_TITLE = re.compile(rb">(?:[PFD]1|[DR][LC]|N[13]|XX);(?!\w+=)")  # but for FASTA's >P1;size=12
_NOTE = re.compile(rb"[A-Z];|\s*([;#]|$)")
_LETTERS = re.compile(rb"[\s0-9]*([A-Za-z*.-]{10} ?){4}")
OPENING = re.compile(_TITLE.pattern + rb"|[CR];")


def is_pir(head: list[bytes]) -> bool:
    """Tell whether the first lines are PIR. FASTA may have such a title too, but has letters right below it."""
    start = next((index for index, line in enumerate(head) if not _NOTE.match(line)), len(head))
    title, second, *rest = *head[start:], b"", b""
    if not _TITLE.match(title) or _LETTERS.match(second) or second.startswith(b">"):
        return False
    third = next((line for line in rest if line.strip()), b">")
    return not third.startswith(b">") and not (second.isalpha() and len(second) == len(third) and b"*" not in third)


def is_stray(piece: Piece) -> bool:
    """Tell whether a record that was read as FASTA is PIR, as in files that were joined."""
    if not piece.title or piece.title[2:3] != ";" or not piece.body.startswith(b"\n"):
        return False
    return is_pir([f">{piece.title}".encode(), *piece.body[1:LONGEST_NOTICE].split(b"\n")])


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    lines, number = numbered_lines(runs, line, origin), 0
    for line, text in lines:
        if _NOTE.match(text):
            continue
        number += 1
        if not (kind := _TITLE.match(text)):
            raise origin.refusal(number, "", line, "a PIR record must start like '>P1;name'; remove what does not")
        description, ended = next(lines, (line, b""))[1], False
        title = join_title(text[kind.end() :].decode().strip(), description.decode().strip())
        yield Piece(title, b"", line)
        for line, text in lines:
            if text.startswith(b">"):
                break
            if not _NOTE.match(text):
                yield Piece(None, text.rstrip().removesuffix(b"*") + b"\n", line)
                if ended := text.rstrip().endswith(b"*"):
                    break
        if not ended:
            raise origin.refusal(
                number, title, line, "the PIR record does not end with '*'; add it, or copy the file again"
            )
