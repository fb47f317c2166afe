"""Reading, encoding and masking sequences."""
