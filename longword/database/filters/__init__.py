"""Limiting a database to some ids or taxa, and reading the lists that name them."""
