"""BLAST's taxdb: `taxdb.bti` gives the offset in `taxdb.btd` of each taxid's four names, which tabs separate."""

import bisect
import os

import numpy as np

from longword.database.lookup import search_path
from longword.database.source import map_file
from longword.database.taxonomy.names import Names
from longword.errors import InputError
from longword.files.watching import Watch

_MAGIC = 0x8739
_HEADER_WORDS = 6  # the magic, the number of taxids, and four unused


class TaxDb:
    def __init__(self, stem: str) -> None:
        self._stem, self._watch = stem, Watch()
        try:
            with open(f"{stem}.bti", "rb") as index_file, open(f"{stem}.btd", "rb") as text_file:
                index, self._text = (map_file(file, file.name, self._watch).data for file in (index_file, text_file))
        except OSError as failure:
            raise InputError(
                f"cannot read {failure.filename}: {failure.strerror}; install BLAST's taxdb again"
            ) from None
        words = index[: len(index) // 4 * 4].view(np.dtype(">u4"))
        with self._watch:
            if len(words) < _HEADER_WORDS or words[0] != _MAGIC or len(words) != _HEADER_WORDS + 2 * int(words[1]):
                raise self._damaged()
        self._taxids, self._offsets = words[_HEADER_WORDS::2], words[_HEADER_WORDS + 1 :: 2]

    def names(self, taxid: int) -> Names:
        with self._watch:
            return self._read_names(taxid)

    def _read_names(self, taxid: int) -> Names:
        row = bisect.bisect_left(self._taxids, taxid, key=int)
        if row == len(self._taxids) or int(self._taxids[row]) != taxid:
            return Names()
        start, end = (*self._offsets[row : row + 2].tolist(), len(self._text))[:2]
        fields = self._text[start:end].tobytes().decode(errors="replace").split("\t")
        if len(fields) != len(Names._fields):
            raise self._damaged()
        return Names(*fields)

    def _damaged(self) -> InputError:
        return InputError(f"{self._stem}.bti or {self._stem}.btd is damaged; install BLAST's taxdb again")


def find_taxdb() -> TaxDb | None:
    stems = (os.path.join(folder, "taxdb") for folder in search_path())
    return next((TaxDb(stem) for stem in stems if os.path.isfile(f"{stem}.bti")), None)
