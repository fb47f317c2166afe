"""The file of `makedb -taxid_map`."""

from longword.database.deflines import Defline
from longword.database.id_lists import parse_taxid, read_lines
from longword.database.selection import name_for, names_of
from longword.errors import InputError


class TaxidMap:
    """Lines of an id and its taxid."""

    def __init__(self, path: str) -> None:
        self._taxids: dict[str, int] = {}
        self.is_used = False
        for place, words in read_lines(path):
            if len(words) != 2:
                raise InputError(f"{place}: a line of -taxid_map has two words; give an id and then its taxid")
            self._taxids[name_for(words[0])] = parse_taxid(words[1], place)

    def taxid_of(self, defline: Defline) -> int:
        """Its own, if it is not listed."""
        name = next((name for name in names_of(defline) if name in self._taxids), None)
        self.is_used |= name is not None
        return defline.taxid if name is None else self._taxids[name]
