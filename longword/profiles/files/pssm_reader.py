"""Reads profiles from a file of one or more `PssmWithParameters`, as text ASN.1, binary ASN.1 or XML."""

import itertools
import re
from collections.abc import Callable, Iterator

from longword.errors import InputError
from longword.profiles.files import binary_syntax, text_syntax, xml_syntax
from longword.profiles.files.pssm_fields import profile_of
from longword.profiles.files.schema import Tree, Truncated, Unusable
from longword.sequences import text
from longword.sequences.compression import decompressed
from longword.sequences.packed import Record
from longword.sequences.sources import FileSource, Progress, display_name

MOST_BYTES = 1 << 28  # of one profile
_AHEAD = 1 << 21  # bytes at hand when a profile is begun; one that is longer is begun again with more
_HEAD_BYTES = 512
_GIVE_PSSM = "give a file that psiblast -out_pssm wrote"

_Parse = Callable[[bytes, int], tuple[Tree, int]]
_SYNTAXES: dict[bytes, _Parse] = {
    rb"PssmWithParameters": text_syntax.parse,
    rb"0(\x80|[\x01-\x7f]|\x81.|\x82..|\x83...|\x84....)\xa0": binary_syntax.parse,
    rb"(?=<).*<PssmWithParameters[\s>]": xml_syntax.parse,
}
_MISTAKES = {
    rb">": "it is FASTA, not a profile; give sequences to -query, or an alignment to -in_msa",
    rb"CLUSTAL|# STOCKHOLM|#NEXUS": "it is an alignment, not a profile; give it to -in_msa",
    rb"Last position-specific": f"it is a table from -out_ascii_pssm, which cannot be read back; {_GIVE_PSSM}",
    rb"HMMER|HHsearch": f"it is a hidden Markov model; {_GIVE_PSSM}, or give its alignment to -in_msa",
    rb"\xff\xfe|\xfe\xff": "it is UTF-16 text; save it as UTF-8",
}


def read_pssms(source: FileSource, progress: Progress | None = None) -> Iterator[Record]:
    name = display_name(source)
    window = _Window(_chunks(source, progress or Progress()))
    for number in itertools.count(1):
        try:
            if not window.finds_more():
                break
            profile = profile_of(window.take(), number)
        except Unusable as failure:
            raise InputError(f"{name}, profile {number}: {failure}") from None
        yield profile
    if number == 1:
        raise InputError(f"{name} is empty; {_GIVE_PSSM}")


def _chunks(source: FileSource, progress: Progress) -> Iterator[bytes]:
    with decompressed(source, InputError, progress) as file:
        yield from iter(lambda: file.read(text.CHUNK_BYTES), b"")


class _Window:
    """The bytes that have been read but not parsed."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._data, self._position, self._ended = chunks, b"", 0, False

    def finds_more(self) -> bool:
        """Move to the next profile, and tell whether there is one."""
        if len(self._data) - self._position < _AHEAD:
            self._extend()
        while (start := text_syntax.skip_blanks(self._data, self._position)) + _HEAD_BYTES > len(self._data):
            if not self._extend():
                break
        self._position = start
        return start < len(self._data)

    def take(self) -> Tree:
        parse = _syntax(self._data[self._position : self._position + 8 * _HEAD_BYTES])
        while True:
            try:
                tree, self._position = parse(self._data, self._position)
                return tree
            except Truncated:
                if not self._extend():
                    raise Unusable("the file ends before the profile does; copy it or make it again") from None

    def _extend(self) -> bool:
        """Read more bytes, or return False, with nothing moved, if the file had ended."""
        if self._ended:
            return False
        size = len(self._data) - self._position
        if size >= MOST_BYTES:
            raise Unusable(f"it takes over {MOST_BYTES:,} bytes; make profiles of shorter queries")
        pieces, wanted = [memoryview(self._data)[self._position :]], min(2 * max(size, _AHEAD), MOST_BYTES)
        while size < wanted and not self._ended:
            chunk = next(self._chunks, None)
            self._ended = chunk is None
            pieces.append(memoryview(chunk or b""))
            size += len(pieces[-1])
        self._data, self._position = b"".join(pieces), 0
        return True


def _syntax(head: bytes) -> _Parse:
    for signature, parse in _SYNTAXES.items():
        if re.match(signature, head, re.DOTALL):
            return parse
    unknown = f"it is no PssmWithParameters in ASN.1 or XML; {_GIVE_PSSM}"
    raise Unusable(next((message for signature, message in _MISTAKES.items() if re.match(signature, head)), unknown))
