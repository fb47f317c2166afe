"""Builds a database, and finds the families of its proteins."""
