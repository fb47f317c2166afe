"""A parser for each format. Each gives entries, and leaves the letters to the encoder."""
