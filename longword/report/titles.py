"""Titles, fitted to the lines of format 0."""

import re
import textwrap

TITLE_WIDTH = 68
SUBJECT_WIDTH = 60
_WRAPPER = textwrap.TextWrapper(TITLE_WIDTH, break_long_words=False, break_on_hyphens=False)


def shortened(title: str) -> str:
    title = " ".join(title.split())
    return title if len(title) <= TITLE_WIDTH else f"{title[: TITLE_WIDTH - 3]}..."


def wrap_title(title: str) -> str:
    """Unlike BLAST+, this never splits a word, so that parsers get a long id whole."""
    return _WRAPPER.fill(title)


def wrap_subject_title(title: str) -> str:
    """A line ends after the first space at or beyond each multiple of SUBJECT_WIDTH."""
    lines, start = [], 0
    for space in re.finditer(" ", title):
        if space.start() // SUBJECT_WIDTH > max(start - 1, 0) // SUBJECT_WIDTH:
            lines.append(title[start : space.end()])
            start = space.end()
    return "\n".join([*lines, title[start:]])
