"""Searches one batch of queries against one block of subjects. The top level is what both molecules use."""
