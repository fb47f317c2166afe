"""GFF3 that ends with its sequences, as Prokka's and Bakta's do. Features are skipped."""

import itertools
from collections.abc import Iterable, Iterator

from longword.sequences.entries import Entries, Origin
from longword.sequences.formats import fasta


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    parts = _without_features(runs)
    for part in parts:
        if part.startswith(b">"):
            return fasta.parse(itertools.chain([part], parts), line, origin)
        line += len(part)
    raise origin.error(
        f"{origin.name} is GFF without sequences, as it has no ##FASTA part or an empty one; "
        "give the FASTA file that it annotates"
    )


def _without_features(runs: Iterable[bytes]) -> Iterator[bytes]:
    """The lines of features are left empty. They start again where another file was appended."""
    in_sequences, before = False, b"\n"
    for run in runs:
        text, start = before + run, 1
        while start < len(text):
            end = text.find(b"\n##gff-version" if in_sequences else b"\n>", start - 1) + 1
            stop = end or len(text)
            if part := text[start:stop] if in_sequences else b"\n" * text.count(b"\n", start, stop):
                yield part
            in_sequences, start = in_sequences != bool(end), stop
        before = text[-1:]
