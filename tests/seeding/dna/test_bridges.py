"""Seeds that cross the subject's ambiguity codes."""

import math

import numpy as np
import pytest

from longword.seeding.dna import bridges
from longword.seeding.dna.bridges import MOST_SPELLINGS, AmbiguousText, bridging_seeds, longest_of
from longword.sequences.bases import encode_bases
from tests.dna import blemished, indexed, mutated, piece, prepared, random_dna, settings_of

pytestmark = pytest.mark.vector


def plain_bridges(query, subjects, word_size):
    """`query` is the letters of all strands. Tries every ambiguity code against every position of it."""
    found, origin = [], 0
    for text in subjects:
        codes = [0 if letter.islower() else int(code) for letter, code in zip(text, encode_bases(text), strict=True)]
        for site in (site for site, code in enumerate(codes) if code.bit_count() > 1):
            for row in range(len(query)):

                def matches(offset, row=row, site=site, codes=codes):
                    is_inside = abs(offset) < word_size and 0 <= site + offset < len(codes)
                    return (
                        is_inside and query[row + offset] in (1, 2, 4, 8) and query[row + offset] & codes[site + offset]
                    )

                before = after = 0
                while (
                    matches(after) and math.prod(map(int.bit_count, codes[site : site + after + 1])) <= MOST_SPELLINGS
                ):
                    after += 1
                while after and matches(-before - 1) and codes[site - before - 1].bit_count() == 1:
                    before += 1
                if before + after >= word_size:
                    found.append([row - before, origin + site - before, before + after])
        origin += len(text)
    return sorted(found)


@pytest.mark.parametrize(("word_size", "spelled_bases"), [(5, 1), (11, 1 << 21), (28, 500)])
def test_bridges_equal_the_plain_ones(tmp_path, monkeypatch, word_size, spelled_bases):
    monkeypatch.setattr(bridges, "SPELLED_BASES", spelled_bases)
    rng = np.random.default_rng(word_size)
    source = random_dna(rng, 400)
    subjects = [blemished(rng, mutated(rng, piece(rng, source, 1, 300), 0.05, 0, "RYSBVN"), 0.01) for _ in range(8)]
    subjects += ["N" + source[:40] + "RRRRRR" + source[46:90] + "NN", "N" + source[100:140]]
    queries, database = (
        [source[:250], blemished(rng, source[200:], 0.01).upper()],
        indexed(tmp_path, subjects, kinds=[]),
    )
    batch, block = prepared(queries, database, settings_of(word_size=word_size, db_soft_mask="lowercase"))
    text = AmbiguousText(block.text.bits, block.unmasked, block.ambiguities, block.ambiguity_codes)
    found = longest_of(np.concatenate(list(bridging_seeds(batch.strands.text, batch.span, text, word_size))))
    assert found.tolist() == plain_bridges(batch.strands.letters.tolist(), subjects, word_size)
    assert len(found) > 10
