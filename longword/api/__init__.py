"""The Python API, whose names `longword.__all__` lists."""
