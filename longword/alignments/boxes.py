"""An alignment's box: its start and end in the query and in the subject, in any record that has those fields."""

from typing import Any

from longword.kernels.jit import inline, int64

Box = tuple[int, int, int, int]  # query start and end, subject start and end


@inline
def box_of(record: Any) -> Box:
    return (
        int64(record["query_start"]),
        int64(record["query_end"]),
        int64(record["subject_start"]),
        int64(record["subject_end"]),
    )


@inline
def set_box(record: Any, box: Box) -> None:
    record["query_start"], record["query_end"], record["subject_start"], record["subject_end"] = box


@inline
def contains(outer: Box, other: Box) -> bool:
    return (outer[0] <= other[0]) & (other[1] <= outer[1]) & (outer[2] <= other[2]) & (other[3] <= outer[3])
