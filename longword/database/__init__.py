"""Databases as searches see them. `lwdb` is Longword's format, and `blast` is BLAST+'s."""
