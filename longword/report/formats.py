"""Parses -outfmt, and holds a report's layout. Nothing here is slow to import, so a bad value is refused at once."""

import importlib.util
from collections.abc import Sequence
from typing import NamedTuple

from longword.database.taxon_ranks import RANKS
from longword.errors import OptionError
from longword.sequences.programs import BLASTP, Program

BLAST_VERSION = "2.17.0"  # of the BLAST+ whose defaults and reports these are
PAIRWISE, XML, TABLE, COMMENTED_TABLE, CSV, JSON, SAM, PARQUET = "0", "5", "6", "7", "10", "15", "17", "parquet"
HEADED_CSV, PAF, LCA = "20", "paf", "lca"
KINDS = {
    PAIRWISE: "alignments",
    XML: "XML",
    TABLE: "a table",
    COMMENTED_TABLE: "a table with comments",
    CSV: "CSV",
    JSON: "JSON",
    SAM: "SAM",
    HEADED_CSV: "CSV with a header",
    PARQUET: "a typed table",
    PAF: "PAF",
    LCA: "a taxon for each query",
}
_DELIMITERS = {TABLE: "\t", COMMENTED_TABLE: "\t", CSV: ",", HEADED_CSV: ","}
_SAM_KEYWORDS = {"SQ", "SR"}  # they ask BLAST+ for what Longword always writes
SORT_ORDERS = range(5)  # of -sorthits and -sorthsps

RANK_COLUMNS = {"skingdoms": "kingdom", "sphylums": "phylum"} | {
    f"s{rank.replace(' ', '_')}": rank for rank in RANKS[1:]
}
# Each keyword, and its name in format 7's "Fields:" line.
BLAST_COLUMNS = {
    "qseqid": "query id",
    "qgi": "query gi",
    "qacc": "query acc.",
    "qaccver": "query acc.ver",
    "qlen": "query length",
    "sseqid": "subject id",
    "sallseqid": "subject ids",
    "sgi": "subject gi",
    "sallgi": "subject gis",
    "sacc": "subject acc.",
    "saccver": "subject acc.ver",
    "sallacc": "subject accs.",
    "slen": "subject length",
    "qstart": "q. start",
    "qend": "q. end",
    "sstart": "s. start",
    "send": "s. end",
    "qseq": "query seq",
    "sseq": "subject seq",
    "evalue": "evalue",
    "bitscore": "bit score",
    "score": "score",
    "length": "alignment length",
    "pident": "% identity",
    "nident": "identical",
    "mismatch": "mismatches",
    "positive": "positives",
    "gapopen": "gap opens",
    "gaps": "gaps",
    "ppos": "% positives",
    "frames": "query/sbjct frames",
    "qframe": "query frame",
    "sframe": "sbjct frame",
    "btop": "BTOP",
    "staxid": "subject tax id",
    "ssciname": "subject sci name",
    "scomname": "subject com names",
    "sblastname": "subject blast name",
    "sskingdom": "subject super kingdom",
    "staxids": "subject tax ids",
    "sscinames": "subject sci names",
    "scomnames": "subject com names",
    "sblastnames": "subject blast names",
    "sskingdoms": "subject super kingdoms",
    "stitle": "subject title",
    "salltitles": "subject titles",
    "sstrand": "subject strand",
    "qcovs": "% query coverage per subject",
    "qcovhsp": "% query coverage per hsp",
    "qcovus": "% query coverage per uniq subject",
}
COLUMNS = BLAST_COLUMNS | {  # DIAMOND's keywords, but for the last
    "qtitle": "query title",
    "qnum": "query number",
    "snum": "subject number",
    "hspnum": "hsp number",
    "qstrand": "query strand",
    "scovhsp": "% subject coverage per hsp",
    "cigar": "CIGAR",
    "qseq_gapped": "query seq with gaps",
    "sseq_gapped": "subject seq with gaps",
    "qseq_translated": "query seq without gaps",
    "qqual": "query quality",
    "full_qseq": "whole query seq",
    "full_sseq": "whole subject seq",
    "full_qqual": "whole query quality",
    "approx_pident": "approximate % identity",
    "corrected_bitscore": "corrected bit score",
    "normalized_bitscore": "normalized bit score",
    "normalized_bitscore_query": "bit score normalized by query",
    "normalized_nident": "normalized identical",
    "slineages": "subject lineages",
    **{keyword: f"subject {rank}" for keyword, rank in RANK_COLUMNS.items()},
    "frameshifts": "frameshifts",
}
_LISTED_COLUMNS = [keyword for keyword in COLUMNS if keyword not in RANK_COLUMNS]
STANDARD_COLUMNS = (
    *("qaccver", "saccver", "pident", "length", "mismatch", "gapopen"),
    *("qstart", "qend", "sstart", "send", "evalue", "bitscore"),
)
# As long as the alignment.
SEQUENCE_COLUMNS = frozenset("qseq sseq btop cigar qseq_gapped sseq_gapped qseq_translated qqual".split())
QUERY_COLUMNS = frozenset("qseqid qgi qacc qaccver qlen qtitle qnum full_qseq full_qqual".split())  # need no hit
SHARE_COLUMNS = "normalized_bitscore", "normalized_bitscore_query", "normalized_nident"
REAL_COLUMNS = frozenset(
    ("evalue", "bitscore", "pident", "ppos", "approx_pident", "corrected_bitscore", *SHARE_COLUMNS)
)
INTEGER_COLUMNS = frozenset(
    """qgi qlen sgi slen qstart qend sstart send score length nident mismatch positive gapopen gaps qframe sframe staxid
    qcovs qcovhsp qcovus scovhsp qnum snum hspnum frameshifts""".split()
)


class Format(NamedTuple):
    """A parsed value of -outfmt."""

    kind: str
    columns: tuple[str, ...] = STANDARD_COLUMNS
    delimiter: str = "\t"
    header: bool = False  # a first line of the columns' keywords
    unaligned: bool | None = None  # whether queries without hits are shown, if not as the format usually does

    @property
    def is_csv(self) -> bool:
        return self.kind in (CSV, HEADED_CSV) or self.delimiter in (",", ";")


class DiamondLayout(NamedTuple):
    preamble: str = ""  # comments before a table
    numbers_hits: bool = False  # XML's ids are ordinals
    has_lineages: bool = False  # beside a query's taxon


class Layout(NamedTuple):
    """The choices about a report besides its format."""

    most_descriptions: int | None = None  # subjects that format 0 lists; None is all
    most_alignments: int | None = None  # subjects whose alignments it shows
    line_length: int = 60
    parse_deflines: bool = False  # read NCBI's ids in the titles of queries and of a -subject file
    show_gis: bool = False  # this field and the next two are for format 0
    sorthits: int | None = None  # any value, 0 too, adds three columns to the list of subjects
    sorthsps: int | None = None
    diamond: DiamondLayout | None = None  # for the launcher, which reports as DIAMOND does


def parse_format(text: str, program: Program = BLASTP, header: bool = False, unaligned: bool = False) -> Format:
    kind, *words = text.split() or [""]
    if kind not in KINDS:
        choices = ", ".join(f"{known} ({meaning})" for known, meaning in KINDS.items())
        raise OptionError(f"-outfmt {kind!r} is not supported; use {choices}")
    if header and kind not in (TABLE, CSV, HEADED_CSV):
        raise OptionError(f"-header does not apply to -outfmt {kind}; drop it, or use -outfmt 6 or 10")
    if kind == SAM and not program.aligns_bases:
        raise OptionError(f"-outfmt 17 (SAM) is for blastn, not {program}; use another format")
    if unaligned and kind in (SAM, PARQUET):
        raise OptionError(f"-outfmt {kind} has only hits; drop -list_unaligned, or use -out_unaligned")
    if kind == LCA and program.iterates:
        raise OptionError("-outfmt lca is for searches of one round; use blastp")
    if kind == PARQUET:
        require_pyarrow()
        return Format(kind, parse_columns(words))
    if kind not in _DELIMITERS:
        if set(words) - (_SAM_KEYWORDS if kind == SAM else set()):
            raise OptionError(f"-outfmt {kind} has no columns; drop the keywords, or use 6, 7, 10, 20 or parquet")
        return Format(kind, unaligned=unaligned or None)
    delimiter = _DELIMITERS[kind]
    if words and words[0].startswith("delim="):
        delimiter = words.pop(0).removeprefix("delim=") or delimiter
    if '"' in delimiter:
        raise OptionError("the -outfmt delimiter holds a double quote, which encloses cells; choose another")
    return Format(kind, parse_columns(words), delimiter, header or kind == HEADED_CSV, unaligned or None)


def parse_columns(keywords: Sequence[str]) -> tuple[str, ...]:
    """Expand column keywords as BLAST+ does: `std` is twelve columns, `-keyword` drops one, and repeats come once."""
    columns: dict[str, None] = {}
    for keyword in keywords or ["std"]:
        if keyword == "std":
            columns |= dict.fromkeys(STANDARD_COLUMNS)
        elif keyword in COLUMNS:
            columns[keyword] = None
        elif keyword.removeprefix("-") in COLUMNS:
            columns.pop(keyword[1:], None)
        elif keyword.startswith("delim="):
            raise OptionError(f'{keyword} must come right after -outfmt 6, 7, 10 or 20, as in "6 {keyword} std"')
        else:
            import difflib

            close = difflib.get_close_matches(keyword, COLUMNS, 1, 0.7)
            remedy = (
                f"did you mean {close[0]}?"
                if close
                else f"choose from std {' '.join(_LISTED_COLUMNS)}, or a rank as in sgenus"
            )
            raise OptionError(f"there is no column {keyword!r}; {remedy}")
    if not columns:
        raise OptionError('no column is left; name the columns before dropping any, as in "6 std -evalue"')
    return tuple(columns)


def require_pyarrow() -> None:
    if importlib.util.find_spec("pyarrow") is None:
        raise OptionError("Parquet and Arrow need pyarrow; install it with: pip install pyarrow")
