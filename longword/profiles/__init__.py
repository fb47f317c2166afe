"""Profiles: built from alignments as PSI-BLAST builds them, and read and written in its formats."""
