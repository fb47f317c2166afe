"""The text of a file or pipe, whatever its compression, encoding and line ends."""

import codecs
import io
import itertools
import json
import re
from collections.abc import Generator, Iterable, Iterator

from longword.errors import LongwordError
from longword.process.limits import claim
from longword.sequences import limits
from longword.sequences.compression import decompressed
from longword.sequences.entries import Origin
from longword.sequences.limits import line_too_long
from longword.sequences.sources import FileSource, Progress, display_name, file_of

CHUNK_BYTES = 1 << 18
_HEAD_BYTES = 512  # enough to recognise a file
_LONG_LINE = 1 << 20
_COPIES = 12  # that parsers may hold of a run, which is large only if a title is
TITLE_OR_COMMENT = re.compile(rb"(\xef\xbb\xbf)?[ \t]*[>;#]")
_NOT_ASCII = bytes(range(0x80, 0x100))

_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an Office document; unpack it, or save it as plain text or CSV",
    rb"\xd0\xcf\x11\xe0|\{\\rtf|%PDF": "a word-processor, spreadsheet or PDF document; save it as plain text",
    rb"\t\0\0\0\x0eSnapGene": "in SnapGene's own format; export it as GenBank or FASTA",
    rb"(?s:.{257})ustar[ \x00]*\x00": "a tar archive; unpack it and give the FASTA file inside",
    rb"\x89LWDB": "a Longword database; give it to -db by its file name, and give FASTA here",
}
# A title, a comment or a flat file's header may hold control characters; a list of titles, only Ctrl-A.
_BINARY = re.compile(rb"(?!\s*([>;#@]|LOCUS |ID   ))[^>]*[\x00\x02-\x08\x0e-\x1f]")


def read_text(source: FileSource, error: type[LongwordError], progress: Progress) -> Generator[bytes, None, None]:
    """Yield runs of whole lines, each run valid UTF-8 and each line ending in LF.

    A long line comes in parts, each but the last a run without LF. A title or comment does so only past the limit.
    """
    name = display_name(source)
    with decompressed(source, error, progress) as file:
        head = file.peek()
        for signature, description in _NOT_TEXT.items():
            if re.match(signature, head.removeprefix(codecs.BOM_UTF8)):
                raise error(f"{name} is {description}")
        try:
            # JSON's rule, by the byte-order mark or the zero bytes, suits any text that starts in ASCII.
            if not (encoding := json.detect_encoding(head)).startswith("utf-8"):
                wide = io.TextIOWrapper(file, encoding, newline="")
                file = file_of(lambda size: wide.read(size).encode())
            if _BINARY.match(file.peek()[:_HEAD_BYTES].removeprefix(codecs.BOM_UTF8)):
                raise error(f"{name} is a binary file; give plain text, such as FASTA")
            for run in _whole_lines(_line_feeds(iter(lambda: file.read(CHUNK_BYTES), b""))):
                progress.unchecked -= len(run)
                if progress.unchecked < 0:
                    claim(_COPIES * len(run), name)
                yield as_utf8(run)
        except UnicodeError as failure:
            raise error(f"{name} is a binary file, or damaged UTF-16 or UTF-32; save it as UTF-8 text") from failure


def as_utf8(text: bytes) -> bytes:
    """Recode whole lines as UTF-8. Files joined with `cat` each bring their own encoding and byte-order mark."""
    if text.isascii():
        return text
    import bs4

    # It takes the first that fits, where a statistical detector misreads short titles.
    decoded = bs4.UnicodeDammit(text.replace(codecs.BOM_UTF8, b""), ["utf-8", "windows-1252", "latin-1"])
    if decoded.original_encoding != "utf-8" and len(lines := text.splitlines(keepends=True)) > 1:
        return b"".join([line if line.isascii() else as_utf8(line) for line in lines])
    return (decoded.unicode_markup or "").encode()


def numbered_lines(runs: Iterable[bytes], line: int, origin: Origin) -> Iterator[tuple[int, bytes]]:
    """Split `runs`, which start on `line`, into numbered whole lines without their LF."""

    def by_run(line: int) -> Iterator[Iterable[tuple[int, bytes]]]:
        parts = bytearray()
        for run in runs:
            *lines, rest = run.split(b"\n")
            if len(parts) + len(lines[0] if lines else rest) > limits.LONGEST_LINE:
                raise origin.error(f"{origin.name}, line {line}: {line_too_long()}")
            if lines:
                lines[0] = bytes(parts) + lines[0]
                parts.clear()
            parts += rest
            yield enumerate(lines, line)
            line += len(lines)

    return itertools.chain.from_iterable(by_run(line))


def _line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    unfinished = bytearray()
    for chunk in chunks:
        end = chunk.rfind(b"\n") + 1
        length = len(unfinished) + (chunk.find(b"\n") if end else len(chunk))
        if length > limits.LONGEST_LINE or (len(unfinished) > _LONG_LINE and not TITLE_OR_COMMENT.match(unfinished)):
            cut = len(unfinished.rstrip(_NOT_ASCII)) or len(unfinished)  # never inside a character
            yield bytes(unfinished[:cut])
            del unfinished[:cut]
        if end:
            yield b"".join([unfinished, memoryview(chunk)[:end]])
            unfinished.clear()
        unfinished += chunk[end:]
    if unfinished:
        yield bytes(unfinished) + b"\n"
