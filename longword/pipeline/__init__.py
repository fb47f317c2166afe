"""Runs a search's batches, in order and resumably, here or on a cluster. It aligns nothing."""
