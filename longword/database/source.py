"""What blocks are made from: sequences that lie together in a file, in our format, BLAST's or DIAMOND's."""

import contextlib
import mmap
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import Defline
from longword.database.families import EVERY_POSITION, Bits, Families
from longword.database.runs import Runs, starts_of
from longword.database.strings import Strings, strings_of
from longword.database.two_bit import TwoBit
from longword.database.word_order import WordOrder
from longword.files.watching import Watch
from longword.sequences.alphabet import PADDING
from longword.sequences.packed import Packed
from longword.sequences.programs import DNA

IdKind = Literal["accession_version", "seqid", "accession"]
_GROUP = 4096  # bits
_FEW = 64  # so few cost less as an array, whatever their spread


class Bitmap:
    """Ascending numbers, as a bit for each from the first to the last."""

    def __init__(self, ascending: NDArray[np.int64]) -> None:
        self._origin, self._size = int(ascending[0]), len(ascending)
        flags = np.zeros(int(ascending[-1]) - self._origin + 1, bool)
        flags[ascending - self._origin] = True
        self._bits = np.packbits(flags)
        self._before = ascending.searchsorted(self._origin + np.arange(0, len(flags), _GROUP))  # each group

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> int:
        group = int(self._before.searchsorted(index, "right")) - 1
        flags = np.unpackbits(self._bits[group * _GROUP // 8 :][: _GROUP // 8]).view(bool)
        return self._origin + group * _GROUP + int(flags.nonzero()[0][index - self._before[group]])

    def array(self) -> NDArray[np.int64]:
        return self._origin + np.flatnonzero(np.unpackbits(self._bits).view(bool))


# Which of a source's sequences a block has, ascending. It never costs much more than a bit for each of the source's.
Numbers = range | NDArray[np.int64] | Bitmap


def compact(ascending: NDArray[np.int64]) -> Numbers:
    """Hold ascending numbers, at least one, as a range, a bitmap or an array, whichever is smallest."""
    spread = range(int(ascending[0]), int(ascending[-1]) + 1)
    if len(spread) == len(ascending):
        return spread
    return Bitmap(ascending) if len(ascending) > max(len(spread) // 64, _FEW) else ascending.copy()


def as_array(numbers: Numbers) -> NDArray[np.int64]:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop)
    return numbers.array() if isinstance(numbers, Bitmap) else numbers


def take(numbers: Numbers, indexes: NDArray[np.int64]) -> NDArray[np.int64]:
    if isinstance(numbers, range):
        return indexes + numbers.start
    if isinstance(numbers, Bitmap) and len(indexes) < len(numbers) // _GROUP:
        return np.array([numbers[index] for index in indexes.tolist()], np.int64)
    return as_array(numbers)[indexes]


class Extent(NamedTuple):
    """The total length of some sequences, and the length of the longest."""

    residues: int
    longest: int


def extent_of(lengths: NDArray[np.int64]) -> Extent:
    return Extent(int(lengths.sum()), int(lengths.max(initial=0)))


class Storage(NamedTuple):
    """The bytes of a whole file, the mapping behind them if there is one, and a name for messages."""

    data: NDArray[np.uint8]
    mapping: mmap.mmap | None
    name: str

    def release(self, start: int = 0, end: int | None = None) -> None:
        """Give pages back. Arrays stay valid: the pages return when they are read."""
        self._advise("MADV_DONTNEED", start, len(self.data) if end is None else end)

    def prefer_huge_pages(self, start: int, end: int) -> None:
        """Have what is not yet cached read into huge pages, which are far quicker to map and to read at random."""
        self._advise("MADV_HUGEPAGE", start, end)

    def _advise(self, advice: str, start: int, end: int) -> None:
        start = start // mmap.PAGESIZE * mmap.PAGESIZE
        if self.mapping is not None and start < end and hasattr(mmap, advice):
            with contextlib.suppress(OSError):  # locked pages and some systems refuse, which changes no result
                self.mapping.madvise(getattr(mmap, advice), start, end - start)


def map_file(file: IO[bytes], name: str, watch: Watch) -> Storage:
    if (mapping := watch.map(file, name)) is None:
        return Storage(np.empty(0, np.uint8), None, name)
    return Storage(np.frombuffer(mapping, np.uint8), mapping, name)


def first_ids(deflines_of: Callable[[int], tuple[Defline, ...]], numbers: NDArray[np.int64], kind: IdKind) -> Strings:
    """Gather one kind of id from each sequence's first defline, decoding a repeated sequence only once."""
    distinct, places = np.unique(numbers, return_inverse=True)
    return strings_of(getattr(deflines_of(number)[0], kind) for number in distinct.tolist()).select(places)


class Source(ABC):
    """Sequences numbered from 0 that lie together: a block of a `.lwdb` file, a BLAST volume or a `.dmnd` file.

    Arrays come back C-contiguous, aligned and read-only. Damage raises DatabaseError.
    """

    molecule: str
    size: int
    residues: int
    longest: int
    may_merge: bool  # whether a sequence can have several deflines

    @abstractmethod
    def lengths(self, numbers: Numbers) -> NDArray[np.int64]: ...

    @abstractmethod
    def length(self, number: int) -> int: ...

    @abstractmethod
    def spans(self, numbers: range, most: int) -> Iterator[range]:
        """Cut `numbers` into groups of at most `most` letters, or of one sequence, reading little of the file.

        A protein's sentinel counts as a letter.
        """

    @abstractmethod
    def rough_residues(self, numbers: range) -> int:
        """Estimate the total length of these sequences for planning, reading next to nothing."""

    @abstractmethod
    def letters(self, number: int, start: int, end: int) -> NDArray[np.uint8]:
        """Read one sequence's codes of amino acids or bases, where `0 <= start <= end <= length(number)`."""

    @abstractmethod
    def proteins(self, numbers: Numbers) -> Packed: ...

    def two_bit(self, numbers: Numbers) -> TwoBit:
        raise NotImplementedError("only a format that can hold DNA is asked")

    @property
    def masks(self) -> tuple[str, ...]:
        return ()

    def mask(self, name: str, numbers: Numbers) -> Runs:
        """Read a mask's runs, in the positions of `proteins(numbers)` or `two_bit(numbers)`."""
        raise NotImplementedError("only a source that has `masks` is asked")

    @abstractmethod
    def deflines(self, number: int) -> tuple[Defline, ...]: ...

    @abstractmethod
    def taxids(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        """Yield arrays of sequence numbers and of taxids, with a row for each of every defline's `taxids`.

        A sequence's rows are all in one piece. A sequence without taxids may be left out.
        """

    @abstractmethod
    def search_ids(self, words: Collection[str]) -> NDArray[np.int64]:
        """Find the sequences that have one of these words in an id, and perhaps a few others."""

    @abstractmethod
    def verify(self) -> None: ...

    @abstractmethod
    def release(self) -> None: ...

    def indexed_taxa(self, taxids: NDArray[np.int32], wholly: bool, shared: dict[str, Any]) -> NDArray[np.bool_] | None:
        """Flag the sequences that have one of these ascending taxids and, if `wholly`, no other.

        Return None without a taxid index. Sources that have the same index leave its answer in `shared` for each other.
        """
        return None

    def mapped_bases(self, margin: int) -> TwoBit | None:
        """Return all of `two_bit` in place, if the file allows, with `margin` arbitrary bytes at each end of its bits.

        Those are unchecked until `verify_bases`.
        """
        return None

    def verify_bases(self) -> None:
        return None

    def places(self, lengths: NDArray[np.int64]) -> NDArray[np.int64]:
        """Compute where sequences of these lengths start in the arrays of `proteins` or `two_bit`."""
        return starts_of(lengths) if self.molecule == DNA else starts_of(lengths + 1, PADDING)

    def title(self, number: int) -> str:
        return self.deflines(number)[0].title

    def ids(self, numbers: NDArray[np.int64], kind: IdKind) -> Strings:
        return first_ids(self.deflines, numbers, kind)

    def is_rna(self, number: int) -> bool:
        return False

    def low_complexity(self, numbers: Numbers) -> NDArray[np.uint8] | None:
        """Read the SEG mask of `proteins(numbers)`, or return None if it is not stored."""
        return None

    def word_pattern(self) -> str | None:
        """Return the spaced pattern of the stored word order, or None if there is no order."""
        return None

    def word_order(self) -> WordOrder | None:
        """Read the stored word order, if any: that of the proteins, for use with `families`, or of DNA's `frames`."""
        return None

    def frames(self) -> Packed | None:
        """Read the `six_frames` of all the sequences, which DNA has stored if it has a word order."""
        return None

    def families(self, numbers: Numbers) -> Families | None:
        """Read the families of `proteins(numbers)`, or return None if each protein stands alone."""
        return None

    def seeded(self, numbers: Numbers) -> Bits:
        """Read which positions of `proteins(numbers)` need seeds, if hits are carried through the `families`."""
        return EVERY_POSITION

    def ordinal_shifts(self, numbers: Numbers) -> NDArray[np.int32] | None:
        """Read how much later than here each sequence comes in the input, or return None if the order is the same."""
        return None

    def verify_word_order(self, resident: bool) -> None:  # noqa: B027
        """Verify the word order's checksums. Unless `resident`, leave none of its pages in memory."""

    def release_word_order(self) -> None:  # noqa: B027
        """Give back the word order's pages, and no others."""
