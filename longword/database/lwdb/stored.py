"""One block of a `.lwdb` file as a source. The whole block is read in place, and a part of it is copied."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import Defline, decode_deflines, plain_defline
from longword.database.families import Bits, Families, families_of_copies
from longword.database.lwdb import layout
from longword.database.lwdb.sections import Sections
from longword.database.runs import Runs, gather_runs, spans_by
from longword.database.source import IdKind, Numbers, Source, as_array
from longword.database.strings import Strings
from longword.database.two_bit import TwoBit, is_consistent, unpack_bases
from longword.database.word_order import WordOrder, six_frame_starts
from longword.kernels.buffers import frozen
from longword.sequences.alphabet import PADDING, SENTINEL
from longword.sequences.packed import NEXT_TITLE, Packed
from longword.sequences.programs import DNA


def _is_padded(letters: NDArray[np.uint8]) -> bool:
    return bool((letters[:PADDING] == SENTINEL).all() and (letters[-PADDING - 1 :] == SENTINEL).all())


class StoredBlock(Source):
    def __init__(self, sections: Sections, molecule: str, summary: tuple[int, int, int]) -> None:
        self.molecule, self._sections = molecule, sections
        self.size, self.residues, self.longest = summary
        self.may_merge = "deflines" in sections
        self._sentinels = 0 if molecule == DNA else 1  # after each sequence
        self._starts_name = "base_starts" if molecule == DNA else "starts"
        self._masks: dict[str, Runs] = {}

    def lengths(self, numbers: Numbers) -> NDArray[np.int64]:
        numbers = as_array(numbers)
        return self._starts[numbers + 1] - self._starts[numbers] - self._sentinels

    def length(self, number: int) -> int:
        return int(self._starts[number + 1] - self._starts[number]) - self._sentinels

    def spans(self, numbers: range, most: int) -> Iterator[range]:
        return spans_by(self._unchecked_starts.item, numbers, most)

    def rough_residues(self, numbers: range) -> int:
        starts = self._unchecked_starts
        letters = starts.item(numbers.stop) - starts.item(numbers.start) - self._sentinels * len(numbers)
        self._sections.release(self._starts_name)
        return min(max(letters, 0), self.residues)

    def letters(self, number: int, start: int, end: int) -> NDArray[np.uint8]:
        origin = int(self._starts[number])
        if self.molecule == DNA:
            return unpack_bases(self._two_bit, origin + start, origin + end)
        return self._letters[origin + start : origin + end]

    def proteins(self, numbers: Numbers) -> Packed:
        if len(numbers) == self.size:
            self._sections.prefer_huge_pages("letters")
            self._sections.checked("letters", resident=True)
            return Packed(self._letters, self._starts)
        from longword.database.gather import gather_proteins

        return gather_proteins(self._letters, *self._stretches(numbers))

    def low_complexity(self, numbers: Numbers) -> Bits:
        return self._letter_bits("low_complexity", numbers, resident=len(numbers) == self.size)

    def _letter_bits(self, name: str, numbers: Numbers, *, resident: bool) -> Bits:
        bits = self._whole_bits(name, resident=resident)
        if len(numbers) == self.size:
            return bits
        from longword.database.gather import gather_letter_bits

        return gather_letter_bits(bits, *self._stretches(numbers))

    def _whole_bits(self, name: str, *, resident: bool) -> Bits:
        bits = self._sections.checked(name, resident=resident)
        if len(bits) < (len(self._sections.unchecked("letters")) + 7) // 8 + 8:
            raise self._sections.damaged(name, "is too short")
        return bits

    def word_pattern(self) -> str | None:
        return layout.WORD_ORDERS[names] if (names := self._word_sections()) else None

    def word_order(self) -> WordOrder | None:
        if not (names := self._word_sections()):
            return None
        for name in names:
            self._sections.prefer_huge_pages(name)
        order = WordOrder(*map(self._sections.unchecked, names))
        if len(order.word_starts) != layout.WORDS + 1:
            raise self._sections.damaged(names[0], "has the wrong length")
        return order

    def frames(self, resident: bool = True) -> Packed | None:
        if self._word_sections() != layout.FRAME_ORDER:
            return None
        self._sections.prefer_huge_pages("frames")
        letters, starts = self._sections.checked("frames", resident=resident), six_frame_starts(np.diff(self._starts))
        if len(letters) != starts[-1] + PADDING or not _is_padded(letters):
            raise self._sections.damaged("frames", "is inconsistent")
        return Packed(letters, frozen(starts))

    def families(self, numbers: Numbers) -> Families | None:
        """Read the copies of a whole block. A part does without them, which changes no hit."""
        if self._word_sections() != layout.ORDER_WITHOUT_COPIES or len(numbers) < self.size:
            return None
        if (families := families_of_copies(self._sections.checked("copies"), self._starts)) is None:
            raise self._sections.damaged("copies", "is inconsistent")
        return families

    def verify_word_order(self, resident: bool) -> None:
        for name in self._word_sections():
            self._sections.checked(name, resident=resident)

    def release_word_order(self) -> None:
        for name in self._word_sections():
            self._sections.release(name)

    def _word_sections(self) -> tuple[str, str] | tuple[()]:
        return next((names for names in layout.WORD_ORDERS if names[0] in self._sections), ())

    def two_bit(self, numbers: Numbers) -> TwoBit:
        whole = self._two_bit
        if len(numbers) == self.size:
            return whole
        from longword.database.gather import gather_bits

        origins, lengths = self._stretches(numbers)
        runs, chosen = gather_runs(Runs(whole.run_starts, whole.run_ends), origins, lengths, self.places(lengths))
        return TwoBit(frozen(gather_bits(whole.bits, origins, lengths)), *runs, frozen(whole.run_codes[chosen]))

    def mapped_bases(self, margin: int) -> TwoBit | None:
        name, *others = layout.TWO_BIT_TYPES
        if (bits := self._sections.with_margins(name, margin)) is None:
            return None
        self._sections.prefer_huge_pages(name)
        packed = self._consistent(TwoBit(bits[margin:-margin], *map(self._sections.checked, others)))
        return packed._replace(bits=bits)

    def verify_bases(self) -> None:
        self._sections.checked(next(iter(layout.TWO_BIT_TYPES)), resident=True)

    @cached_property
    def masks(self) -> tuple[str, ...]:
        return tuple(found[1] for name in self._sections.names() if (found := layout.MASK_STARTS.fullmatch(name)))

    def mask(self, name: str, numbers: Numbers) -> Runs:
        if name not in self._masks:
            names = layout.mask_sections(name)
            runs = Runs(*map(self._sections.checked, names))
            if not runs.are_within(int(self._starts[-1])):
                raise self._sections.damaged(names[0], "is inconsistent")
            self._masks[name] = runs
        if len(numbers) == self.size:
            return self._masks[name]
        origins, lengths = self._stretches(numbers)
        return gather_runs(self._masks[name], origins, lengths, self.places(lengths))[0]

    def title(self, number: int) -> str:
        return self._titles.string(number)

    def deflines(self, number: int) -> tuple[Defline, ...]:
        if self._deflines is not None and (text := self._deflines.string(number)):
            try:
                return decode_deflines(text, "" if self._leaves is None else self._leaves.string(number))
            except ValueError:
                raise self._sections.damaged("deflines", "is malformed") from None
        owners, taxids = self._taxids
        place = int(owners.searchsorted(np.int32(number)))
        has_taxid = place < len(owners) and owners[place] == number
        return (plain_defline(self.title(number), int(taxids[place]) if has_taxid else 0),)

    def ids(self, numbers: NDArray[np.int64], kind: IdKind) -> Strings:
        if kind == "accession_version" or "deflines" not in self._sections:
            ids = self._ids.select(numbers)
            if ord(NEXT_TITLE) not in ids.text:  # up to 0.2.0, a stored id could run past it
                return ids
        return super().ids(numbers, kind)

    def is_rna(self, number: int) -> bool:
        return self._rna is not None and bool(self._rna[number])

    def taxids(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        yield self._taxids

    def search_ids(self, words: Collection[str]) -> NDArray[np.int64]:
        from longword.database.id_search import strings_with_words

        found = strings_with_words(self._ids, words)
        return found if self._deflines is None else np.union1d(found, strings_with_words(self._deflines, words))

    def count_runs(self, mask: str | None) -> int:
        """Count the runs of ambiguous bases and of a mask, without reading them."""
        names = ["ambiguity_starts", *layout.mask_sections(mask or "")[:1]]
        return sum(len(self._sections.unchecked(name)) for name in names if name in self._sections)

    def provenance(self) -> bytes:
        """Read the provenance section, which only a file's last block can have; empty if there is none."""
        return self._sections.checked("provenance").tobytes() if "provenance" in self._sections else b""

    def verify(self) -> None:
        self._sections.verify()
        everything = range(self.size)
        _ = self._starts, self._ids, self._titles, self._deflines, self._leaves, self._taxids, self._rna
        _ = [self.mask(name, everything) for name in self.masks]
        if self.molecule == DNA:
            _ = self._two_bit, self.frames(resident=False), self.word_order()
        else:
            self._verify_letters()

    def _verify_letters(self) -> None:
        _ = self._letters, self.low_complexity(range(self.size)), self.word_order(), self.families(range(self.size))

    def release(self) -> None:
        self._sections.release()

    def _stretches(self, numbers: Numbers) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return self._starts[as_array(numbers)], self.lengths(numbers)

    @cached_property
    def _unchecked_starts(self) -> NDArray[np.int64]:
        """The sequences' starts, for planning. Damage makes only a poor plan, and is found when the block is used."""
        starts = self._sections.unchecked(self._starts_name)
        return starts if len(starts) == self.size + 1 else self._starts

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        name, origin = self._starts_name, 0 if self.molecule == DNA else PADDING
        starts = self._sections.checked(name)
        lengths = np.diff(starts) - self._sentinels
        if not (
            len(lengths) == self.size > 0
            and lengths.min() >= 0
            and lengths.max() == self.longest
            and lengths.sum() == self.residues
            and starts[0] == origin
            and ("letters" not in self._sections or len(self._sections.unchecked("letters")) == starts[-1] + PADDING)
        ):
            raise self._sections.damaged(name, "is inconsistent")
        return starts

    @cached_property
    def _letters(self) -> NDArray[np.uint8]:
        letters = self._sections.checked("letters")
        if not _is_padded(letters):
            raise self._sections.damaged("letters", "is inconsistent")
        return letters

    @cached_property
    def _two_bit(self) -> TwoBit:
        return self._consistent(TwoBit(*map(self._sections.checked, layout.TWO_BIT_TYPES)))

    def _consistent(self, packed: TwoBit) -> TwoBit:
        if not is_consistent(packed, self.residues):
            raise self._sections.damaged("bases", "is inconsistent")
        return packed

    @cached_property
    def _ids(self) -> Strings:
        return self._sections.strings("ids", "id_starts", self.size)

    @cached_property
    def _titles(self) -> Strings:
        return self._sections.strings("titles", "title_starts", self.size)

    @cached_property
    def _deflines(self) -> Strings | None:
        has_deflines = "deflines" in self._sections
        return self._sections.strings("deflines", "defline_starts", self.size) if has_deflines else None

    @cached_property
    def _leaves(self) -> Strings | None:
        has_leaves = "leaf_taxids" in self._sections
        return self._sections.strings("leaf_taxids", "leaf_taxid_starts", self.size) if has_leaves else None

    @cached_property
    def _taxids(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if "taxids" not in self._sections:
            return np.empty(0, np.int32), np.empty(0, np.int32)
        owners, taxids = self._sections.checked("taxid_owners"), self._sections.checked("taxids")
        if len(owners) != len(taxids) or (np.diff(owners, prepend=0, append=self.size - 1) < 0).any():
            raise self._sections.damaged("taxid_owners", "is inconsistent")
        return owners, taxids

    @cached_property
    def _rna(self) -> NDArray[np.uint8] | None:
        if "rna" not in self._sections:
            return None
        if len(flags := self._sections.checked("rna")) != self.size:
            raise self._sections.damaged("rna", "has the wrong length")
        return flags
