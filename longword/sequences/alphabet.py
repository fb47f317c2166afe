"""The protein alphabet and its codes. Databases store these codes, so they never change."""

import numpy as np
from numpy.typing import NDArray

LETTERS = "ARNDCQEGHILKMFPSTWYVBJZX*UO"
STANDARD = 20  # codes below this are the twenty true amino acids
UNKNOWN = LETTERS.index("X")
CODES = 32  # score matrices are CODES x CODES, so that a row fits one vector shuffle
SENTINEL = CODES - 1  # stands between sequences; no alignment crosses it
PADDING = 256  # sentinels before the first and after the last sequence, so that vector loads stay in bounds
INVALID = 255

Letters = NDArray[np.uint8]

ENCODING = bytes(LETTERS.find(chr(byte).upper()) % 256 if byte < 128 else INVALID for byte in range(256))
DECODING = LETTERS.encode().ljust(256, b"-")


def encode(text: str) -> Letters:
    """Encode amino acids in either case; anything else becomes INVALID."""
    return np.frombuffer(text.encode().translate(ENCODING), np.uint8).copy()


def decode(letters: Letters) -> str:
    return letters.tobytes().translate(DECODING).decode()
