"""Letters without a title. They are one sequence only if they are laid out as one, since they may be a list."""

import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from longword.errors import LongwordError
from longword.sequences.entries import Entries, Origin, Piece
from longword.sequences.formats import fasta
from longword.sequences.notices import notice_in

log = logging.getLogger("longword")

LONGER_THAN_SYMBOLS, LONGER_THAN_NAMES = 7, 15  # letters
PLAIN = re.compile(r"(?:\s*+(?:[0-9]++|[A-Za-z*.-]++)(?!\S))*+\s*")  # words of letters, and positions
SPELLED = re.compile(r"[AC-IK-NP-TV-Y*]{7,}|(?i:[ACGTUN]{4,})")  # too many amino acids or bases to be so by chance
AS_LIST = "put a '>' title above each sequence, or the heading 'sequence' above a list"

_BLOCK = 10
_NUMBERED = re.compile(r"\s*[0-9]+ ")
_BASES = re.compile(r"(?i)\s*[ACGTUN]{3}[ACGTUN\s.-]*")
_STANDARD_WIDTHS = (60, 70, 80)
_KNOWN_WIDTHS = (*_STANDARD_WIDTHS, 50, 64, 72, 75, 76, 100, 120)
_NARROWEST = 40  # peptides and oligos are shorter
_NOT_LETTERS = bytes(byte for byte in range(256) if not re.match(rb"[A-Za-z*.-]", bytes([byte])))
_COMMENT = re.compile(rb"[ \t]*[;#]")
_MISTAKE = re.compile(rb"[!-)+,/:-@]")
_POSITION = re.compile(rb"[0-9]{1,18}")
_IN_BLOCKS = re.compile(rb"[\s0-9]*([A-Za-z]{10}\s){3}")


class _Line(NamedTuple):
    number: int
    letters: int
    position: int | None  # on the line, or on a ruler above it
    is_set_apart: bool  # by a blank line or a comment


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    return fasta.parse(_checked(iter(runs), line, origin), line, origin)


def is_in_blocks(texts: list[str]) -> bool:
    """Tell whether the lines have words of one length, as codons and GenBank's tens are."""
    rows = _words_of_letters(texts)
    if all(len(row) < 3 for row in rows) or not PLAIN.fullmatch(texts[0]) or re.fullmatch("[A-Z][a-z]+", rows[0][0]):
        return False
    block = len(rows[0][0])
    return all({*map(len, row[:-1])} <= {block} and len(row[-1]) <= block for row in rows)


def is_wrapped(texts: list[str]) -> bool:
    """Tell whether all lines but a shorter last one have a standard width."""
    *widths, last = [len(text.strip()) for text in texts] or [0]
    return len(set(widths)) == 1 and last < widths[0] and widths[0] in _STANDARD_WIDTHS


def is_bare(texts: list[str], origin: Origin) -> bool:
    """Tell whether lines without commas have only letters and positions, rather than a column of names."""
    rows = _words_of_letters(texts)
    if not rows or (len(texts) == 1 and notice_in(Piece("", texts[0].encode(), None))):
        return True
    if any(len(text.split()) > 1 and not PLAIN.fullmatch(text) for text in texts):
        return False
    numbers = [int(found[0]) for text in texts if (found := re.search(r"(?<!\S)[0-9]{1,18}", text))]
    if len(numbers) == len(texts) == len(rows) > 1:
        steps = [abs(after - before) for before, after in itertools.pairwise(numbers)]
        counts = [[sum(map(count, "".join(row))) for row in rows] for count in (bool, str.isalpha)]  # with gaps, or not
        if (are_positions := any(steps in (each[:-1], each[1:]) for each in counts)) or len(rows[0]) == 1:
            return are_positions
    if _has_names(texts, rows):
        return False
    first = texts[0].split()
    if len(first) == len(rows[0]) == 2 and len(first[0]) < len(first[1]) and all(len(row) > 1 for row in rows[:2]):
        if len(rows) == 1 and len(first[0]) < LONGER_THAN_NAMES and not SPELLED.fullmatch(first[0].upper()):
            raise origin.error(f"{origin.name} starts with {first[0]!r}, which seems a name; {AS_LIST}")
        message = "%s is read as one sequence; if it is a table, put a header such as 'id sequence' above it"
        log.warning(message, origin.name)
    return True


def _words_of_letters(texts: list[str]) -> list[list[str]]:
    return [row for text in texts if (row := [word for word in text.split() if not word.isdecimal()])]


def _has_names(texts: list[str], rows: list[list[str]]) -> bool:
    """Tell whether a tab, another case or a short word at the same end of every line sets names apart."""
    split = [row for row in rows if len(row) > 1]
    is_tabbed = 2 * sum("\t" in text.strip() for text in texts) >= len(texts) and not _NUMBERED.match(texts[0])
    if not split or all(len(row[0]) == _BLOCK and SPELLED.fullmatch(row[0].upper()) for row in split):
        return False
    if is_tabbed and len(rows) > 1:
        return True
    if all(map(_BASES.fullmatch, texts)):
        return False
    if is_tabbed or all(len({word.isupper() for word in row}) > 1 for row in rows):
        return True
    is_even = len(split) == len(rows) > 1 and len({len(text.split()) for text in texts}) == 1
    return is_even and any(all(len(row[end]) < LONGER_THAN_NAMES for row in rows) for end in (0, -1))


def _checked(runs: Iterator[bytes], line: int, origin: Origin) -> Iterator[bytes]:
    """Pass the runs on, checking that the lines before any title are laid out as one sequence."""
    layout, start, letters = _Layout(origin), b"", 0
    for run in runs:
        for part in run.splitlines(keepends=True):
            start, letters = start or part, letters + len(part.translate(None, _NOT_LETTERS))
            if is_title := start.lstrip().startswith(b">"):
                layout.finish()
            if is_title or (_MISTAKE.search(part) and not _COMMENT.match(start)):
                yield run  # the encoder will point out a mistake
                yield from runs
                return
            if part.endswith(b"\n"):
                layout.add(line, start, letters)
                line, start, letters = line + 1, b"", 0
        yield run
    layout.finish()


class _Layout:
    """Refuses lines that are neither numbered by position nor wrapped at one plausible width."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._opening: list[_Line] = []  # the first three
        self._last: _Line | None = None
        self._position: int | None = None
        self._is_set_apart = self._is_marked = self._is_below_hash = False

    def add(self, number: int, text: bytes, letters: int) -> None:
        is_comment = bool(_COMMENT.match(text))
        if position := not is_comment and _POSITION.search(text):
            self._position = int(position[0])
        if is_comment or not letters:
            self._is_set_apart |= not position
            self._is_below_hash |= bool(self._last) and text.lstrip().startswith(b"#")
            return
        if self._is_below_hash:
            raise self._origin.error(
                f"{self._origin.name} has '#' lines between its letters; begin each title with '>'"
            )
        last, line = self._last, _Line(number, letters, self._position, self._is_set_apart)
        self._last, self._position, self._is_set_apart = line, None, False
        if len(self._opening) < 3:
            self._opening.append(line)
        if last is None:
            self._is_marked = bool(_IN_BLOCKS.match(text))
        elif line.position and last.position and abs(line.position - last.position) in (last.letters, letters):
            self._is_marked = True
        else:
            first, second = self._opening[:2]
            if not letters <= last.letters == first.letters or line.is_set_apart != second.is_set_apart:
                raise self._refusal(number)

    def finish(self) -> None:
        if self._last is None or len(self._opening) < 2 or self._is_marked:
            return
        width = self._opening[0].letters
        if self._last.letters < width:
            is_plausible = width >= _NARROWEST if len(self._opening) > 2 else width in _KNOWN_WIDTHS
        elif is_plausible := width in _STANDARD_WIDTHS:
            log.warning("%s: the lines of %d letters are one sequence; if not, %s", self._origin.name, width, AS_LIST)
        if not is_plausible:
            raise self._refusal(self._opening[1].number)

    def _refusal(self, line: int) -> LongwordError:
        message = f"the lines have no titles, and may be a list or one sequence; {AS_LIST}"
        return self._origin.error(f"{self._origin.name}, line {line}: {message}")
