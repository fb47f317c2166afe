"""NCBI's taxonomy: the names, lineages and descendants of taxids."""
