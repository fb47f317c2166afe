"""The parts of queries and subjects in which no seed may lie."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from longword.database.database import LOWER_CASE, SequenceDatabase
from longword.kernels.buffers import frozen
from longword.options.fields import Settings
from longword.search.query_ranges import cut_to_range
from longword.sequences.bases import Bases
from longword.sequences.packed import Record


def subject_mask(database: SequenceDatabase, settings: Settings) -> str | None:
    """Name the database's mask that applies to this search, if any.

    As in BLAST+, -lcase_masking also applies to the FASTA file of -subject, and there always softly.
    """
    if asked := settings.db_soft_mask or settings.db_hard_mask:
        return database.mask_named(asked)
    return LOWER_CASE if settings.lcase_masking and not database.files and LOWER_CASE in database.masks else None


def masked_runs(
    queries: Sequence[Record], codes: Bases, starts: NDArray[np.int64], settings: Settings
) -> NDArray[np.int64]:
    """Find the runs that DUST and lower case mask in `codes`, which holds the queries end to end from `starts`.

    The result is [runs, 2]. Runs may overlap, but none spans two queries.
    """
    runs = [np.empty((0, 2), np.int64)]
    if settings.dust:
        from longword.sequences.dust import DustParameters, dust_runs

        runs.append(dust_runs(frozen(codes), frozen(starts), DustParameters(*settings.dust)))
    if settings.lcase_masking:
        runs += [
            query.lower_case + start
            for query, start in zip(queries, starts.tolist(), strict=False)
            if query.lower_case is not None
        ]
    return np.concatenate(runs)


def masked_positions(query: Record, settings: Settings) -> NDArray[np.bool_]:
    """Mark the masked bases of a nucleotide query."""
    masked, (cut,) = np.zeros(len(query.letters), np.bool_), cut_to_range([query], settings)
    runs = masked_runs([cut], np.ascontiguousarray(cut.letters), np.array([0, len(cut.letters)]), settings)
    for start, end in (runs + (settings.query_loc or [0])[0]).tolist():
        masked[start:end] = True
    return masked


def lower_case_runs(query: Record, frame: int) -> list[list[int]]:
    """List the lower-case runs of a protein (frame 0), or a frame's runs of amino acids with a lower-case base."""
    runs = query.lower_case
    if runs is None or not frame:
        return [] if runs is None else runs.tolist()
    bases = (runs if frame > 0 else len(query.letters) - runs[:, ::-1]) - (abs(frame) - 1)
    return list((np.maximum(bases + np.array([0, 2]), 0) // 3).tolist())
