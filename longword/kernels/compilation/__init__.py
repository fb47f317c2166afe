"""Keeps compiled kernels, and compiles them ahead of their use."""
