"""Longword's database format."""
