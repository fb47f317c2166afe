"""GFF3 that ends with its sequences, as Prokka's and Bakta's do. Features are skipped."""

import itertools
import re
from collections.abc import Iterable, Iterator

from longword.sequences.entries import Entries, Origin, pieces
from longword.sequences.formats import fasta

_REGION = re.compile(rb"(?m)^##sequence-region[ \t]+(\S+)[ \t]+1[ \t]+([0-9]{1,18})")


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    lengths: dict[str, int] = {}
    parts = _without_features(runs, lengths)
    for part in parts:
        if part.startswith(b">"):
            return _with_lengths(fasta.parse(itertools.chain([part], parts), line, origin), lengths)
        line += len(part)
    raise origin.error(
        f"{origin.name} is GFF without sequences, as it has no ##FASTA part or an empty one; "
        "give the FASTA file that it annotates"
    )


def _with_lengths(entries: Entries, lengths: dict[str, int]) -> Entries:
    for piece in itertools.chain.from_iterable(map(pieces, entries)):
        yield piece._replace(stated_length=lengths.pop(piece.title.split()[0], 0)) if piece.title else piece


def _without_features(runs: Iterable[bytes], lengths: dict[str, int]) -> Iterator[bytes]:
    """Yield the text with the lines of features left empty. Features start again where another file was appended.

    `lengths` gets each length that a ##sequence-region line states.
    """
    in_sequences, before = False, b"\n"
    for run in runs:
        text, start = before + run, 1
        while start < len(text):
            end = text.find(b"\n##gff-version" if in_sequences else b"\n>", start - 1) + 1
            stop = end or len(text)
            if not in_sequences:
                lengths.update((name.decode(), int(last)) for name, last in _REGION.findall(text, start, stop))
            if part := text[start:stop] if in_sequences else b"\n" * text.count(b"\n", start, stop):
                yield part
            in_sequences, start = in_sequences != bool(end), stop
        before = text[-1:]
