import itertools

import numpy as np
import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id
from Bio.Data.IUPACData import ambiguous_dna_values
from Bio.Seq import Seq

from longword.database.runs import starts_of
from longword.errors import OptionError
from longword.sequences.alphabet import INVALID, decode, encode
from longword.sequences.bases import decode_bases, encode_bases, reverse_complement
from longword.sequences.genetic_codes import check_genetic_code, codon_table
from longword.sequences.packed import pack
from longword.sequences.translation import base_span, strands_in, translate, translate_strands

IUPAC = "ACGTRYSWKMBDHVN"
FRAMES = (1, 2, 3, -1, -2, -3)
pytestmark = pytest.mark.filterwarnings("ignore:This table contains")  # Biopython, on stops that depend on context


def plain_codon(codon, code):
    spellings = itertools.product(*(ambiguous_dna_values[letter] for letter in codon))
    meanings = "".join(sorted(set(str(Seq("".join(map("".join, spellings))).translate(code)))))
    return meanings if len(meanings) == 1 else {"DN": "B", "EQ": "Z", "IL": "J"}.get(meanings, "X")


def plain_frame(text, frame, code):
    strand = (text if frame > 0 else str(Seq(text).reverse_complement()))[abs(frame) - 1 :]
    return "".join(plain_codon(strand[start : start + 3], code) for start in range(0, len(strand) - 2, 3))


def random_dna(generator, length):
    return "".join(generator.choice(list("ACGT" * 20 + IUPAC), length))


def test_codes_of_bases():
    assert decode_bases(encode_bases(IUPAC + IUPAC.lower() + "UuXx")) == IUPAC * 2 + "TTNN"
    assert set(encode_bases("EFIJLOPQZ*- é").tolist()) == {INVALID}
    assert decode_bases(reverse_complement(encode_bases(IUPAC))) == Seq(IUPAC).reverse_complement()


@pytest.mark.parametrize("code", unambiguous_dna_by_id)
def test_tables_agree_with_biopython(code):
    check_genetic_code(code)
    for codon in itertools.product(IUPAC if code in (1, 2) else "ACGTR", repeat=3):
        assert decode(codon_table(code)[tuple(encode_bases("".join(codon)))]) == plain_codon(codon, code)


def test_ambiguous_codons_read_as_in_blast():
    assert decode(translate(encode_bases("RATSAAMTTAARTARTRAYTANNN"), 1, 1)) == "BZJK**LX"


@pytest.mark.parametrize("use", [check_genetic_code, codon_table])
@pytest.mark.parametrize("code", [-1, 0, 7, 99])
def test_an_unknown_code_is_refused(use, code):
    with pytest.raises(OptionError, match=f"no genetic code {code}; choose one of 1, 2, 3, 4, 5, 6, 9, "):
        use(code)


@pytest.mark.parametrize(("code", "signs"), [(1, (1, -1)), (2, (1,)), (4, (-1,)), (11, (1, -1))])
def test_strands_agree_with_biopython(code, signs):
    generator = np.random.default_rng(code)
    lengths = generator.permutation([*range(15), *range(15), *generator.integers(200, size=10)])
    texts = [random_dna(generator, length) for length in lengths]
    frames = [(text, sign * frame) for text in texts for sign in signs for frame in (1, 2, 3)]
    expected = pack([encode(plain_frame(text, frame, code)) for text, frame in frames])

    # Strided views are as good as arrays.
    found = translate_strands(encode_bases("".join(texts)[::-1])[::-1], strands_in(starts_of(lengths), signs), code)
    for array, wanted in zip(found, expected, strict=True):
        assert array.tolist() == wanted.tolist()
        assert not array.flags.writeable
    for number, (text, frame) in enumerate(frames):
        assert translate(encode_bases(text), frame, code).tolist() == expected.sequence(number).tolist()


def test_no_strands():
    assert (
        translate_strands(encode_bases(""), strands_in(np.zeros(1, int), (1, -1)), 1).letters.tolist()
        == pack([]).letters.tolist()
    )


def test_spans_on_both_strands():
    first, last = base_span(np.array(FRAMES, np.int8), 0, 2, 10)
    assert (first.tolist(), last.tolist()) == ([1, 2, 3, 10, 9, 8], [6, 7, 8, 5, 4, 3])
    assert base_span(1, np.int32(0), np.int32(1 << 30), 1 << 32)[1] == 3 << 30


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("length", [30, 31, 32])
def test_a_span_holds_the_codons_of_its_letters(frame, length):
    bases = encode_bases(random_dna(np.random.default_rng(length), length))
    letters = decode(translate(bases, frame, 1))
    for start, end in itertools.combinations(range(len(letters) + 1), 2):
        low, high = sorted(base_span(frame, start, end, length))
        assert high - low + 1 == 3 * (end - start)
        assert decode(translate(bases[low - 1 : high], np.sign(frame), 1)) == letters[start:end]
