"""The value of -outfmt. Nothing here is slow to import, so a bad value is refused at once."""

from typing import NamedTuple

from longword.errors import OptionError

PAIRWISE, TABLE, COMMENTED_TABLE = 0, 6, 7

# Each keyword, and its name in format 7's "Fields:" line.
COLUMNS = {
    "qseqid": "query id",
    "qaccver": "query acc.ver",
    "qacc": "query acc.",
    "sseqid": "subject id",
    "saccver": "subject acc.ver",
    "sacc": "subject acc.",
    "qlen": "query length",
    "slen": "subject length",
    "qstart": "q. start",
    "qend": "q. end",
    "sstart": "s. start",
    "send": "s. end",
    "evalue": "evalue",
    "bitscore": "bit score",
    "score": "score",
    "length": "alignment length",
    "pident": "% identity",
    "nident": "identical",
    "mismatch": "mismatches",
    "positive": "positives",
    "ppos": "% positives",
    "gapopen": "gap opens",
    "gaps": "gaps",
    "qframe": "query frame",
    "sframe": "sbjct frame",
    "frames": "query/sbjct frames",
}
STANDARD_COLUMNS = (
    *("qaccver", "saccver", "pident", "length", "mismatch", "gapopen"),
    *("qstart", "qend", "sstart", "send", "evalue", "bitscore"),
)


class Format(NamedTuple):
    number: int
    columns: tuple[str, ...] = STANDARD_COLUMNS


def parse_format(text: str) -> Format:
    number, *keywords = text.split() or [""]
    if number not in map(str, (PAIRWISE, TABLE, COMMENTED_TABLE)):
        raise OptionError(f"-outfmt {number!r} is not supported; use 0 (alignments), 6 (a table) or 7 (with comments)")
    if keywords and int(number) == PAIRWISE:
        raise OptionError("-outfmt 0 has no columns; drop the keywords, or use 6 or 7")
    columns: list[str] = []
    for keyword in keywords or ["std"]:
        if keyword != "std" and keyword not in COLUMNS:
            raise OptionError(f"the -outfmt column {keyword!r} is not supported; choose from std {' '.join(COLUMNS)}")
        columns += STANDARD_COLUMNS if keyword == "std" else [keyword]
    return Format(int(number), tuple(dict.fromkeys(columns)))  # BLAST+ prints a repeated column once
