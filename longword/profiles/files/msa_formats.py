"""The named rows of an alignment in FASTA, Clustal, Stockholm, PHYLIP or NEXUS, with their text as it stands."""

import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from longword.profiles.files.schema import Unusable

MOST_ROWS = 1_000_000
_BLANKS = b" \t\n\v\f"
_UNKNOWN = "it is no alignment in a known format; give aligned FASTA, A3M, Clustal, Stockholm, PHYLIP or NEXUS"
_CLUSTAL = re.compile(rb"(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign|T-COFFEE)\b|.*multiple sequence alignment", re.I)
_PHYLIP = re.compile(rb"([0-9]{1,9})[ \t]+([0-9]{1,9})[ \tIS]*\n")
_FASTA = re.compile(rb"(?:[#;].*\n\s*){0,1000}>")
_ANNOTATION = re.compile(rb"(ss_(pred|conf|dssp)|sa_dssp)\b")  # HH-suite's rows of structure
_STRICT_NAME = 10  # letters, in PHYLIP


class AlignedRow(NamedTuple):
    name: bytes
    text: bytearray


def parse_rows(data: bytes) -> list[AlignedRow]:
    """`data` starts with no white space, and its lines end in LF."""
    if data.startswith(b"# STOCKHOLM"):
        return _stockholm(data)
    if data[:6].upper() == b"#NEXUS":
        return _nexus(data)
    if start := _FASTA.match(data):
        return _fasta(_lines(data, start.end() - 1))
    if counts := _PHYLIP.match(data):
        return _phylip(data, counts.end(), int(counts[1]), int(counts[2]))
    if _CLUSTAL.match(data[:200]):
        return _blocks(_clustal_lines(_lines(data, data.find(b"\n") + 1)))
    rows = _blocks(_clustal_lines(_lines(data)))
    if len(rows) < 2 or len(rows[0].text) != len(rows[1].text):
        raise Unusable(_UNKNOWN)
    return rows


def _lines(data: bytes, start: int = 0) -> Iterator[bytes]:
    file = io.BytesIO(data)
    file.seek(start)
    return file


def _new_row(rows: list[AlignedRow], name: bytes) -> AlignedRow:
    if len(rows) == MOST_ROWS:
        raise Unusable(f"it has over {MOST_ROWS:,} rows; leave out the most alike")
    rows.append(AlignedRow(name, bytearray()))
    return rows[-1]


def _fasta(lines: Iterable[bytes]) -> list[AlignedRow]:
    rows: list[AlignedRow] = []
    for line in lines:
        if line.startswith(b">"):
            _new_row(rows, line[1:].strip())
        elif not line.startswith((b";", b"#")):
            rows[-1].text.extend(line.translate(None, _BLANKS + b"\0"))  # MMseqs2 ends its A3M with a zero byte
    return [row for row in rows if not _ANNOTATION.match(row.name)]


def _name_and_text(line: bytes) -> tuple[bytes, bytes]:
    name, text = (*line.split(None, 1), b"", b"")[:2]
    return name, text.translate(None, _BLANKS)


def _blocks(lines: Iterable[bytes]) -> list[AlignedRow]:
    """Each line is a name and letters. A blank line ends a block, within which a repeated name is another row."""
    rows: list[AlignedRow] = []
    found: dict[tuple[bytes, int], AlignedRow] = {}
    seen: Counter[bytes] = Counter()
    for name, text in map(_name_and_text, lines):
        if not name:
            seen.clear()
            continue
        seen[name] += 1
        if (name, seen[name]) not in found:
            found[name, seen[name]] = _new_row(rows, name)
        found[name, seen[name]].text.extend(text)
    return rows


def _clustal_lines(lines: Iterable[bytes]) -> Iterator[bytes]:
    """Without the marks of conservation, and the counts at the lines' ends."""
    for line in lines:
        yield line.rstrip().rstrip(b"0123456789") if line.strip(b"*:. \t\n") else b""


def _stockholm(data: bytes) -> list[AlignedRow]:
    end = data.find(b"\n//")
    if end < 0:
        raise Unusable("it ends before Stockholm's closing //; copy it or make it again")
    if data[end + 3 :].strip():
        raise Unusable("it holds more than one alignment; give one at a time")
    return _blocks(line for line in _lines(data) if not line.startswith((b"#", b"//")))


def _phylip(data: bytes, start: int, count: int, width: int) -> list[AlignedRow]:
    """Nothing says whether it is interleaved, or how long its names are, so the counts decide."""
    for layout, is_strict in itertools.product((_interleaved, _sequential), (False, True)):
        rows = layout(filter(bytes.strip, _lines(data, start)), count, width, is_strict)
        if _fit(rows, count, width):
            return rows
    raise Unusable(f"it lacks the {count:,} rows of {width:,} columns that its first line states; correct that line")


def _fit(rows: list[AlignedRow], count: int, width: int) -> bool:
    return len(rows) == count and all(len(row.text) == width for row in rows)


def _begin_row(rows: list[AlignedRow], line: bytes, is_strict: bool) -> None:
    name, text = (line[:_STRICT_NAME].strip(), line[_STRICT_NAME:]) if is_strict else _name_and_text(line)
    _new_row(rows, name).text.extend(text.translate(None, _BLANKS))


def _interleaved(lines: Iterator[bytes], count: int, _width: int, is_strict: bool) -> list[AlignedRow]:
    rows: list[AlignedRow] = []
    for line in itertools.islice(lines, count):
        _begin_row(rows, line, is_strict)
    for row, line in zip(itertools.cycle(rows), lines):
        row.text.extend(line.translate(None, _BLANKS))
    return rows


def _sequential(lines: Iterator[bytes], _count: int, width: int, is_strict: bool) -> list[AlignedRow]:
    rows: list[AlignedRow] = []
    for line in lines:
        if rows and len(rows[-1].text) < width:
            rows[-1].text.extend(line.translate(None, _BLANKS))
        else:
            _begin_row(rows, line, is_strict)
    return rows


def _nexus(data: bytes) -> list[AlignedRow]:
    data = re.sub(rb"\[[^\[\]]*\]", b"", data)  # comments
    start = re.search(rb"(?i)[;\n][ \t]*matrix\s", data)
    end = data.find(b";", start.end()) if start else -1
    width = start and re.search(rb"(?i)\bnchar\s*=\s*([0-9]{1,9})", data[: start.start()])
    if not start or not width or end < 0:
        raise Unusable("it lacks NEXUS's nchar or a whole matrix; copy it or make it again")
    settings = {
        name.lower(): symbol
        for name, symbol in re.findall(
            rb"(?i)\b(gap|missing|matchchar)\s*=\s*['\"]?(\S)", data[: start.start()][-9999:]
        )
    }
    rows = _nexus_rows(data[start.end() : end], int(width[1]))
    symbols = bytes.maketrans(settings.get(b"missing", b"?") + settings.get(b"gap", b"-"), b"?-")
    for row in rows:
        if b"matchchar" in settings:
            row.text[:] = (
                a if b == settings[b"matchchar"][0] else b for a, b in zip(rows[0].text, row.text, strict=True)
            )
        row.text[:] = row.text.translate(symbols)
    return rows


def _nexus_rows(matrix: bytes, width: int) -> list[AlignedRow]:
    def lines() -> Iterator[bytes]:
        for line in filter(bytes.strip, _lines(matrix)):
            quoted = re.match(rb"\s*'(.*)'", line)
            yield quoted[1].replace(b" ", b"_") + b" " + line[quoted.end() :] if quoted else line

    rows = _sequential(lines(), 0, width, False)
    if not _fit(rows, len({row.name for row in rows}), width):  # interleaved, with the names in each block
        by_name: dict[bytes, AlignedRow] = {}
        rows = []
        for name, text in map(_name_and_text, lines()):
            if name not in by_name:
                by_name[name] = _new_row(rows, name)
            by_name[name].text.extend(text)
    if not _fit(rows, len(rows), width):
        raise Unusable(f"its rows lack the {width:,} columns that nchar states; correct it")
    return rows
