"""Tells the format from the first lines, and hands the text to its parser."""

import itertools
import re
from collections.abc import Iterator

from longword.sequences.entries import HIDDEN_TITLE, LIVE_LETTERS, Entries, Origin
from longword.sequences.formats import embl, fasta, fastq, flat_file, genbank, gff, pir, table, untitled
from longword.sequences.text import TITLE_OR_COMMENT

# The first line that is not blank or a comment; or a comment that names a format.
_CONTENT = re.compile(
    rb"(?m)^[^\S\n]*((?:[^\s;#]|##gff-version|##fileformat=VCF|##maf|# STOCKHOLM 1|#(?i:nexus|mega)[^\S\n]*$).{0,400})"
)
_REFUSED = {
    rb"@(HD|SQ)\t": "SAM",
    rb"##fileformat": "VCF",
    rb"##maf": "MAF",
    rb"# STOCKHOLM": "Stockholm",
    rb"(?i)#nexus": "NEXUS",
    rb"(?i)#mega": "MEGA",
    rb"CLUSTAL\b.*(?i:alignment)|CLUSTAL ?[WXO]?\b[ (0-9.)]*$|MUSCLE \(": "Clustal",
    rb"PileUp\s*$|!![AN]A_MULTIPLE|.*\bMSF: +\d+ +Type:": "MSF",
    rb"!![AN]A_SEQUENCE|.*\bCheck: +\d+ +\.\.": "GCG",
    rb"(?!10\s+20\s*$)[1-9]\d*[ \t]+[1-9]\d*\s*$": "PHYLIP",  # but for the ruler above a short sequence
    rb"<\?xml|<!(?i:doctype)|<(?i:html)": "XML or HTML",
}
_PARSERS = {
    rb"@": fastq.parse,
    rb"LOCUS(  +\S| \S+ +\d|\s.*\d ?(bp|aa)\b)|\S+ +Genetic Sequence Data Bank": genbank.parse,
    rb"ID   +(\S.*;|(?!(?i:seq))\S+\s*$)|ID\s+\S+;? .*\d (BP|AA)\.": embl.parse,
    rb"##gff-version|([^\t]+\t){3}\d+\t\d+\t[^\t]+\t[-+.?]\t[.012]": gff.parse,
}
_HEAD_LINES, _HEAD_BYTES = 200, 1 << 23


def parse(runs: Iterator[bytes], origin: Origin) -> Entries:
    line, comments = 1, bytearray()
    for run in runs:
        if not run.endswith(b"\n") and TITLE_OR_COMMENT.match(run):  # too long, as the parser will say
            yield from fasta.parse([run], line, origin)
        content = _CONTENT.search(run)
        above = run[: content.start()] if content else run
        comments += above
        line += above.count(b"\n")
        if content:
            indent, rest = run[content.start() : content.start(1)], itertools.chain([run[content.start(1) :]], runs)
            yield from _parse_from(content[1], indent, rest, line, bytes(comments), origin)
            return
    yield from table.parse(bytes(comments), [], [], line, origin) or ()  # every id may be such as #1


def _parse_from(
    first: bytes, indent: bytes, runs: Iterator[bytes], line: int, comments: bytes, origin: Origin
) -> Entries:
    if pir.OPENING.match(first):
        head, runs = _head(runs)
        if pir.is_pir(head):
            return pir.parse(runs, line, origin)
    if first.startswith(b">"):
        return fasta.parse(runs, line, origin)
    for signature, name in _REFUSED.items():
        if re.match(signature, first):
            raise origin.error(f"{origin.name} is in {name} format; convert it to FASTA, FASTQ or GenBank")
    for signature, parser in _PARSERS.items():
        if re.match(signature, flat_file.plain_text(first)):
            return parser(runs, line, origin)

    head, runs = _head(itertools.chain([indent + next(runs)], runs))  # a tab may follow an empty cell
    has_title = any(each.lstrip(b' \t"').startswith(b">") for each in head)
    if not has_title and (rows := table.parse(comments, head, runs, line, origin)):
        return rows
    if hidden := HIDDEN_TITLE.search(comments):
        raise origin.refusal(1, "", 1 + comments.count(b"\n", 0, hidden.start()), LIVE_LETTERS)
    return untitled.parse(runs, line, origin)


def _head(runs: Iterator[bytes]) -> tuple[list[bytes], Iterator[bytes]]:
    """Peek at the first lines, wherever the runs end, and return them with all the runs."""
    held, size, line_ends = [], 0, 0
    for run in runs:
        held.append(run)
        size, line_ends = size + len(run), line_ends + run.count(b"\n")
        if size >= _HEAD_BYTES or line_ends >= _HEAD_LINES:
            break
    text = b"".join(held)[:_HEAD_BYTES].decode(errors="ignore").encode()  # the cut may split a character
    lines = text.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]
    return lines[:-1] if size >= _HEAD_BYTES and len(lines) > 2 else lines, itertools.chain(held, runs)
