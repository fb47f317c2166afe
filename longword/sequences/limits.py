"""The reader's limits, which bound the memory that a wrong or endless input can claim."""

LONGEST_LINE = 50_000_000  # bytes of a title, or of any other line but FASTA's letters
LONGEST_SEQUENCE = 1_000_000_000
MOST_SEQUENCES = 2**31 - 1  # in all the inputs of one call


def sequence_too_long() -> str:
    return f"the sequence has over {LONGEST_SEQUENCE:,} letters; split it"


def line_too_long() -> str:
    return f"the title or line has over {LONGEST_LINE:,} bytes; shorten it, or check the file's line ends"
