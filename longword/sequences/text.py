"""The text of a file or pipe, whatever its compression, encoding and line ends."""

import codecs
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from longword.errors import DatabaseChangedError, DatabaseError, LongwordError
from longword.sequences import limits
from longword.sequences.entries import Origin
from longword.sequences.sources import FileSource, Progress, Stream, open_source
from longword.sequences.sources import display_name as display_name

CHUNK_BYTES = 1 << 18
_HEAD_BYTES = 512  # enough to recognise a file
_LONG_LINE = 1 << 20
TITLE_OR_COMMENT = re.compile(rb"(\xef\xbb\xbf)?[ \t]*[>;#]")

# Signature: (name, xopen's name). A parallel zstd stream starts with a skippable frame.
_COMPRESSIONS = {
    rb"\x1f\x8b": ("gzip", "gz"),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": ("bzip2", "bz2"),
    rb"\xfd7zXZ\x00": ("xz", "xz"),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": ("zstd", "zst"),
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an Office document; unpack it, or save it as plain text or CSV",
    rb"\xd0\xcf\x11\xe0|\{\\rtf|%PDF": "a word-processor, spreadsheet or PDF document; save it as plain text",
    rb"\t\0\0\0\x0eSnapGene": "in SnapGene's own format; export it as GenBank or FASTA",
    rb"(?s:.{257})ustar[ \x00]*\x00": "a tar archive; unpack it and give the FASTA file inside",
    rb"\x89LWDB": "a Longword database; give it to -db by its file name, and give FASTA here",
    # A title or a comment may hold control characters; nothing else does.
    rb"(?!\s*[>;#@])[^>]*[\x00-\x08\x0e-\x1f]": "a binary file; give plain text, such as FASTA",
}


def line_too_long() -> str:
    return f"the title or line has over {limits.LONGEST_LINE:,} bytes; shorten it, or check the file's line ends"


def read_text(source: FileSource, error: type[LongwordError], progress: Progress) -> Iterator[bytes]:
    """Runs of whole lines, each line ending in LF. UTF-16 becomes UTF-8; other encodings are left as they are.

    A long line comes in parts, each but the last a run without LF. A title or comment does so only past the limit.
    """
    name = display_name(source)
    try:
        with open_source(source, progress) as file:
            if error is DatabaseError:
                file.refuse_changes(name)
            head = file.read(_HEAD_BYTES)
            head, chunks = _peek(decompressed(head, file, name, error))
            if encoding := _wide_encoding(head):
                head, chunks = _peek(text.encode() for text in codecs.iterdecode(chunks, encoding))
            for signature, description in _NOT_TEXT.items():
                if re.match(signature, head.removeprefix(codecs.BOM_UTF8)):
                    raise error(f"{name} is {description}")
            for lines in _whole_lines(_line_feeds(chunks)):
                # Files joined with `cat` carry their byte-order marks along.
                yield lines if lines.isascii() else lines.replace(codecs.BOM_UTF8, b"")
    except UnicodeError as failure:
        raise error(f"{name} is damaged UTF-16 or UTF-32 text; save it again as UTF-8") from failure
    except (OSError, EOFError) as failure:  # a caller's own decompressor raises the latter
        remedy = "give a FASTA file" if isinstance(failure, IsADirectoryError) else "check the path and its permissions"
        raise error(f"cannot read {name}: {getattr(failure, 'strerror', None) or failure}; {remedy}") from failure


def numbered_lines(runs: Iterable[bytes], line: int, origin: Origin) -> Iterator[tuple[int, bytes]]:
    """Whole lines without their LF, for `runs` that start on `line`."""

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


def _chunks(file: Stream | IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK_BYTES):
        yield chunk


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    first = next(chunks, b"")
    return first[:_HEAD_BYTES], itertools.chain([first], chunks)


class _Rewound(io.RawIOBase):
    """A file with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: Stream) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def decompressed(head: bytes, rest: Stream, name: str, error: type[LongwordError]) -> Iterator[bytes]:
    found = next((names for signature, names in _COMPRESSIONS.items() if re.match(signature, head)), None)
    if found is None:
        yield head
        yield from _chunks(rest)
        return

    from xopen import xopen

    compression, format_name = found
    try:
        with xopen(io.BufferedReader(_Rewound(head, rest)), "rb", threads=0, format=format_name) as file:
            yield from _chunks(file)
    except DatabaseChangedError:
        raise
    except ImportError as failure:
        raise error(f"{name} needs a {compression} module that is not installed; decompress it first") from failure
    except Exception as failure:  # each library has exceptions of its own
        cause = "truncated" if isinstance(failure, EOFError) else "damaged"
        raise error(f"{name} is a {cause} {compression} file; download or compress it again") from failure


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if re.match(rb"[>@;]\0|([\t\n\r -~]\0){3}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"\0[>@;]|(\0[\t\n\r -~]){3}", head) else None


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
            yield bytes(unfinished)
            unfinished.clear()
        if end:
            yield b"".join([unfinished, memoryview(chunk)[:end]])
            unfinished.clear()
        unfinished += chunk[end:]
    if unfinished:
        yield bytes(unfinished) + b"\n"
