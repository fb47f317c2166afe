"""Many strings in one array."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import expand, starts_of
from longword.kernels.buffers import frozen


class Strings(NamedTuple):
    """Strings laid end to end: string i is the UTF-8 bytes `text[starts[i] : starts[i + 1]]`."""

    text: NDArray[np.uint8]
    starts: NDArray[np.int64]

    def string(self, number: int) -> str:
        return self.text[self.starts[number] : self.starts[number + 1]].tobytes().decode(errors="replace")

    def frozen(self) -> "Strings":
        return Strings(frozen(self.text), frozen(self.starts))

    def select(self, numbers: NDArray[np.int64]) -> "Strings":
        origins = self.starts[numbers]
        lengths = self.starts[numbers + 1] - origins
        return Strings(self.text[expand(origins, lengths)], starts_of(lengths))


def strings_of(texts: Iterable[str]) -> Strings:
    encoded = [text.encode(errors="replace") for text in texts]
    return Strings(np.frombuffer(b"".join(encoded), np.uint8), starts_of(np.array(list(map(len, encoded)), np.int64)))


def joined(parts: Sequence[Strings]) -> Strings:
    text = np.concatenate([np.empty(0, np.uint8), *(part.text for part in parts)])
    return Strings(text, starts_of(np.concatenate([np.empty(0, np.int64), *(np.diff(part.starts) for part in parts)])))
