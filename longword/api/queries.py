"""Reads what a caller gives as sequences."""

import itertools
import logging
import os
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple, NoReturn

from longword.errors import InputError, OptionError
from longword.options import Settings
from longword.pipeline.results import BatchResult
from longword.sequences.packed import Record
from longword.sequences.programs import wrong_query_remedy
from longword.sequences.sources import Progress, Source, Text, display_name

log = logging.getLogger("longword")

_PEPTIDE = 15


class Queries(NamedTuple):
    """The records or profiles to search with, and the file that they come from."""

    records: Iterator[Record]
    path: str | None  # which no report may overwrite
    are_profiles: bool = False


def as_source(sequences: Source) -> Source:
    """Wrap a string in `Text` if it starts with > or has a line break. Any other string is a path."""
    if isinstance(sequences, str) and (sequences.startswith(">") or "\n" in sequences):
        return Text(sequences)
    return sequences


def path_of(source: Source) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def file_behind(source: object) -> str | None:
    """Find the path of what is given as a path, an open file, or Biopython's reader of a file."""
    name = source if isinstance(source, str | os.PathLike) else getattr(getattr(source, "stream", source), "name", None)
    if name == "<stdin>":
        return "-"
    return os.fspath(name) if isinstance(name, str | os.PathLike) and not hasattr(source, "seq") else None


def refuse_bare_letters(source: Source) -> None:
    """Refuse a string of capitals that names no file, since it could be a sequence or a mistyped path."""
    if isinstance(source, str) and source.isalpha() and source.isupper() and not os.path.lexists(source):
        raise InputError(f"there is no file {source[:40]}; if these are the letters, wrap them in longword.Text")


def read_queries(
    source: Source, settings: Settings, progress: Progress, may_look_like_dna: bool = False, needs_one: bool = False
) -> Queries:
    from longword.sequences.reader import read_records

    program = settings.program
    records = read_records(
        source,
        molecule=program.query_molecule,
        remedy=wrong_query_remedy(program),
        keep_case=settings.lcase_masking,
        progress=progress,
        may_look_like_dna=may_look_like_dna,
    )
    if needs_one:
        records = itertools.chain([next(records, None) or _refuse_empty(source)], records)
    return Queries(_with_first_read(records), path_of(source))


def _refuse_empty(source: Source) -> NoReturn:
    raise InputError(f"there is no query in {display_name(source)}; give a FASTA or FASTQ file")


def profile_queries(profiles: Iterable[Record], settings: Settings, path: str | None = None) -> Queries:
    """Make queries of profiles, checking that each suits the task and the matrix."""
    if not settings.program.takes_profiles:
        raise OptionError(f"{settings.task} does not search with profiles; use the task psiblast or tblastn")
    if settings.lcase_masking:
        log.warning("profiles have no lower case, so -lcase_masking masks only the letters of -subject")

    def checked(profile: Record) -> Record:
        if profile.pssm and (matrix := profile.pssm.matrix) != settings.matrix:
            raise OptionError(
                f"the profile {profile.id} was built with {matrix}, not {settings.matrix}; give -matrix {matrix}"
            )
        return profile

    return Queries(_with_first_read(map(checked, profiles)), path, are_profiles=True)


def _with_first_read(records: Iterator[Record]) -> Iterator[Record]:
    """Read the first record ahead, so that a missing or malformed file fails at once."""
    return itertools.chain(list(itertools.islice(records, 1)), records)


def noting_short_queries(batches: Iterable[BatchResult], settings: Settings) -> Iterator[BatchResult]:
    """Pass the batches on, and warn once each of queries that need the short task or end before -query_loc."""
    enough = 0
    if settings.task in ("blastp", "blastp-fast", "blastp-faster", "blastp-sensitive"):
        enough = _PEPTIDE
    elif settings.templates:
        enough = len(settings.templates[0]) * (2 if settings.window_size else 1)
    elif settings.task in ("megablast", "blastn"):
        enough = settings.word_size
    skipped, end = settings.query_loc or (0, 1 << 62)
    warns_of_range = skipped > 0
    for batch in batches:
        lengths = {min(length, end) - skipped for length in set(map(len, map(attrgetter("letters"), batch.queries)))}
        if warns_of_range and min(lengths, default=1) <= 0:
            log.warning("some queries end before -query_loc starts, so they have no hits")
            warns_of_range = False
        if any(0 < length < enough for length in lengths):
            lack = "no two words" if settings.window_size else "no word"
            fate = f"hold {lack}, so they find nothing" if settings.program.aligns_bases else "are easily missed"
            log.warning(
                "queries of under %d letters %s; search those with -task %s-short", enough, fate, settings.program
            )
            enough = 0
        yield batch
