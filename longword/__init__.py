"""Longword: sequence search with BLAST's hits and statistics. Names outside `__all__` are internal."""

__version__ = "0.1.0"
__all__ = ["__version__"]
