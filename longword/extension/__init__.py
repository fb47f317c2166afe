"""Growing seeds into alignments. Sees only encoded letters and a score matrix."""
