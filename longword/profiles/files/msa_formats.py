"""The named rows of an alignment in any format. Biopython reads them, once the lines are as tidy as it needs."""

import contextlib
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from Bio import AlignIO, SeqIO
from Bio.SeqIO.FastaIO import SimpleFastaParser

from longword.profiles.files.schema import Unusable
from longword.sequences.entries import HIDDEN_TITLE, LIVE_LETTERS

MOST_ROWS = 1_000_000
MOST_WIDTH = 1_000_000  # of a row that Biopython joins, which copies it for each of its lines
_RELATED = 0.15  # identity without gaps; chance gives 0.06
_GIVE_ALIGNMENT = "give aligned FASTA, A3M, Clustal, Stockholm, PHYLIP, NEXUS, MSF or PIR"
_MISTAKES = {
    r"(?i)#mega\b": f"it is in MEGA's own format; {_GIVE_ALIGNMENT}",
    r"HMMER\d|HHsearch ": "it is a hidden Markov model; give the alignment that it was built from",
    r"PssmWithParameters|(?s:<.{0,999}PssmWithParameters)": "it is a profile, not an alignment; give it to -in_pssm",
}
_PREAMBLE = re.compile(r"(?:\s++|(?!(?i:#NEXUS|#MEGA|#\sSTOCKHOLM))(?:[#;]|C;).*)++")  # blank lines and comments
_PHYLIP = re.compile(r"(?mi)^[ \t]*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*([IS]?)[ \tIS]*$")
_CLUSTAL = re.compile(r"(?i)(CLUSTAL[WXO]?|MUSCLE|PROBCONS|MSAPROBS|Kalign|T-COFFEE)\b|.*multiple sequence alignment")
_MSF = re.compile(r"\bMSF:\s*([0-9]{1,9})\s+Type:")
_BETWEEN_BLOCKS = re.compile(r"[\s*:.]*+|\s[\s0-9]*+")  # a blank line, marks of conservation, or a ruler
# Rows of structure and conservation, as HH-suite, HMMER, ClustalW, PROMALS and JPred name them.
_ANNOTATION = re.compile(
    r"(?i)((ss|sa|aa)_(pred|conf|dssp)|(ss|sa|pp|seq)_cons|consensus_(ss|aa)|jnet(pred|conf|hmm|pssm|sol\d+))\b"
    r"|#=G[CR]|#=(RF|CS)\b|!(SS|GM)_|conservation:"
)


class AlignedRow(NamedTuple):
    name: str
    text: bytes


def parse_rows(text: str) -> list[AlignedRow]:
    """Parse an alignment, leaving out rows of annotation. The lines of `text` end in LF."""
    return [row for row in _read(text) if not _ANNOTATION.match(row.name)]


def place(name: str, index: int) -> str:
    """Name a row for a message."""
    word = re.sub(r"[^!-~]", "?", (*name[:60].split(), "")[0])
    return f"row {index + 1} ({word})" if word else f"row {index + 1}"


def check_widths(names: list[str], widths: list[int]) -> None:
    for index, width in enumerate(widths):
        if width != widths[0]:
            cause = f"{place(names[index], index)} has {width:,} columns, but row 1 has {widths[0]:,}"
            raise Unusable(f"{cause}; align the sequences first, and give one whole alignment")


def with_matches(rows: list[AlignedRow], symbol: int) -> list[AlignedRow]:
    """Put the first row's letters in place of `symbol`."""
    return [
        AlignedRow(name, bytes(a if b == symbol else b for a, b in zip(rows[0].text, text, strict=True)))
        for name, text in rows
    ]


def _read(text: str) -> list[AlignedRow]:
    if preamble := _PREAMBLE.match(text):
        text = text[preamble.end() :]
    for signature, message in _MISTAKES.items():
        if re.match(signature, text):
            raise Unusable(message)
    if re.match(r">[PF]1;", text) and re.search(r"(?m)\*[ \t]*$", text):
        return _pir(text)
    if text.startswith(">"):
        return _fasta(text)
    text = text.replace("\0", "").replace("\xa0", " ")
    if text[:6].upper() == "#NEXUS":
        return _nexus(text)
    if counts := _PHYLIP.match(text):
        return _phylip(text[counts.end() :], int(counts[1]), int(counts[2]), counts[3].upper())
    if text.startswith("# STOCKHOLM"):
        return _stockholm(text)
    if width := _MSF.search(text, 0, 10_000):
        return _msf(text, int(width[1]))
    if _CLUSTAL.match(text[:200]):
        header, _, body = text.partition("\n")
        _check_single(f"\n{header}\n" in body or "\nCLUSTAL " in body)
        return _blocks(body)
    return _headless(text)


def _check_single(has_more: object) -> None:
    if has_more:
        raise Unusable("it holds more than one alignment; give one at a time")


def _check_size(count: int, width: int = 0) -> None:
    if count > MOST_ROWS:
        raise Unusable(f"it has over {MOST_ROWS:,} rows; leave out the most alike")
    if width > MOST_WIDTH:
        raise Unusable(f"it has over {MOST_WIDTH:,} columns; give an alignment of proteins, or save it as FASTA")


def _by_biopython(kind: str, header: str, lines: Iterable[str]) -> list[AlignedRow]:
    """Read lines with Bio.AlignIO. Zeros stand in for dots, which it refuses or replaces; Ctrl-A, for no letters."""
    file = io.StringIO(f"{header}\n" + "\n".join([*lines, ""]).replace(".", "\0"))
    return [
        AlignedRow(row.id.replace("\0", "."), bytes(row.seq).replace(b"\0", b".").replace(b"\1", b""))
        for row in next(AlignIO.parse(file, kind), ())
    ]


def _unnumbered(words: list[str]) -> list[str]:
    return [word for word in words if not word.isdigit()]


def _fasta(text: str) -> list[AlignedRow]:
    """Read FASTA, A2M or A3M. MMseqs2 ends a query's alignment with a zero byte, and users join several."""
    _check_size(text.count("\n>") + 1)
    rows: list[AlignedRow] = []
    queries = set()
    for part in re.split(r"\0\s*+(?=[>#])", text):
        lines = filter(None, map(str.strip, part.replace("\0", "").split("\n")))
        tidy = (
            line if line[0] == ">" else "".join(_unnumbered(line.split())) + "\n"
            for line in lines
            if line[0] not in ";#"
        )
        records = SimpleFastaParser(tidy)
        more = [AlignedRow(name.strip(), letters.encode()) for name, letters in records if not _ANNOTATION.match(name)]
        if len(more) > 1 and more[0].text.isalpha() and more[0].text.isupper() and "\t" not in more[0].name:
            queries.add(more[0].text)
        rows += more
    _check_single(len(queries) > 1 or (rows and _has_stranger(text, rows[0].text.decode())))
    if len(rows) == 1 and re.search(HIDDEN_TITLE.pattern + rb".*\n\s*[^>;#\s]", text.encode()):
        raise Unusable(LIVE_LETTERS)  # beside other rows, the joined one is too wide
    return rows


def _has_stranger(text: str, query: str) -> bool:
    """Tell whether another query of the same length follows, as -out_msa writes it: after a blank line, unrelated."""
    others = (found[1] for found in re.finditer(r"\n\n>.*\n([A-Z]{30,})\n>", text))
    return (
        query.isalpha()
        and query.isupper()
        and any(
            len(other) == len(query) and sum(map(str.__eq__, other, query)) < _RELATED * len(query) for other in others
        )
    )


def _pir(text: str) -> list[AlignedRow]:
    lines = [line.strip() for line in text.replace("\0", "").split("\n") if not line.startswith(("C;", "R;"))]
    _check_size(count := sum(line.startswith(">") for line in lines))
    with contextlib.suppress(ValueError, IndexError):
        records = list(SeqIO.parse(io.StringIO("\n".join([*lines, ""])), "pir"))
        # Without its line of description, a row would lose its first line of letters.
        if len(records) == count and not any(re.fullmatch(r"[A-Z.*-]{30,}", row.description) for row in records):
            return [AlignedRow(row.id, bytes(row.seq)) for row in records]
    raise Unusable("its PIR is damaged; give each row >P1;NAME, a line of description, and letters that end in *")


def _named_lines(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the lines of rows: how often the name has come in this block, the name, and the words of letters."""
    seen: Counter[str] = Counter()
    for line in text.split("\n"):
        if _BETWEEN_BLOCKS.fullmatch(line):
            seen.clear()
        elif not _ANNOTATION.match(line.lstrip()):
            name, *words = line.split()
            seen[name] += 1
            yield seen[name], name, _unnumbered(words)


def _blocks(text: str) -> list[AlignedRow]:
    """Read lines that each hold a name and letters. A name that is repeated within a block is another row.

    Every such format goes through Stockholm's reader. Biopython's others refuse many real files, such as T-Coffee's,
    or NEXUS with a dash in a name, and the one for NEXUS takes quadratic time.
    """
    lines = [(repeat, name, "".join(words)) for repeat, name, words in _named_lines(text)]
    names = [name for _, name, _ in lines]
    cycle = list(dict.fromkeys(names))
    if len({line[1:] for line in lines}) > len(cycle) > 1 and names == cycle * lines[-1][0]:
        lines = [(1, name, letters) for _, name, letters in lines]  # blocks with no blank lines between them
    widths: Counter[tuple[int, str]] = Counter()
    for repeat, name, letters in lines:
        if not letters.isascii():
            letter = next(one for one in letters if not one.isascii())
            raise Unusable(f"the row {name[:60]!a} has {letter!a}; use only amino acids, and - for gaps")
        widths[repeat, name] += len(letters)
    _check_size(len(widths), max(widths.values(), default=0))
    check_widths([name for _, name in widths], list(widths.values()))
    rows = _by_biopython("stockholm", "# STOCKHOLM 1.0", ("{}:{} {}".format(*line) for line in lines if line[2]))
    return [AlignedRow(key.partition(":")[2], letters) for key, letters in rows]


def _headless(text: str) -> list[AlignedRow]:
    """Read bare Clustal, SELEX, or HH-suite's PSI. A blank among the letters is refused: in old SELEX it is a gap."""
    text = re.sub(r"(?m)^[ \t]*[#%].*\n", "", text)
    if all(len(words) == 1 for _, _, words in _named_lines(text)) and len(rows := _blocks(text)) > 1:
        return rows
    raise Unusable(f"it is no alignment in a known format; {_GIVE_ALIGNMENT}, with - for gaps")


def _stockholm(text: str) -> list[AlignedRow]:
    body, *rest = re.split(r"\n[ \t]*//", text, maxsplit=1)
    if not rest:
        raise Unusable("it ends before Stockholm's closing //; copy it or make it again")
    _check_single(re.search(r"(?m)^[ \t]*[^#\s]", rest[0]))
    return _blocks(re.sub(r"\n[ \t]*#.*", "", body).partition("\n")[2])


def _msf(text: str, width: int) -> list[AlignedRow]:
    _, *bodies = re.split(r"\n[ \t]*//", text, maxsplit=2)
    _check_single(bodies[1:])
    rows = _blocks("".join(bodies))
    if not _fit(rows, width):
        raise Unusable(f"its rows lack the {width:,} columns that MSF: states; copy it or make it again")
    return rows


def _fit(rows: list[AlignedRow], width: int) -> bool:
    return {len(row.text) for row in rows} == {width}


def _sequential(lines: list[str], count: int, width: int) -> list[AlignedRow]:
    """Read rows in turn if they fit the counts. Biopython's sequential reader knows only names of ten letters."""
    rows: list[tuple[str, bytearray]] = []
    for words in filter(None, map(str.split, lines)):
        if not rows or len(rows[-1][1]) >= width:
            _check_size(len(rows) + 1)
            rows.append((words.pop(0), bytearray()))
        rows[-1][1].extend("".join(words).encode())
    found = [AlignedRow(name, bytes(letters)) for name, letters in rows]
    return found if count in (0, len(found)) and _fit(found, width) else []


def _counted(kind: str, lines: list[str], count: int, width: int) -> list[AlignedRow]:
    """Read one kind of PHYLIP, if it has just the stated counts."""
    if count <= len(lines):
        _check_size(count, width)
        with contextlib.suppress(ValueError):
            rows = _by_biopython(kind, f"{count} {width}", lines)
            # The sequential reader skips whatever follows its last row.
            letters = len(re.sub("[ \1]", "", "".join(lines))) - sum(len(row.name.replace(" ", "")) for row in rows)
            if _fit(rows, width) and letters == count * width:
                return rows
    return []


def _phylip(body: str, count: int, width: int, layout: str) -> list[AlignedRow]:
    """Read PHYLIP. Little says whether it is interleaved or how long names are, so each way is tried on the counts."""
    _check_single(_PHYLIP.search(body))
    lines = [re.sub(r"\s", " ", line) for line in body.split("\n") if line.strip()]
    padded = [f"{line} \1" for line in lines]  # PAML puts a name on a line of its own
    interleaved = _counted("phylip-relaxed", padded, count, width) or _counted("phylip", lines, count, width)
    sequential = _sequential(lines, count, width) or _counted("phylip-sequential", lines, count, width)
    if not (interleaved or sequential):
        raise Unusable(
            f"it lacks the {count:,} rows of {width:,} columns that its first line states; correct that line"
        )
    if not (interleaved and sequential) or interleaved == sequential:
        return interleaved or sequential
    first = body.strip("\n").split("\n", count + 1)[: count + 1]
    if layout == "I" or (not layout and all(map(str.strip, first[:-1])) and not first[-1].strip()):
        return interleaved  # a blank line follows the first block
    sizes = [len(line.replace(" ", "")) for line in lines[count:]]
    is_ragged = any(size != sizes[index - index % count] for index, size in enumerate(sizes))
    if layout == "S" or is_ragged or any(line[:1].isspace() for line in first[:-1]) > first[0][:1].isspace():
        return sequential  # a block's lines would be of one length, and an indented line goes on with a row
    raise Unusable("its PHYLIP may be interleaved or sequential; add I or S to its first line, or save it as FASTA")


def _nexus(text: str) -> list[AlignedRow]:
    text = re.sub(r"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]", "", text)  # comments
    _check_single(re.findall(r"(?i)\bbegin\s+(?:data|characters)\b", text)[1:])
    head, *rest = re.split(r"(?i)[;\n][ \t]*matrix\s", text, maxsplit=1)
    pairs = re.findall(r"(?i)\b(ntax|nchar|gap|missing|matchchar)\s*=\s*['\"]?([0-9]{1,9}|[!-~])", head)
    settings = {"gap": "-", "missing": "?"} | {name.lower(): value for name, value in pairs}
    count, width = (int(value) if (value := settings.get(name, "")).isdigit() else 0 for name in ("ntax", "nchar"))
    matrix, is_whole, _ = "".join(rest).partition(";")
    if not (width and is_whole):
        raise Unusable("it lacks NEXUS's nchar or a whole matrix; copy it or make it again")
    if re.search(r"(?i)\btranspose\b(?!\s*=\s*no)", head):
        raise Unusable("its NEXUS matrix is transposed; save it with a row for each protein")
    matrix = re.sub(r"(?m)^[ \t]*'(.*)'", lambda quoted: quoted[1].replace(" ", "_") + " ", matrix)
    # No two rows share a name, so each line may count as a block.
    rows = _sequential(matrix.split("\n"), count, width) or _blocks(matrix.replace("\n", "\n\n"))
    if not _fit(rows, width):
        raise Unusable(f"its rows lack the {width:,} columns that nchar states; correct it")
    if "matchchar" in settings:
        rows = with_matches(rows, ord(settings["matchchar"][0]))
    symbols = bytes.maketrans((settings["missing"][0] + settings["gap"][0]).encode(), b"?-")
    return [AlignedRow(name, letters.translate(symbols)) for name, letters in rows]
