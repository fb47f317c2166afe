"""NCBI's genetic codes, as tables over every codon of IUPAC letters."""

import functools
import itertools

import numpy as np

from longword.errors import OptionError
from longword.sequences.alphabet import LETTERS, UNKNOWN, Letters, encode
from longword.sequences.bases import BASE_CODES

STANDARD_CODE = 1
# Codons in the order AAA, AAC, AAG, AAT, ACA, ... It is written out because Biopython's tables take 0.1 s to load.
_STANDARD_MEANINGS = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"
_PAIRS = {"B": "DN", "Z": "EQ", "J": "IL"}


def check_genetic_code(code: int) -> None:
    if code != STANDARD_CODE:
        from Bio.Data.CodonTable import unambiguous_dna_by_id

        if code not in unambiguous_dna_by_id:
            known = ", ".join(map(str, sorted(unambiguous_dna_by_id)))
            raise OptionError(f"there is no genetic code {code}; choose one of {known}")


@functools.cache
def codon_table(code: int) -> Letters:
    """Build a read-only table of each codon's letter, indexed by the codes of its three bases.

    As in BLAST+, an ambiguous codon is its one meaning if it has one, B, Z or J if it means that pair, and else X.
    """
    # Sets of letters, as bits. Each round widens one axis from the four bases to the sets of them.
    meanings = (1 << encode(_meanings(code)).astype(np.int64)).reshape(4, 4, 4)
    allows = np.arange(BASE_CODES)[:, None] >> np.arange(4) & 1
    for _ in range(3):
        meanings = np.bitwise_or.reduce(np.moveaxis(meanings, 0, -1)[:, :, None, :] * allows, axis=-1)
    table = np.full(meanings.shape, UNKNOWN, np.uint8)
    for number, letter in enumerate(LETTERS):
        table[meanings == sum(1 << LETTERS.index(member) for member in _PAIRS.get(letter, letter))] = number
    table.flags.writeable = False
    return table


def _meanings(code: int) -> str:
    if code == STANDARD_CODE:
        return _STANDARD_MEANINGS
    check_genetic_code(code)
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    # A codon that is a stop only in some contexts (codes 27, 28 and 31) reads as its amino acid.
    amino_acids = unambiguous_dna_by_id[code].forward_table
    return "".join(amino_acids.get("".join(codon), "*") for codon in itertools.product("ACGT", repeat=3))
