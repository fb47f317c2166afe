"""The ids and titles of queries and subjects, fitted to the lines of format 0 and to the cells of tables."""

import re
import textwrap
from collections.abc import Sequence
from typing import TypeGuard

from longword.database.deflines import Defline, ParsedTitle, parse_defline, plain_defline
from longword.database.source import IdKind
from longword.report.context import Context
from longword.sequences.packed import NEXT_TITLE, Record, split_id
from longword.sequences.programs import PROTEIN

UNTITLED, UNTITLED_PROTEIN = "No definition line", "unnamed protein product"
TITLE_WIDTH = 68
SUBJECT_WIDTH = 60
_WRAPPER = textwrap.TextWrapper(TITLE_WIDTH, break_long_words=False, break_on_hyphens=False)
_CONTROLS = re.compile("[\x00-\x1f\x7f]")
# Spreadsheets evaluate the full-width signs too. An apostrophe gets another, so that the guard can be undone.
_FORMULA = re.compile(r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20]")


def query_name(query: Record, context: Context) -> Defline:
    if isinstance(query.title, ParsedTitle):
        return query.title.defline
    return (parse_defline if context.layout.parse_deflines else plain_defline)(_with_id_apart(query.title))


def query_title(query: Record, context: Context) -> str:
    return query_name(query, context).title if context.layout.parse_deflines else _with_id_apart(query.title)


def query_ids(queries: Sequence[Record], kind: IdKind, context: Context) -> list[str]:
    if context.layout.parse_deflines:
        return [getattr(query_name(query, context), kind) for query in queries]
    return [getattr(query.title.defline, kind) if _shows_id(query.title) else query.id for query in queries]


def _with_id_apart(title: str) -> str:
    """Put a space for a Ctrl-A that ends the id, since parsers take a title's first word for the id."""
    is_joined = NEXT_TITLE in title and split_id(title)[1].startswith(NEXT_TITLE)
    return title.replace(NEXT_TITLE, " ", 1) if is_joined else title


def _shows_id(title: str) -> TypeGuard[ParsedTitle]:
    """Tell whether a title starts with a parsed id. BLAST+ hides a local one behind the description."""
    return isinstance(title, ParsedTitle) and title == title.defline.title


def subject_names(ordinal: int, context: Context) -> tuple[Defline, ...]:
    """Read a subject's deflines: one, or several where a BLAST database has merged identical sequences."""
    names = context.database.deflines(ordinal)
    if NEXT_TITLE in names[0].title and not names[0].is_parsed:
        names = (
            plain_defline(_with_id_apart(names[0].title), names[0].taxid)._replace(leaf_taxids=names[0].leaf_taxids),
        )
    if not context.is_subject_file:
        return names
    title = " ".join(names[0].title.split())  # BLAST+ tidies these, but not the titles of a database
    return ((parse_defline if context.parses_subjects else plain_defline)(title, names[0].taxid),)


def description(name: Defline) -> str:
    """Give the title, less the id if that was parsed."""
    return name.description if name.is_parsed else name.title


def heading(name: Defline, context: Context) -> str:
    """Give a subject's title as format 0 prints it above the alignments."""
    title = f"{name.seqid} {name.description}".rstrip(" ") if context.layout.show_gis and name.gi else name.title
    return title if name.description or not name.is_parsed else f"{title} {_untitled(context)}"


def listed_title(name: Defline, context: Context) -> str:
    """Give a subject's title as format 0's list of subjects prints it.

    With -show_gis, BLAST+ puts two spaces after an id with a GI, and none after any other.
    """
    if not (context.layout.show_gis and name.is_parsed):
        return shortened(heading(name, context))
    return shortened(name.description or _untitled(context), name.seqid + "  " * bool(name.gi))


def _untitled(context: Context) -> str:
    return UNTITLED_PROTEIN if context.database.molecule == PROTEIN else ""


def hit_ids(name: Defline, ordinal: int, context: Context) -> tuple[str, str]:
    """Give a subject's id and accession for XML and JSON. Parsers look in the title when they meet numbered ones."""
    if name.is_parsed:
        fields = name.seqid.split("|")
        return name.seqid, fields[-1] if fields[-3:-2] == ["gnl"] else name.accession
    if context.is_subject_file:
        return name.seqid, f"Subject_{ordinal + 1}"
    return f"gnl|BL_ORD_ID|{ordinal}", str(ordinal)


def without_formula(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would evaluate."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def printable(title: str) -> str:
    """Put a space for each control character, which would break a line or a column."""
    return title if title.isprintable() else _CONTROLS.sub(" ", title)


def shortened(title: str, prefix: str = "") -> str:
    title = printable(prefix) + " ".join(printable(title).split())
    return title if len(title) <= TITLE_WIDTH else f"{title[: TITLE_WIDTH - 3]}..."


def wrap_title(title: str) -> str:
    """Wrap a query's or a database's title for format 0.

    Unlike BLAST+, this never splits a word, nor ends a line after the id, which BioPerl would join to the next.
    """
    return _WRAPPER.fill(printable(title).replace(" ", "\0", 1)).replace("\0", " ")


def wrap_subject_title(title: str, is_parsed: bool) -> str:
    """End a line after the first space at or beyond each multiple of SUBJECT_WIDTH. A parsed id does not count."""
    title, lines, start = printable(title), [], 0
    uncounted = title[: title.find(" ") + 1] if is_parsed else ""
    title = title[len(uncounted) :]
    for space in re.finditer(" ", title):
        if space.start() // SUBJECT_WIDTH > max(start - 1, 0) // SUBJECT_WIDTH:
            lines.append(title[start : space.end()])
            start = space.end()
    return uncounted + "\n".join([*lines, title[start:]])
