"""A database as searches and reports see it, whatever its format."""

import bisect
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from longword.database.block import Block, DeflineTest, Part, both
from longword.database.deflines import Defline
from longword.database.runs import spans, starts_of
from longword.database.source import Extent, IdKind, Numbers, Source, as_array, compact, extent_of
from longword.database.strings import joined
from longword.database.taxon_tree import TaxonTree
from longword.errors import DatabaseError, OptionError
from longword.files.watching import Watch
from longword.sequences.alphabet import PADDING
from longword.sequences.bases import Bases
from longword.sequences.packed import Record
from longword.sequences.programs import DNA

_SMALL_BLOCK = 1 << 24  # letters
_SAMPLES, _SAMPLE_BYTES = 64, 1 << 14
LOWER_CASE = "lowercase"  # the name of the mask that records bring with them
MASKS = ("dust", "window", LOWER_CASE)  # that makedb can make
# Our names for what BLAST+ calls its maskers, with their usual settings.
MASK_NAMES = {"11": "dust", "21": "seg", "30": "window", "windowmasker": "window", "40": "repeat"}
# The numbers that makeblastdb gives a masker with other settings.
_MASK_NUMBERS = {
    name: [str(number) for number in range(first, first + 10)]
    for name, first in {"dust": 10, "seg": 20, "window": 30, "windowmasker": 30, "repeat": 40}.items()
}


class Totals(NamedTuple):
    """A database's number of letters and of sequences."""

    residues: int = 0
    size: int = 0

    def or_else(self, other: "Totals") -> "Totals":
        """Take `other`'s value for each total that is 0."""
        return Totals(self.residues or other.residues, self.size or other.size)


def added(totals: Iterable[Totals]) -> Totals:
    return Totals(*map(sum, zip(*totals, strict=True)))


class AliasTotals(NamedTuple):
    """The totals that alias files state in place of a database's real ones; 0 where they state none."""

    stated: Totals = Totals()  # LENGTH and NSEQ
    for_statistics: Totals = Totals()  # STATS_TOTLEN and STATS_NSEQ

    @property
    def numbers(self) -> tuple[int, ...]:
        return (*self.stated, *self.for_statistics)


@dataclass(eq=False)
class SequenceDatabase:
    """Blocks of sequences, numbered from 0 in input order, with their totals. Threads may share one.

    In a database of DNA, `residues` and `longest` count bases, and the letters of a record are codes of bases.
    """

    blocks: list[Block] = field(repr=False)
    molecule: str
    title: str
    residues: int
    longest: int
    take_fingerprint: Callable[[], str] = field(repr=False)
    format: str
    date: str | None = None
    path: Path | None = None  # the file that was opened, if it is one database
    stem: Path | None = None  # the path without its suffix, beside which indexes lie
    files: tuple[Path, ...] = ()  # every file that was read
    blast_stems: tuple[str, ...] = ()  # empty unless all of it is BLAST databases
    alias_totals: AliasTotals = field(default_factory=AliasTotals)
    is_subset: bool = False
    taxa: TaxonTree | None = field(default=None, repr=False)  # the taxonomy that it holds
    # Where each source starts among the sequences of the whole, if this is a subset.
    origins: dict[Source, int] = field(default_factory=dict, repr=False)
    # The same sequences in the order of their families; empty without any. Each file's stay within its own range.
    family_blocks: list[Block] = field(default_factory=list, repr=False)
    watch: Watch = field(default_factory=Watch, repr=False)  # enter it to read what is kept or shown
    # Opens the same database again. It can be pickled, for another process.
    reopen: Callable[[], "SequenceDatabase"] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.size = sum(block.size for block in self.blocks)
        self._firsts = [block.first for block in self.blocks]
        self.take_fingerprint = cache(self.take_fingerprint)

    @property
    def fingerprint(self) -> str:
        """A hash of the sequences, titles and masks. It is taken on first use, as it may read samples of files."""
        return self.take_fingerprint()

    @cached_property
    def reported(self) -> Totals:
        """The size that a report gives for the database."""
        return self.alias_totals.stated.or_else(Totals(self.residues, self.size))

    @cached_property
    def statistical(self) -> Totals:
        """The size that E-values are for without -dbsize. As in BLAST+, a subset keeps only the STATS_ keys."""
        own = Totals(self.residues, self.size) if self.is_subset else self.reported
        return self.alias_totals.for_statistics.or_else(own)

    @cached_property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(block.source for block in self.blocks))

    @cached_property
    def masks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for source in self.sources for name in source.masks))

    def mask_named(self, text: str) -> str:
        """Find which of `masks` `-db_soft_mask text` means, by its name or by BLAST+'s number for it."""
        for name in (text, MASK_NAMES.get(text), *_MASK_NUMBERS.get(text, ())):
            if name in self.masks:
                return name
        remedy = f"choose from {', '.join(self.masks)}" if self.masks else "store one with longword makedb -mask"
        raise DatabaseError(f"the database has no mask {text!r}; {remedy}")

    def mask_fingerprint(self, name: str) -> str | None:
        """Hash a mask, or return None if it is empty. `fingerprint` omits a FASTA file's case, except in blastn."""
        pieces = []
        for block in self.blocks:
            if len((runs := block.mask(name)).starts):
                pieces.append(fingerprint_of([b"%d" % block.first, runs.starts.data, runs.ends.data]).encode())
        return fingerprint_of(pieces) if pieces else None

    def record(self, ordinal: int) -> Record:
        block, number = self._locate(ordinal)
        return Record(block.title_of(number), block.bases_of(number), is_rna=self.is_rna(ordinal))

    def title_of(self, ordinal: int) -> str:
        block, number = self._locate(ordinal)
        return block.title_of(number)

    def deflines(self, ordinal: int) -> tuple[Defline, ...]:
        """Read a sequence's deflines: one, or several where a BLAST database has merged identical sequences."""
        block, number = self._locate(ordinal)
        return block.deflines(number)

    def length_of(self, ordinal: int) -> int:
        block, number = self._locate(ordinal)
        return block.source.length(int(block.numbers[number]))

    def is_rna(self, ordinal: int) -> bool:
        """Tell whether the sequence was written with U."""
        block, number = self._locate(ordinal)
        return block.source.is_rna(int(block.numbers[number]))

    def bases(self, ordinal: int, start: int, end: int) -> Bases:
        """Read letters `start:end` of a sequence of either molecule, without unpacking the rest."""
        block, number = self._locate(ordinal)
        return block.bases_of(number, start, end)

    def ids(
        self, ordinals: NDArray[np.int64], kind: IdKind = "accession_version"
    ) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """Gather an id from each sequence's first defline, in UTF-8: id i is `text[offsets[i] : offsets[i + 1]]`."""
        if len(ordinals) and not 0 <= ordinals.min() <= ordinals.max() < self.size:
            raise IndexError(f"not all of these sequences are among the {self.size}")
        if len(self.blocks) == 1:
            ids = self.blocks[0].ids(ordinals, kind)
        else:
            ascending, places = np.unique(ordinals, return_inverse=True)
            ids = joined([block.ids(numbers, kind) for block, numbers in self._by_block(ascending)]).select(places)
        return ids.frozen()

    def ordinals_in_whole(self, ascending: NDArray[np.int64]) -> NDArray[np.int64]:
        """Find the ordinals of a subset's sequences in the database that it was taken from."""
        if not self.is_subset:
            return ascending
        parts = (self.origins[block.source] + block.in_source(numbers) for block, numbers in self._by_block(ascending))
        return np.concatenate([ascending[:0], *parts])

    def subset(
        self, keep: NDArray[np.bool_] | NDArray[np.int64], shown: DeflineTest | None = None
    ) -> "SequenceDatabase":
        """Make a database of the sequences that `keep` flags or lists, in their present order but numbered anew.

        Of a sequence's several deflines, those that fail `shown` are left out.
        """
        ordinals = np.flatnonzero(keep) if keep.dtype == bool else np.unique(keep).astype(np.int64)
        if len(ordinals) and not 0 <= ordinals[0] <= ordinals[-1] < self.size:
            raise IndexError(f"not all of these sequences are among the {self.size}")
        return self.narrowed(self._by_block(ordinals), shown)

    def narrowed(
        self, choices: Iterable[tuple[Block, NDArray[np.int64]]], shown: DeflineTest | None = None
    ) -> "SequenceDatabase":
        """Make a `subset` from blocks, each given with the ascending numbers of the sequences that it keeps."""
        parts: list[Part] = []
        digest = xxhash.xxh3_128()
        for block, numbers in choices:
            if len(numbers):
                digest.update((numbers + block.first).data)
                part = measured_part(block.source, block.in_source(numbers), both(block.shown, shown))
                parts[-1:] = _joined(parts[-1], part) if parts else [part]
                block.source.release()
        return self._of_parts(parts, digest.digest())

    def _of_parts(self, parts: list[Part], digest: bytes) -> "SequenceDatabase":
        blocks, places = blocks_of(parts), {source: place for place, source in enumerate(self.sources)}
        portable = [(places[part.source], part.numbers, part.extent) for part in parts]
        return dataclasses.replace(
            self,
            blocks=blocks,
            family_blocks=[],
            residues=sum(block.residues for block in blocks),
            longest=max((block.longest for block in blocks), default=0),
            take_fingerprint=partial(_subset_fingerprint, self.take_fingerprint, digest),
            stem=None,
            is_subset=True,
            origins=self.origins
            or dict(zip(self.sources, accumulate((one.size for one in self.sources), initial=0), strict=False)),
            reopen=self.reopen and partial(_reopen_subset, self.reopen, portable, digest),
        )

    def split(self, most_letters: int) -> "SequenceDatabase":
        """Cut the database into blocks of at most `most_letters`, sentinels included, or of one sequence or family."""
        if most_letters < 1:
            raise OptionError(f"a block cannot hold {most_letters} letters; allow at least 1")
        most = most_letters - (0 if self.molecule == DNA else 2 * PADDING)
        blocks, family_blocks = (
            blocks_of((part for block in whole for part in _cut(block.part, most)), word_orders=False)
            for whole in (self.blocks, self.family_blocks)
        )
        return dataclasses.replace(self, blocks=blocks, family_blocks=family_blocks)

    def verify(self) -> None:
        """Check every checksum, and all that must be consistent; raise DatabaseError at the first fault."""
        for source in dict.fromkeys(block.source for block in (*self.family_blocks, *self.blocks)):
            source.verify()
            source.release()

    def _locate(self, ordinal: int) -> tuple[Block, int]:
        if not 0 <= ordinal < self.size:
            raise IndexError(f"no sequence {ordinal} among {self.size}")
        block = self.blocks[bisect.bisect_right(self._firsts, ordinal) - 1]
        return block, ordinal - block.first

    def _by_block(self, ascending: NDArray[np.int64]) -> Iterator[tuple[Block, NDArray[np.int64]]]:
        bounds = np.searchsorted(ascending, [*self._firsts, self.size])
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            block = self.blocks[number]
            yield block, ascending[bounds[number] : bounds[number + 1]] - block.first


def measured_part(source: Source, numbers: NDArray[np.int64], shown: DeflineTest | None) -> Part:
    return Part(source, compact(numbers), shown, extent_of(source.lengths(numbers)))


def _joined(first: Part, second: Part) -> list[Part]:
    """Join two measured parts if they are small and of one source: a block has a cost however little it holds."""
    assert first.extent and second.extent
    extent = Extent(first.extent.residues + second.extent.residues, max(first.extent.longest, second.extent.longest))
    if first.source is not second.source or extent.residues > _SMALL_BLOCK:
        return [first, second]
    numbers = np.concatenate([as_array(first.numbers), as_array(second.numbers)])
    return [first._replace(numbers=compact(numbers), extent=extent)]


def _cut(part: Part, most: int) -> list[Part]:
    source, numbers, shown, extent = part
    sentinels = 0 if source.molecule == DNA else 1
    if extent and extent.residues + sentinels * len(numbers) <= most:
        return [part]
    if isinstance(numbers, range):
        parts = [Part(source, span, shown) for span in source.spans(numbers, most)]
    else:
        numbers = as_array(numbers)
        groups = spans(starts_of(source.lengths(numbers) + sentinels), most)
        parts = [measured_part(source, numbers[group.start : group.stop], shown) for group in groups]
    source.release()
    return parts


def blocks_of(parts: Iterable[Part], *, word_orders: bool = True) -> list[Block]:
    blocks, first = [], 0
    for part in parts:
        blocks.append(Block(part, first, word_orders))
        first += len(part.numbers)
    return blocks


def concatenate(databases: Sequence[SequenceDatabase]) -> SequenceDatabase:
    """Join several databases of one molecule into one."""
    is_stated = any(any(one.alias_totals.stated) for one in databases)
    by_family = (block.part for one in databases for block in one.family_blocks or one.blocks)
    return SequenceDatabase(
        blocks_of(block.part for one in databases for block in one.blocks),
        databases[0].molecule,
        "; ".join(one.title for one in databases),
        residues=sum(one.residues for one in databases),
        longest=max(one.longest for one in databases),
        take_fingerprint=lambda: fingerprint_of([one.fingerprint.encode() for one in databases]),
        format=", ".join(dict.fromkeys(one.format for one in databases)),
        date=next((one.date for one in databases if one.date), None),
        files=tuple(file for one in databases for file in one.files),
        family_blocks=blocks_of(by_family) if any(one.family_blocks for one in databases) else [],
        taxa=next((one.taxa for one in databases if one.taxa), None),
        watch=Watch(*(one.watch for one in databases)),
        alias_totals=AliasTotals(
            added(one.reported for one in databases if is_stated),
            added(one.alias_totals.for_statistics for one in databases),
        ),
    )


def fingerprint_of(pieces: Iterable[bytes | memoryview]) -> str:
    return xxhash.xxh3_128_hexdigest(b"".join(map(xxhash.xxh3_128_digest, pieces)))


def samples_of(size: int, read: Callable[[int, int], bytes]) -> Iterator[bytes]:
    """Yield the length and samples of a file that is too large to hash. `read` takes a start and a count."""
    yield str(size).encode()
    for start in range(0, size, max(size // _SAMPLES, _SAMPLE_BYTES)):
        yield read(start, _SAMPLE_BYTES)


def _subset_fingerprint(of_whole: Callable[[], str], ordinals_digest: bytes) -> str:
    return xxhash.xxh3_128_hexdigest(xxhash.xxh3_128_digest(of_whole().encode()) + ordinals_digest)


def _reopen_subset(
    reopen: Callable[[], SequenceDatabase], parts: list[tuple[int, Numbers, Extent | None]], digest: bytes
) -> SequenceDatabase:
    whole = reopen()
    if any(place >= len(whole.sources) for place, _, _ in parts):
        return whole  # the files hold another database, as its fingerprint will show
    return whole._of_parts(
        [Part(whole.sources[place], numbers, None, extent) for place, numbers, extent in parts], digest
    )


def lower_case_runs(block: Block) -> Iterator[NDArray[np.int64]]:
    """Yield each sequence's `Record.lower_case`."""
    starts, ends = block.mask(LOWER_CASE)
    places = block.source.places(block.source.lengths(block.numbers))
    bounds = starts.searchsorted(places)
    for number in range(block.size):
        own = slice(bounds[number], bounds[number + 1])
        yield np.column_stack([starts[own], ends[own]]).astype(np.int64) - places[number]
