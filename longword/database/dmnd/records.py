"""The sequences of a `.dmnd` file, with their titles and taxids."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.database import fingerprint_of, samples_of
from longword.database.deflines import Defline, plain_defline
from longword.database.dmnd.layout import AMINO_ACIDS, DELIMITER, HEADER, RECORD, REST, Header, damaged
from longword.database.dmnd.taxid_lists import TaxidLists
from longword.database.lwdb.layout import BLOCK_SIZE, LONGEST_SEQUENCE
from longword.database.runs import spans_by
from longword.database.source import IdKind, Numbers, Source, Storage, as_array
from longword.database.strings import Strings, strings_of
from longword.kernels.buffers import frozen
from longword.sequences.alphabet import INVALID
from longword.sequences.packed import Packed, split_id
from longword.sequences.programs import PROTEIN

_GROUP = 1 << 10  # sequences between two running totals of letters
_CHECKED_AT_ONCE = 1 << 20  # a multiple of that
_FRAMING = 3  # a record's two delimiters, and the NUL after its title
_CODES = np.arange(256, dtype=np.uint8) & 0x7F  # the highest bit marks low complexity
_OUR_CODES = frozen(np.where(_CODES < AMINO_ACIDS, _CODES, np.uint8(INVALID)))


class DmndRecords(Source):
    molecule, may_merge = PROTEIN, False

    def __init__(self, storage: Storage, header: Header) -> None:
        self._storage, self._header, self.size, self.residues = storage, header, header.size, header.residues
        table = storage.data[header.table :][: RECORD.itemsize * (header.size + 1)].view(RECORD)
        self._positions, self._lengths = table["position"], table["length"][:-1]
        self._totals, self.longest = self._checked_totals()

    def _checked_totals(self) -> tuple[NDArray[np.int64], int]:
        """Check the table, and return the letters before each group of sequences, and the longest's length."""
        header, sums, longest = self._header, [np.zeros(1, np.int64)], 0
        is_sound = self._positions[0] == HEADER.size - REST + header.rest and self._positions[-1] == header.table
        for first in range(0, self.size, _CHECKED_AT_ONCE):
            positions = self._positions[first : first + _CHECKED_AT_ONCE + 1].clip(-1, header.table + 1)
            lengths = self._lengths[first : first + _CHECKED_AT_ONCE].astype(np.int64)
            is_sound &= (np.diff(positions) >= lengths + _FRAMING).all()
            sums.append(np.add.reduceat(lengths, np.arange(0, len(lengths), _GROUP)))
            longest = max(longest, int(lengths.max()))
            self.release()
        totals = np.concatenate(sums).cumsum()
        if not is_sound or totals[-1] != header.residues or longest > LONGEST_SEQUENCE:
            raise damaged(self._storage.name, "its table of sequences is inconsistent")
        return totals, longest

    def fingerprint(self) -> str:
        data = self._storage.data
        return fingerprint_of(samples_of(len(data), lambda start, count: data[start : start + count].tobytes()))

    def lengths(self, numbers: Numbers) -> NDArray[np.int64]:
        return self._lengths[as_array(numbers)].astype(np.int64)

    def length(self, number: int) -> int:
        return int(self._lengths[number])

    def spans(self, numbers: range, most: int) -> Iterator[range]:
        return spans_by(lambda number: self._letters_before(number) + number, numbers, most)

    def rough_residues(self, numbers: range) -> int:
        return self._letters_before(numbers.stop) - self._letters_before(numbers.start)

    def letters(self, number: int, start: int, end: int) -> NDArray[np.uint8]:
        origin = int(self._positions[number]) + 1
        return self._valid(frozen(_OUR_CODES.take(self._storage.data[origin + start : origin + end])))

    def proteins(self, numbers: Numbers) -> Packed:
        from longword.database.gather import gather_proteins

        data, origins, lengths = self._storage.data, self._positions[as_array(numbers)] + 1, self.lengths(numbers)
        packed = gather_proteins(data, origins, lengths, _OUR_CODES)
        if ((data[origins - 1] & data[origins + lengths]) != DELIMITER).any():
            raise damaged(self._storage.name, "a sequence is out of place")
        self.release()
        self._valid(packed.letters)
        return packed

    def title(self, number: int) -> str:
        start, end = self._positions[number : number + 2].tolist()
        return self._title_in(start + self.length(number), end)

    def deflines(self, number: int) -> tuple[Defline, ...]:
        first, *others = (self._taxid_lists and self._taxid_lists.of(number)) or [0]
        return (plain_defline(self.title(number), first)._replace(leaf_taxids=tuple(others)),)

    def ids(self, numbers: NDArray[np.int64], kind: IdKind) -> Strings:
        distinct, places = np.unique(numbers, return_inverse=True)
        starts, ends = self._positions[distinct] + self._lengths[distinct], self._positions[distinct + 1]
        titles = map(self._title_in, starts.tolist(), ends.tolist())
        return strings_of(split_id(title)[0] for title in titles).select(places)

    def taxids(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        return self._taxid_lists.pieces() if self._taxid_lists else iter(())

    def search_ids(self, words: Collection[str]) -> NDArray[np.int64]:
        """Search from each title to the next. The letters between them can only add a few sequences."""
        from longword.database.id_search import strings_with_words

        starts = np.append(self._positions[:-1] + self._lengths + 2, self._header.table)
        return strings_with_words(Strings(self._storage.data, starts), words)

    def verify(self) -> None:
        for span in self.spans(range(self.size), BLOCK_SIZE):
            self.proteins(span)
            self.ids(as_array(span), "seqid")
        for _ in self.taxids():
            pass

    def release(self) -> None:
        self._storage.release()

    @cached_property
    def _taxid_lists(self) -> TaxidLists | None:
        return TaxidLists(self._storage, self._header) if self._header.taxid_lists else None

    def _letters_before(self, number: int) -> int:
        return int(self._totals[number // _GROUP]) + int(self._lengths[number - number % _GROUP : number].sum())

    def _title_in(self, last_letter: int, end: int) -> str:
        title, nul, rest = self._storage.data.data[last_letter + 2 : end].tobytes().partition(b"\0")
        if rest or not nul:
            raise damaged(self._storage.name, "a title is out of place")
        return title.decode(errors="replace")

    def _valid(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if letters.max(initial=0) == INVALID:
            raise damaged(self._storage.name, "a letter is not an amino acid")
        return letters
