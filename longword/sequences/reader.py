"""The one reader of sequences: FASTA, or whatever users bring in its place. docs/inputs.md says what it takes."""

import itertools
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import TypeVar

from longword.errors import InputError, LongwordError
from longword.sequences import molecules
from longword.sequences.encoder import Census, Encoder
from longword.sequences.entries import EntryBatch, Origin, Piece
from longword.sequences.formats import biopython, detection
from longword.sequences.packed import Record
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.sources import Progress, Source, display_name, is_file, stored_size
from longword.sequences.text import read_text

T = TypeVar("T")

_REMEDIES = {PROTEIN: "translate the sequences first", DNA: "give DNA instead"}


def read_records(
    *sources: Source,
    molecule: str = PROTEIN,
    error: type[LongwordError] = InputError,
    remedy: str | None = None,
    keep_case: bool = False,
    progress: Progress | None = None,
    may_look_like_dna: bool = False,
) -> Iterator[Record]:
    """Stream the records of each source: a path ("-" is standard input), an open file, a `Text` or SeqRecords.

    Their letters are read-only; those of DNA are the codes of `bases`. `remedy` ends the message about the other
    molecule. `keep_case` fills `Record.lower_case`. An id that two sources share counts as a duplicate.
    """
    census, advice = Census(), remedy or _REMEDIES[molecule]
    watched = _measured(sources, progress)

    def batches() -> Iterator[list[Record]]:
        for source in sources:
            origin = Origin(display_name(source), error)
            parsed = _entries(source, origin, watched)
            letters, entries = molecules.sample(parsed)
            if not may_look_like_dna:
                molecules.check(letters, molecule, origin, advice)
            yield from _damage_first(Encoder(origin, molecule, advice, keep_case, census).encode(entries), parsed)

    return itertools.chain.from_iterable(batches())


def read_either(
    source: Source,
    *,
    error: type[LongwordError] = InputError,
    keep_case: bool = False,
    progress: Progress | None = None,
) -> tuple[str, Iterator[Record]]:
    """Tell DNA from protein by the first letters, and stream all the records. A source without letters is protein."""
    origin = Origin(display_name(source), error)
    parsed = _entries(source, origin, _measured([source], progress))
    letters, entries = molecules.sample(parsed)
    molecule = molecules.judge(letters, origin)
    encoder = Encoder(origin, molecule, "give proteins and DNA in separate files", keep_case, Census())
    return molecule, itertools.chain.from_iterable(_damage_first(encoder.encode(entries), parsed))


def _measured(sources: Sequence[Source], progress: Progress | None) -> Progress:
    if progress is None:
        return Progress()
    sizes = [size for size in map(stored_size, sources) if size is not None]
    progress.consumed, progress.size = 0, sum(sizes) if len(sizes) == len(sources) else None
    return progress


def _entries(source: Source, origin: Origin, progress: Progress) -> Generator[Piece | EntryBatch, None, None]:
    if is_file(source):
        runs = read_text(source, origin.error, progress)
        yield from _damage_first(detection.parse(runs, origin), runs)
    else:
        yield from biopython.parse(source, origin)


def _damage_first(stage: Iterable[T], reader: Generator[object, None, None]) -> Iterator[T]:
    """Hand a mistake that `stage` finds back to its `reader`, which raises it or the damage that has caused it."""
    try:
        yield from stage
    except LongwordError as mistake:
        reader.throw(mistake)
