"""Benchmarks against other search tools. Run from a clone: `python -m eval.compare`, `eval.figure` or `eval.chart`."""
