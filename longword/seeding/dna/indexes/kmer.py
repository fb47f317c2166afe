"""The k-mer index, after indexed MegaBLAST (Morgulis et al. 2008): the 12-mer at every fifth position.

A word's first letters choose its bucket, and its entry holds four more. In a full volume those are the rest of the
12-mer and the two letters after it, which spare longer words most of their chance hits.
"""

import math
from typing import Any

from numpy.typing import NDArray

from longword.seeding.dna.indexes.files import IndexVolume
from longword.seeding.dna.indexes.kinds import SeedRequest
from longword.seeding.dna.matches import Job, WordHits
from longword.seeding.dna.table import CHECK_BITS, EVERY_WORD, Words, WordTable, build_table, look_up, split_evenly
from longword.seeding.dna.text import DnaText

WORD, STRIDE = 12, 5
_MOST_BUCKET_LETTERS = 10


def build(text: DnaText, span: range) -> dict[str, NDArray[Any]]:
    # At most a byte of buckets for four bases, which is what the paper spends on a copy of the sequences.
    bucket_bits = 2 * min(max((len(span).bit_length() - 5) // 2, 1), _MOST_BUCKET_LETTERS)
    digest_bits = bucket_bits + CHECK_BITS
    table = build_table(text, span, Words(WORD, STRIDE, digest_bits // 2, digest_bits), bucket_bits)
    return {"starts": table.starts, "entries": table.entries}


def jobs(request: SeedRequest, subjects: DnaText, volume: IndexVolume) -> list[Job]:
    table = WordTable(
        volume.arrays["starts"], volume.arrays["entries"], EVERY_WORD, STRIDE, -(-volume.span.start // STRIDE)
    )
    widest = (request.word_size - WORD + 1) // STRIDE
    stride = next(stride for stride in range(widest, 0, -1) if math.gcd(stride, STRIDE) == 1)
    length = request.word_size - stride * STRIDE + 1
    letters = min(length, ((len(table.starts) - 1).bit_length() - 1 + CHECK_BITS) // 2)
    words = Words(length, stride, letters, 2 * letters)

    def job(span: range) -> Job:
        for pairs in look_up(table, request.queries.text, span, words, 1):
            yield WordHits(pairs, stride * STRIDE)

    return [job(span) for span in split_evenly(request.queries.span(request.strands), request.jobs)]
