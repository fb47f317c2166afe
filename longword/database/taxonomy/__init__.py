"""NCBI's taxonomy: the names and descendants of taxids."""

from longword.database.taxonomy.names import Names
from longword.database.taxonomy.taxonomy import Taxonomy

__all__ = ["Names", "Taxonomy"]
