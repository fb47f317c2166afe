"""Growing seeds into alignments. The top level is what both molecules use: the X-drop kernel and its traceback."""
