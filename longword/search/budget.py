"""Divides a memory limit among the parts of a search. The sizes change only its time."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

from longword.database.database import SequenceDatabase
from longword.database.word_order import are_as_stored
from longword.errors import OptionError
from longword.options import Settings
from longword.options.presets import stored_pattern
from longword.process.limits import machine_limit, resident_bytes
from longword.search.family_rules import has_families, searched_blocks
from longword.search.masks import subject_mask
from longword.sequences.packed import Record

log = logging.getLogger("longword")

# What nothing exceeds, however much memory there is.
BATCH_LETTERS, BATCH_QUERIES = 1 << 21, 1 << 14
PROFILE_BATCH_LETTERS = 450_000
_MOST_OVERLAP = 4
MOST_KEYS = 120_000_000
SORTED_LETTERS = 140_000_000
MOST_HSPS, MOST_DNA_HSPS = 1 << 23, 1 << 21

# Measured costs, in bytes.
_RUNTIME = 380_000_000  # Python, numba and the kernels, if this run has to compile them
_THREAD = 24_000_000
_HSP = 600  # with its script, and the copies that ranking makes
_KEY = 9
_PROFILE_LETTER = 1_000  # its frequencies, and its scores in the form of each stage
_WORD_TABLE = 46_000_000
_SORTED_LETTER = 5
_ORDER_PAGES = 60_000_000  # of a stored word order, which are given back as they are read
_INDEX_VOLUME = 160_000_000
_STORED_LETTER, _FAMILY_LETTER = 1.2, 1.5
_BARRIER = 56  # a run of masked or ambiguous bases, which seeds do not cross
_LEAST_ROOM = 130_000_000
_USED = 0.92  # of the limit; the allocator wastes some


class TooManyHsps(Exception):
    """The queries have too many hits to be searched together."""


class _LetterCosts(NamedTuple):
    """The measured bytes of memory that a search takes for each letter."""

    block: float  # for a letter of a block that is sorted here
    long_subject: float  # of one sequence that is too long for such a block
    query: float


def _holds_profiles(settings: Settings) -> bool:
    return settings.has_profiles or settings.num_iterations != 1 or settings.preset.refinements > 0


def _letter_costs(settings: Settings) -> _LetterCosts:
    program = settings.program
    if program.aligns_bases:
        return _LetterCosts(0.0, 0.6, 6.0)
    block, long_subject = (12.0, 3.4) if program.translates_subject else (8.5, 15.0)
    query = _PROFILE_LETTER if _holds_profiles(settings) else 6.0 if program.translates_query else 30.0
    return _LetterCosts(block, long_subject, query)


@dataclass(frozen=True)
class Budget:
    """The sizes that keep a search within its memory limit."""

    limit: int
    room: int  # what the runtime and the threads leave
    threads: int
    overlap: int  # batches that run at once: those of DNA have many serial steps, so threads do better apart
    batch_letters: int
    batch_queries: int
    longest_query: int | None  # None if the user set no limit
    block_letters: int | None  # None if the blocks fit as they are
    hsps: int  # the most that all the batches under way may hold
    keys: int  # the most seeds that may wait to be sorted
    sorted_letters: int
    spare_letters: int  # of a block, that a second word order can hold in the memory that nothing else claims
    keeps_subjects: bool  # between batches, in their searchable form
    is_tight: bool  # mapped pages must be given back early

    def admitted(self, query: Record, settings: Settings) -> Record:
        """Return the query, unless it is too long for the limit."""
        if self.longest_query is not None and (length := len(query.letters)) > self.longest_query:
            more = 3 * (length - self.longest_query) * _letter_costs(settings).query / _USED
            raise OptionError(
                f"the query {query.id} has {length:,} letters, too many for this -max_memory; "
                f"allow at least {_megabytes(self.limit + more)}, or split the query"
            )
        return query


def plan(
    limit: int | None,
    database: SequenceDatabase,
    settings: Settings,
    held: int | None = None,
    machine: int | None = None,
    sharers: int = 1,
) -> Budget:
    """Divide the memory among the parts of a search, or of `sharers` searches that run at once.

    Without a `limit`, the machine's applies, and too little is only warned of. `held` is what the process needs
    besides; by default, all that it has now.
    """
    is_dna, costs = settings.program.aligns_bases, _letter_costs(settings)
    runtime = _RUNTIME if limit is None else max(_RUNTIME, (held or resident_bytes()) + 30_000_000)
    block = max(block.rough_residues for block in database.blocks) if is_dna else database.longest
    fixed = int(block * costs.long_subject) + _INDEX_VOLUME * _may_use_index(database, settings)
    fixed += _BARRIER * _most_barriers(database, settings) if is_dna else 0
    least = (runtime + _THREAD + fixed + _LEAST_ROOM) / _USED
    if limit is not None and limit < least:
        raise OptionError(f"-max_memory is too low for this search; allow at least {_megabytes(least + 5_000_000)}")
    allowed = limit or machine or machine_limit()
    if allowed < least:
        log.warning("this search may need %s of memory, and only %s is allowed", *map(_megabytes, (least, allowed)))

    room = max((int(allowed * _USED) - runtime) // sharers - fixed, _LEAST_ROOM + _THREAD)
    threads = min(settings.num_threads, max((room - _LEAST_ROOM) // (3 * _THREAD), 1))
    room -= threads * _THREAD
    hsps = min(room // (2 if is_dna else 7) // _HSP, MOST_DNA_HSPS if is_dna else MOST_HSPS)
    block_letters, for_block = _blocks(database, settings, room)
    if is_dna:  # a larger table misses the cache more, but spares passes over the database
        batch_letters = min(max(database.residues // 16, 1 << 22), 1 << 24, room // (150 * min(threads, _MOST_OVERLAP)))
        batch_queries = batch_letters // 32
    else:
        batch_letters = min(BATCH_LETTERS, room // 400)
        if _holds_profiles(settings):
            batch_letters = min(PROFILE_BATCH_LETTERS, room // (16 * _PROFILE_LETTER))
        likely_hsps = min(settings.max_target_seqs * 3 // 2, database.size, max(database.residues >> 20, 200))
        likely_hsps += int(settings.evalue) * bool(settings.preset.refinements)
        batch_queries = min(BATCH_QUERIES, max(hsps // (likely_hsps * settings.likely_rounds), 1))
    for_block += batch_letters * _PROFILE_LETTER * _holds_profiles(settings)
    keys = min(MOST_KEYS, (room - for_block - hsps * _HSP) // _KEY)
    keeps_subjects = _cost_of_keeping(database, costs) < min(room / 4, 2 << 30)
    spare = room - for_block - hsps * _HSP - keys * _KEY
    if keeps_subjects:  # then all the blocks are held, each with its orders
        spare = (spare - int(_cost_of_keeping(database, costs))) // len(database.blocks)
    is_tight = room < 8 * database.residues or room < 1 << 31
    overlaps = is_dna or (settings.program.translates_query and keeps_subjects and not is_tight)
    return Budget(
        limit=allowed,
        room=room,
        threads=threads,
        overlap=min(threads, _MOST_OVERLAP) if overlaps else 1,
        batch_letters=batch_letters,
        batch_queries=batch_queries,
        longest_query=None if limit is None else int(room / 3 / costs.query),
        block_letters=block_letters,
        hsps=hsps,
        keys=keys,
        sorted_letters=min(SORTED_LETTERS, (room * 2 // 3 - _WORD_TABLE) // _SORTED_LETTER),
        spare_letters=max(spare - _WORD_TABLE, 0) // _SORTED_LETTER,
        keeps_subjects=keeps_subjects,
        is_tight=is_tight,
    )


def _blocks(database: SequenceDatabase, settings: Settings, room: int) -> tuple[int | None, int]:
    """Find the letters to which blocks must be cut, or None if they fit, and the memory that the largest then takes."""
    cost, needs = _letter_costs(settings).block, [0.0]
    is_masked = bool(cost and subject_mask(database, settings))  # its letters are then copied, and sorted anew
    cost *= 1.4 if is_masked else 1
    stored_cost, may_be_stored = _STORED_LETTER, not is_masked
    if settings.program.translates_subject:  # a base is two letters
        stored_cost, may_be_stored = (
            2 * stored_cost,
            may_be_stored and are_as_stored(settings.genetic_code, settings.strands),
        )
    if (blocks := searched_blocks(database, settings)) is database.family_blocks:
        stored_cost, may_be_stored = _FAMILY_LETTER, has_families(database, settings)
    for block in blocks if cost else []:
        is_stored = block.word_pattern == stored_pattern(settings.word_pattern) and may_be_stored
        letters = block.rough_residues
        needs.append(letters * stored_cost + _ORDER_PAGES if is_stored else letters * cost + _WORD_TABLE)
    if max(needs) <= room * 3 // 4:  # worth squeezing the rest for, since a cut block loses its stored order
        return None, int(max(needs))
    return int((room * 2 // 3 - _WORD_TABLE) / cost), room * 2 // 3


def _most_barriers(database: SequenceDatabase, settings: Settings) -> int:
    """Count the runs of masked or ambiguous bases in the stored block that has most.

    A BLAST database does not tell, but its `rough_residues` grow with its ambiguities.
    """
    from longword.database.lwdb.stored import StoredBlock  # late, so that no kernel depends on it

    mask = subject_mask(database, settings)
    return max((one.count_runs(mask) for one in database.sources if isinstance(one, StoredBlock)), default=0)


def _cost_of_keeping(database: SequenceDatabase, costs: _LetterCosts) -> float:
    """Estimate the bytes that keeping every block in its searchable form takes.

    A filter can leave a thousand small blocks, and each that is sorted has a whole table of words.
    """
    tables = (len(database.blocks) - 1) * _WORD_TABLE if costs.block else 0
    return database.residues * max(costs.block, 1.0) + tables


def _may_use_index(database: SequenceDatabase, settings: Settings) -> bool:
    if not settings.program.aligns_bases or settings.seeder != "auto":
        return settings.program.aligns_bases and settings.seeder != "scan"
    return database.stem is not None and any(
        path.name.startswith(database.stem.name) for path in database.stem.parent.glob("*.lwix")
    )


def _megabytes(size: float) -> str:
    return f"{-(-int(size) // (10 << 20)) * 10}M"
