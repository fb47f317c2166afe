"""Longword's database format, as docs/database-format.md describes it."""
