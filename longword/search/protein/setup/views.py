"""Queries and subjects as the stages see them: packed protein letters, which for DNA are its translated frames."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.block import Block
from longword.database.database import SequenceDatabase
from longword.database.families import EVERY_POSITION, Bits, Families
from longword.database.runs import Runs, starts_of
from longword.database.word_order import WordOrder, are_as_stored
from longword.extension.protein.keys import QUERY_AND_OFFSET_BITS
from longword.kernels.buffers import frozen
from longword.options import Settings
from longword.options.presets import stored_pattern
from longword.search.family_rules import uses_families
from longword.search.masks import lower_case_runs
from longword.search.protein.setup.parameters import Parameters
from longword.search.runner import Resources
from longword.sequences.alphabet import SENTINEL, UNKNOWN, Letters
from longword.sequences.bases import ANY_BASE
from longword.sequences.packed import Packed, Record, pack

QUERY_LETTERS = 5 << 20  # in a view, unless one strand has more; the six frames of a whole batch fit
SUBJECT_LETTERS = 140_000_000  # a whole block of DNA, as a rule: each view walks the lookup table again
FRAMES = 3  # of a strand. They are neighbours in a view, because sum statistics link their HSPs.

LatestOrder = dict[tuple[str, bool, range, int], WordOrder]  # one at most: by pattern, whether apart, span and letters


@dataclass(frozen=True)
class View:
    sequences: Packed
    owners: NDArray[np.int64]  # for each sequence, the number of the query or the ordinal of the subject
    owner_lengths: NDArray[np.int64]  # in the owner's own letters
    frames: NDArray[np.int8] | None = None  # None for proteins
    unmasked: Letters | None = None  # if `sequences` are masked
    block: Block | None = None  # if `sequences` are a block's own, or its stored frames
    word_orders: LatestOrder = field(default_factory=dict)
    second_orders: LatestOrder = field(default_factory=dict)  # for short queries, if there is room beside the first
    short_orders: LatestOrder = field(default_factory=dict)  # of broken words, short subjects, or a small part
    seeded: Letters | None = None  # under a soft mask: the letters, with a sentinel wherever no seed may lie
    known_segments: list[NDArray[np.void]] | None = None  # of each profile, if they are only aligned again
    sorting: Lock = field(default_factory=Lock)  # batches that run at once share the orders
    uses_families: bool = False  # those of `block`, in which only some positions are seeded

    @property
    def seeded_letters(self) -> Letters:
        return self.sequences.letters if self.seeded is None else self.seeded

    @property
    def seeded_sequences(self) -> Packed:
        return Packed(self.seeded_letters, self.sequences.starts)

    def stored_order(self, pattern: str) -> WordOrder | None:
        """Return the stored order, if it has every position that needs a seed, and serves this pattern."""
        if self.block is None or self.seeded is not None or self.unmasked is not None:
            return None
        has_all = self.uses_families or self.block.families is None
        return self.block.word_order if has_all and self.block.word_pattern == stored_pattern(pattern) else None

    @property
    def families(self) -> Families | None:
        return self.block.families if self.block and self.uses_families else None

    @property
    def seeded_positions(self) -> Bits:
        return self.block.seeded if self.block and self.uses_families else EVERY_POSITION

    @property
    def has_ties(self) -> bool:
        """Whether hits must be carried to members that differ from their parents. Otherwise all are copies."""
        return len(self.seeded_positions) > 0

    @property
    def unmasked_letters(self) -> Letters:
        return self.sequences.letters if self.unmasked is None else self.unmasked


class Comparison(NamedTuple):
    """One view of queries against one view of subjects: the work of one run through the stages."""

    parameters: Parameters
    database: SequenceDatabase
    queries: View
    subjects: View
    records: Sequence[Record]  # these two are of the whole batch
    query_lengths: list[int]
    fits: NDArray[np.float64]  # for the view's queries, from `EvalueFitter.fit`
    resources: Resources


def query_views(records: Sequence[Record], settings: Settings) -> list[View]:
    queries, limits = list(map(attrgetter("letters"), records)), (QUERY_LETTERS, QUERY_AND_OFFSET_BITS)
    lengths = np.fromiter(map(len, queries), np.int64, len(queries))
    if settings.program.translates_query:
        views = list(_translated(np.concatenate(queries), starts_of(lengths), 0, settings, limits))
    else:
        profiles = (record.pssm for record in records if record.pssm)
        known = [pssm.known_segments for pssm in profiles if pssm.known_segments is not None]
        views = [
            View(
                pack(queries[first:last]),
                np.arange(first, last),
                lengths[first:last],
                known_segments=known[first:last] or None,
            )
            for first, last in _spans(lengths, 1, *limits)
        ]
    return [_masked(view, records, settings) for view in views] if settings.seg or settings.lcase_masking else views


def subject_views(block: Block, settings: Settings, mask: str | None) -> Iterator[View]:
    """Yield a block's subjects as amino acids, under `mask`, which is one of the database's."""
    runs = block.mask(mask) if mask and len(block.mask(mask).starts) else None
    is_hard = bool(settings.db_hard_mask) or settings.preset.exhaustive  # which has no seeds to keep out
    if not settings.program.translates_subject:
        letters, owners = block.sequences.letters, block.ordinals()
        view = View(block.sequences, owners, block.sequences.lengths, block=block)
        if runs:
            masked = _filled(letters, runs, SENTINEL) != letters
            if not is_hard:  # as in BLAST+, a seed may take in a run's last letter
                masked[:-1] &= masked[1:]
            yield _with_mask(view, masked, is_hard)
        else:
            yield replace(view, uses_families=uses_families(block, settings))
        return

    if not runs and are_as_stored(settings.genetic_code, settings.strands) and block.frames:
        view = _frame_view(block.frames, block.lengths.repeat(len(settings.strands)), block.first, 0, settings)
        yield replace(view, block=block)
        return

    bases, starts = block.bases()

    def translated(codes: Letters) -> Iterator[View]:
        return _translated(codes, starts, block.first, settings, (SUBJECT_LETTERS, 64))

    if not runs:
        yield from translated(bases)
        return
    for view, of_n in zip(translated(bases), translated(_filled(bases, runs, ANY_BASE)), strict=True):
        yield _with_mask(view, of_n.sequences.letters != view.sequences.letters, is_hard)


def _filled(letters: Letters, runs: Runs, letter: int) -> Letters:
    steps = np.zeros(len(letters) + 1, np.int8)
    steps[runs.starts] += 1
    steps[runs.ends] -= 1
    return np.where(np.cumsum(steps, out=steps)[:-1], np.uint8(letter), letters)


def _spans(
    lengths: NDArray[np.int64], sequences_each: int, most_letters: int, most_bits: int
) -> Iterator[tuple[int, int]]:
    """Split items into runs. The number of a run's sequences and its longest length must fit `most_bits` together."""
    starts, first = starts_of(lengths + sequences_each), 0
    while first < len(lengths):
        own = lengths[first : starts.searchsorted(starts[first] + most_letters + sequences_each, "right") - 1]
        bits = np.frexp(np.arange(1, len(own) + 1) * sequences_each)[1] + np.frexp(np.maximum.accumulate(own))[1]
        last = first + max(int(bits.searchsorted(most_bits, "right")), 1)
        yield first, last
        first = last


def _translated(
    bases: Letters, starts: NDArray[np.integer], first_owner: int, settings: Settings, limits: tuple[int, int]
) -> Iterator[View]:
    """Translate the DNA sequences that lie end to end in `bases`. `limits` are the most letters and bits of a view."""
    from longword.sequences.translation import strands_in, translate_strands

    strands = strands_in(starts, settings.strands)
    for first, last in _spans(strands[:, 1], FRAMES, *limits):
        sequences = translate_strands(bases, strands[first:last], settings.genetic_code)
        yield _frame_view(sequences, strands[first:last, 1], first_owner, first, settings)


def _frame_view(
    sequences: Packed, lengths: NDArray[np.int64], first_owner: int, first: int, settings: Settings
) -> View:
    """Make a view of frames. `lengths` are those of its strands, which start at `first` among the owners' strands."""
    owners, places = np.divmod(first + np.arange(len(lengths)), len(settings.strands))
    frames = np.outer(np.array(settings.strands)[places], np.arange(1, FRAMES + 1)).astype(np.int8)
    return View(sequences, first_owner + owners.repeat(FRAMES), lengths.repeat(FRAMES), frames.ravel())


def _masked(view: View, queries: Sequence[Record], settings: Settings) -> View:
    letters, starts = view.sequences
    masked = np.zeros(len(letters), np.uint8)
    if settings.seg is not None:
        from longword.sequences.seg import SegParameters, low_complexity_bits

        bits = low_complexity_bits(view.sequences, SegParameters(*settings.seg))
        masked = np.unpackbits(bits, count=len(letters), bitorder="little")
    if settings.lcase_masking:
        for number, owner in enumerate(view.owners.tolist()):
            sequence = masked[starts[number] : starts[number + 1] - 1]
            for start, end in lower_case_runs(queries[owner], 0 if view.frames is None else int(view.frames[number])):
                sequence[start:end] = 1
    return _with_mask(view, masked, not settings.soft_masking)


def _with_mask(view: View, masked: NDArray[np.uint8 | np.bool_], is_hard: bool) -> View:
    letters, starts = view.sequences
    if not is_hard:
        return replace(view, seeded=frozen(np.where(masked, np.uint8(SENTINEL), letters)))
    return replace(
        view, sequences=Packed(frozen(np.where(masked, np.uint8(UNKNOWN), letters)), starts), unmasked=letters
    )
