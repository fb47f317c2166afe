"""Titles, fitted to the lines of format 0."""

import re
import textwrap

QUERY_WIDTH = 68
SUBJECT_WIDTH = 60
_QUERY_WRAPPER = textwrap.TextWrapper(QUERY_WIDTH, break_long_words=False, break_on_hyphens=False)


def shortened(title: str, width: int) -> str:
    title = " ".join(title.split())
    return title if len(title) <= width else f"{title[: width - 3]}..."


def wrap_query_title(title: str) -> str:
    """Unlike BLAST+, this never splits a word, so that parsers get a long id whole."""
    return _QUERY_WRAPPER.fill(title)


def wrap_subject_title(title: str) -> str:
    """A line ends after the first space at or beyond each multiple of SUBJECT_WIDTH."""
    lines, start = [], 0
    for space in re.finditer(" ", title):
        if space.start() // SUBJECT_WIDTH > max(start - 1, 0) // SUBJECT_WIDTH:
            lines.append(title[start : space.end()])
            start = space.end()
    return "\n".join([*lines, title[start:]])
