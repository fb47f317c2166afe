"""Codes of bases. Each is the set of bases that an IUPAC letter allows: 1 for A, 2 for C, 4 for G and 8 for T.

Databases store these codes, so they never change.
"""

import numpy as np
from numpy.typing import NDArray

from longword.sequences.alphabet import INVALID

BASE_LETTERS = "-ACMGRSVTWYHKDBN"  # no base has the code 0
BASE_CODES = len(BASE_LETTERS)
ANY_BASE = BASE_LETTERS.index("N")

Bases = NDArray[np.uint8]
Runs = NDArray[np.int64]  # a mask of bases: rows of a start and an end, ascending, disjoint and half-open

_CODES = {letter: code for code, letter in enumerate(BASE_LETTERS) if code}
_CODES |= {"U": _CODES["T"], "X": ANY_BASE}  # repeat maskers write X
BASE_ENCODING = bytes(_CODES.get(chr(byte).upper(), INVALID) if byte < 128 else INVALID for byte in range(256))
_DECODING = BASE_LETTERS.encode().ljust(256, b"-")
COMPLEMENTS = np.array([int(f"{code:04b}"[::-1], 2) for code in range(BASE_CODES)], np.uint8)


def encode_bases(text: str) -> Bases:
    """Encode bases in either case; anything else becomes INVALID."""
    return np.frombuffer(text.encode().translate(BASE_ENCODING), np.uint8).copy()


def decode_bases(codes: Bases) -> str:
    return codes.tobytes().translate(_DECODING).decode()


def reverse_complement(codes: Bases) -> Bases:
    return COMPLEMENTS[codes[::-1]]


def are_base_codes(codes: Bases) -> bool:
    return bool(codes.min(initial=ANY_BASE) > 0 and codes.max(initial=0) <= ANY_BASE)


def bases_text(bases: Bases, is_rna: bool) -> str:
    return decode_bases(bases).replace("T", "U") if is_rna else decode_bases(bases)
