"""The choices about a report besides its format."""

from typing import NamedTuple

SORT_ORDERS = range(5)  # of -sorthits and -sorthsps


class Layout(NamedTuple):
    most_descriptions: int | None = None  # subjects that format 0 lists; None is all
    most_alignments: int | None = None  # subjects whose alignments it shows
    line_length: int = 60
    parse_deflines: bool = False  # read NCBI's ids in the titles of queries and of a -subject file
    show_gis: bool = False  # the rest is for format 0
    sorthits: int | None = None  # any value, 0 too, adds three columns to the list of subjects
    sorthsps: int | None = None
