"""Choosing sequences by id or taxid."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.database.block import Block
from longword.database.database import SequenceDatabase
from longword.database.deflines import LARGEST_TAXID, SEPARATORS, Defline, parse_defline
from longword.database.seq_ids import best_id, parse_ids
from longword.database.source import Source, as_array

_SEPARATOR = re.compile(f"[{re.escape(SEPARATORS)}]")
_PATENT = re.compile("[A-Z]{2}([A-Z]*[0-9]+)_[0-9]+")  # country, number and sequence, which are stored apart
_DIGIT = re.compile("[0-9]")


def names_of(defline: Defline) -> list[str]:
    """List the names that a defline answers to, the most specific first. An unparsed one has its parsed names too."""
    parsed = defline if defline.is_parsed else parse_defline(defline.seqid)
    names = [defline.seqid, parsed.accession_version, parsed.accession, *parsed.other_ids]
    return [*names, f"gi|{parsed.gi}"] if parsed.gi else names


def name_for(identifier: str) -> str:
    """Turn an id, as a user writes it, into the form that `names_of` gives."""
    best = best_id(parse_ids(identifier))
    return best.text if best.kind == "gi" else best.accession_version


class IdFilter:
    """Keeps the sequences that have a listed id or, if `negative`, a defline without one."""

    def __init__(self, identifiers: Collection[str], *, negative: bool = False) -> None:
        self._names, self._negative = {name_for(identifier) for identifier in identifiers}, negative
        self.words = {word for identifier in identifiers for word in _telling_words(identifier)}

    def passes(self, defline: Defline) -> bool:
        return self._names.isdisjoint(names_of(defline)) == self._negative

    def flags(self, sources: Iterable[Source]) -> Iterator[NDArray[np.bool_]]:
        for source in sources:
            keep = np.full(source.size, self._negative)
            for number in source.search_ids(self.words).tolist():
                keep[number] = any(map(self.passes, source.deflines(number)))
            source.release()
            yield keep


class TaxidFilter:
    """Keeps the sequences that have a listed taxid or, if `negative`, another or none."""

    def __init__(self, taxids: Iterable[int], *, negative: bool = False) -> None:
        self._taxids, self._negative = set(taxids), negative
        self._ascending = np.array(sorted(taxid for taxid in self._taxids if 0 <= taxid <= LARGEST_TAXID), np.int32)

    def passes(self, defline: Defline) -> bool:
        return any((taxid in self._taxids) != self._negative for taxid in defline.taxids)

    def flags(self, sources: Iterable[Source]) -> Iterator[NDArray[np.bool_]]:
        shared: dict[str, Any] = {}
        for source in sources:
            matches = source.indexed_taxa(self._ascending, self._negative, shared)
            yield self._scan(source) if matches is None else matches != self._negative

    def _scan(self, source: Source) -> NDArray[np.bool_]:
        keep = np.full(source.size, (0 in self._taxids) != self._negative)
        for owners, taxids in source.taxids():
            keep[owners] = False
            keep[owners[np.isin(taxids, self._ascending, invert=self._negative)]] = True
        source.release()
        return keep


def filtered(database: SequenceDatabase, chosen: IdFilter | TaxidFilter) -> SequenceDatabase:
    def choices() -> Iterator[tuple[Block, NDArray[np.int64]]]:
        groups = _by_source(database)
        for (_, blocks), flags in zip(groups, chosen.flags(source for source, _ in groups), strict=True):
            for block in blocks:
                numbers = block.numbers
                is_kept = (
                    flags[numbers.start : numbers.stop] if isinstance(numbers, range) else flags[as_array(numbers)]
                )
                yield block, np.flatnonzero(is_kept)

    return database.narrowed(choices(), chosen.passes)


def find(database: SequenceDatabase, identifiers: Collection[str]) -> dict[str, list[int]]:
    """Find the ordinals of the sequences that have each id: none, one, or more if ids are repeated."""
    words = IdFilter(identifiers).words
    ordinals: dict[str, list[int]] = {name_for(identifier): [] for identifier in identifiers}
    for source, blocks in _by_source(database):
        candidates = source.search_ids(words)
        for block in blocks if len(candidates) else ():
            for number in np.flatnonzero(np.isin(as_array(block.numbers), candidates)).tolist():
                names = {name for defline in block.deflines(number) for name in names_of(defline)}
                for name in names & ordinals.keys():
                    ordinals[name].append(block.first + number)
        source.release()
    return {identifier: ordinals[name_for(identifier)] for identifier in identifiers}


def _by_source(database: SequenceDatabase) -> list[tuple[Source, list[Block]]]:
    return [(source, list(blocks)) for source, blocks in groupby(database.blocks, lambda block: block.source)]


def _telling_words(identifier: str) -> set[str]:
    """Choose words of which every stored form of the id has one. Long words with digits win, as few ids share them."""
    best = best_id(parse_ids(identifier))
    spellings = {best.accession, best.fields[0]} if best.kind == "pdb" else {best.accession}
    if patent := _PATENT.fullmatch(best.accession):
        spellings.add(patent[1])
    return {max(_SEPARATOR.split(text), key=lambda word: (bool(_DIGIT.search(word)), len(word))) for text in spellings}
