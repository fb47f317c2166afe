"""Which searches use a database's families, and in which blocks. Neither depends on how the work is divided."""

from longword.database.block import Block
from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.options.presets import SPACED_WORD, stored_pattern
from longword.search.masks import subject_mask

# Under the other matrices a parent may score far less than its child.
_TOLERANT_MATRICES = "BLOSUM45", "BLOSUM50", "BLOSUM62", "PAM250"


def searched_blocks(database: SequenceDatabase, settings: Settings) -> list[Block]:
    """List the blocks that a search goes through. Masks lie in the input's order, and may hide a parent's letters."""
    is_by_family = database.family_blocks and not subject_mask(database, settings)
    return database.family_blocks if is_by_family else database.blocks


def has_families(database: SequenceDatabase, settings: Settings) -> bool:
    """Tell whether a search meets members that differ from their parents, and carries hits to them."""
    return searched_blocks(database, settings) is database.family_blocks and _suits_members(settings)


def uses_families(block: Block, settings: Settings) -> bool:
    """Tell whether to seed only some of an unmasked block's positions. Families of mere copies suit any search."""
    return block.families is not None and (_suits_members(settings) or not len(block.seeded))


def _suits_members(settings: Settings) -> bool:
    """Tell whether the search has the words for which members' seeded positions were chosen, and needs one hit."""
    is_one_hit = not settings.window_size and not settings.preset.exhaustive
    return is_one_hit and stored_pattern(settings.word_pattern) == SPACED_WORD and settings.matrix in _TOLERANT_MATRICES
