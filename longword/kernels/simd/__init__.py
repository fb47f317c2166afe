"""Vector types for kernels; the only package that knows an instruction set."""
