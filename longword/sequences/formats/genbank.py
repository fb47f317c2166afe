"""GenBank and GenPept, from NCBI or from the many programs that bend the LOCUS line and have no accession to give."""

import re
from collections.abc import Iterable

from longword.sequences.entries import Entries, Origin, join_title
from longword.sequences.formats import flat_file
from longword.sequences.formats.flat_file import Dialect, Header, first_name, first_word, text_of

_LONGEST_LOCUS = 1000
_NAME_AND_LENGTH = re.compile(r"(?i)(.*[0-9]) ?(?:bp|aa|rc)(?!\S)")


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    naming = (b"DEFINITION", b"ACCESSION", b"VERSION", b"KEYWORDS")
    dialect = Dialect("a GenBank", b"LOCUS", naming, b"ORIGIN", _title, _stated_length, _is_run_on)
    return flat_file.parse(runs, line, origin, dialect)


def _stated_length(header: Header, length: int | None) -> int:
    """Read the length in LOCUS. Where the name runs into it, take the fewest last digits that allow for the letters."""
    word = (_locus_words(header) or ["0"])[-1][-18:]
    if not _is_run_on(header):
        return int(word)
    endings = [int(word[start:]) for start in range(len(word)) if word[start:].isdecimal()]
    return min((ending for ending in endings if length and ending >= length), default=0)


def _title(header: Header, length: int | None) -> str:
    definition = text_of(header, "DEFINITION").removesuffix(".")
    return join_title(_accession(header) or _locus_name(header, length), definition)


def _accession(header: Header) -> str:
    accession, version = first_word(header, "ACCESSION"), first_word(header, "VERSION")
    if re.fullmatch("[0-9.]*", version) and version.rpartition(".")[0] != accession:  # of the file, not an id
        version = ""
    return first_name(version, accession)


def _locus_name(header: Header, length: int | None) -> str:
    words = _locus_words(header)
    if words is None:
        return first_word(header, "LOCUS")
    last = "" if words[-1].isdecimal() else words[-1].removesuffix(str(_stated_length(header, length) or length))
    name = "_".join(filter(None, [*words[:-1], last]))
    if name in ("", "Exported", "Exported_File"):  # SnapGene's name for any sequence; the map's label is the keyword
        return first_name("_".join(text_of(header, "KEYWORDS").removesuffix(".").split()), name)
    return name


def _locus_words(header: Header) -> list[str] | None:
    """Split LOCUS into the name's words and then the length, or return None if it has no length."""
    found = _NAME_AND_LENGTH.match(header["LOCUS"][0][:_LONGEST_LOCUS])
    return found[1].split() if found else None


def _is_run_on(header: Header) -> bool:
    """Tell whether the name runs into the length, as in Prokka's files. Only the letters' count then parts them."""
    words = _locus_words(header)
    return words is not None and not words[-1].isdecimal()
