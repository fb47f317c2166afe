"""NCBI's taxonomy: the names and descendants of taxids."""
