import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id
from Bio.Seq import translate

from longword.evaluation.back_translation import back_translate
from longword.sequences.alphabet import LETTERS, STANDARD, encode
from longword.sequences.bases import decode_bases
from longword.sequences.packed import Record


def gene_of(protein, genetic_code=1, seed=0, title="domain"):
    return decode_bases(back_translate(Record(title, encode(protein)), genetic_code, seed).letters)


@pytest.mark.filterwarnings("ignore:This table contains")
@pytest.mark.parametrize("genetic_code", unambiguous_dna_by_id)
def test_the_dna_codes_for_the_protein(genetic_code):
    protein = LETTERS[:STANDARD] * 50
    assert translate(gene_of(protein, genetic_code), genetic_code) == protein


@pytest.mark.parametrize(
    ("letter", "meanings"), [("B", "DN"), ("Z", "EQ"), ("J", "IL"), ("U", "C"), ("O", "K"), ("X", "X"), ("*", "*")]
)
def test_other_letters(letter, meanings):
    assert set(translate(gene_of(letter * 100))) == set(meanings)


def test_every_codon_of_a_letter_is_used():
    gene = gene_of("L" * 200)
    assert len({gene[start : start + 3] for start in range(0, len(gene), 3)}) == 6


def test_the_choices_depend_on_the_seed_and_the_letters_alone():
    assert gene_of("LSRLSR") == gene_of("LSRLSR", title="other") == "TTGTCTCGACTGTCTCGG"
    assert gene_of("LSRLSR", seed=1) != gene_of("LSRLSR")
    assert gene_of("") == ""
