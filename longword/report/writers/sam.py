"""Format 17: SAM, with the queries as the reads.

The header names the subjects that were hit, so the lines wait in a temporary file until the last is known.
"""

import hashlib
import logging
import re
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP, run_length, run_operation
from longword.errors import OutputError
from longword.pipeline.results import BatchResult
from longword.report.context import Context, to_bytes
from longword.report.formats import Format
from longword.report.names import query_ids, subject_names
from longword.sequences.bases import decode_bases
from longword.sequences.packed import Record
from longword.version import __version__

log = logging.getLogger("longword")

_UNMAPPED, _REVERSE, _SECONDARY = 0x4, 0x10, 0x100
_OPERATIONS = {MATCH: "M", QUERY_GAP: "D", SUBJECT_GAP: "I"}
_COMPLEMENTS = str.maketrans("ACGTMRWSYKVHDBN", "TGCAKYWSRMBDHVN")
_PLAIN_BASES = "ACGT"
_LONGEST_READ_NAME = 254
_DIGEST_BYTES = 6
_NOT_IN_READ_NAME = re.compile(r"[^!-?A-~]|\A\*\Z")
_NOT_IN_REFERENCE_NAME = re.compile(r"[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]|\A[*=]")
_NOT_IN_DESCRIPTION = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # it may hold any printable UTF-8
_IN_MEMORY_BYTES = 1 << 24


def _escaped(text: str, forbidden: re.Pattern[str]) -> str:
    return forbidden.sub(lambda found: "".join(f"%{byte:02X}" for byte in to_bytes(found[0])), text)


class _Spelling:
    """Spells ids as SAM allows them. Escapes, as in a URL, keep different ids apart with no need to remember any."""

    def __init__(self, kind: str, forbidden: re.Pattern[str], longest: int | None = None) -> None:
        self._kind, self._forbidden, self._longest, self._has_warned = kind, forbidden, longest, False

    def of(self, identifier: str) -> str:
        name = _escaped(identifier, self._forbidden)
        if self._longest and len(name) > self._longest:
            end = "~" + hashlib.blake2b(name.encode(), digest_size=_DIGEST_BYTES).hexdigest()
            name = name[: self._longest - len(end)] + end
        if name != identifier and not self._has_warned:
            message = "SAM does not allow the %s id %r, so it is written as %s; others like it are changed too"
            log.warning(message, self._kind, identifier[:300], name[:300])
            self._has_warned = True
        return name


class _References:
    """Gives each subject a different name, even where their ids are the same."""

    def __init__(self, context: Context) -> None:
        self._context, self._has_warned = context, False
        self._names: dict[int, str] = {}
        self._changed_ids: dict[int, str] = {}
        self._taken = {""}
        self._spelling = _Spelling("subject", _NOT_IN_REFERENCE_NAME)

    def name(self, ordinal: int) -> str:
        if ordinal not in self._names:
            identifier = subject_names(ordinal, self._context)[0].accession_version
            name = self._spelling.of(identifier)
            if name in self._taken and not self._has_warned:
                log.warning("SAM needs a distinct id for each subject; %r and any like it get a numbered one", name)
                self._has_warned = True
            while name in self._taken:
                name = f"{name}_{ordinal + 1}"
            self._names[ordinal] = name
            self._taken.add(name)
            if identifier and name != identifier:
                self._changed_ids[ordinal] = _escaped(identifier, _NOT_IN_DESCRIPTION)
        return self._names[ordinal]

    def header(self) -> Iterator[str]:
        yield "@HD\tVN:1.6\tSO:unsorted\tGO:query\n"
        for ordinal, name in sorted(self._names.items()):
            original = f"\tDS:{self._changed_ids[ordinal]}" if ordinal in self._changed_ids else ""
            yield f"@SQ\tSN:{name}\tLN:{self._context.database.length_of(ordinal)}{original}\n"
        yield f"@PG\tID:longword\tPN:longword\tVN:{__version__}\n"


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    references, reads = _References(context), _Spelling("query", _NOT_IN_READ_NAME, _LONGEST_READ_NAME)
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as body:
        for batch in batches:
            for query_id, result in zip(query_ids(batch.queries, "accession_version", context), batch, strict=True):
                for line in _lines(reads.of(query_id) or "*", result.query, *result.hits, references, context):
                    try:
                        body.write(to_bytes(line))
                    except OSError as failure:
                        raise OutputError(
                            f"cannot hold the SAM lines in a temporary file: {failure.strerror or failure}; "
                            "set TMPDIR to a folder with more space"
                        ) from failure
        yield from map(to_bytes, references.header())
        body.seek(0)
        yield from iter(partial(body.read, 1 << 20), b"")


def _lines(
    name: str,
    query: Record,
    hsps: NDArray[np.void],
    scripts: NDArray[np.int32],
    references: _References,
    context: Context,
) -> Iterator[str]:
    """Yield a query's SAM lines. The best HSP carries the whole read, and each secondary HSP only its own part."""
    whole, qualities = decode_bases(query.letters), (query.quality or b"").decode("latin-1")
    if not len(hsps):
        yield f"{name}\t{_UNMAPPED}\t*\t0\t0\t*\t*\t0\t0\t{whole or '*'}\t{qualities or '*'}\n"
    settings = context.settings
    identities_may_mislead = settings.db_hard_mask or not settings.soft_masking or whole.strip(_PLAIN_BASES)
    for place, values in enumerate(hsps.tolist()):
        hsp = dict(zip(hsps.dtype.names or (), values, strict=True))
        start, end = hsp["query_start"], hsp["query_end"]
        flag, clip, part = (_SECONDARY, "H", slice(start, end)) if place else (0, "S", slice(None))
        script = scripts[hsp["script_start"] : hsp["script_start"] + hsp["script_length"]].tolist()
        runs = [
            (start, clip),
            *((run_length(run), _OPERATIONS[run_operation(run)]) for run in script),
            (len(whole) - end, clip),
        ]
        bases, quality, position = whole[part], qualities[part], hsp["subject_start"]
        if hsp["subject_frame"] < 0:
            flag, position = flag | _REVERSE, hsp["subject_length"] - hsp["subject_end"]
            bases, quality, runs = bases.translate(_COMPLEMENTS)[::-1], quality[::-1], runs[::-1]
        distance = hsp["length"] - hsp["identities"]
        if identities_may_mislead:
            end = position + hsp["subject_end"] - hsp["subject_start"]
            distance = _edit_distance(bases, decode_bases(context.database.bases(hsp["subject"], position, end)), runs)
        cigar = "".join([f"{length}{operation}" for length, operation in runs if length])
        yield (
            f"{name}\t{flag}\t{references.name(hsp['subject'])}\t{position + 1}\t255\t{cigar}\t*\t0\t0\t"
            f"{bases}\t{quality or '*'}\tAS:i:{hsp['score']}\tEV:f:{hsp['evalue']:g}\t"
            f"NM:i:{distance}\t"
            f"PI:f:{100 * hsp['identities'] / (hsp['length'] - hsp['gaps']):.2f}\tBS:f:{hsp['bits']:g}\n"
        )


def _edit_distance(read: str, reference: str, runs: list[tuple[int, str]]) -> int:
    """Compute SAM's edit distance, NM, in which an ambiguous base does not match even itself."""
    distance = in_read = in_reference = 0
    for length, operation in runs:
        if operation == "M":
            pairs = zip(read[in_read : in_read + length], reference[in_reference : in_reference + length], strict=True)
            distance += sum(base != other or base not in _PLAIN_BASES for base, other in pairs)
        distance += length * (operation in "ID")
        in_read += length * (operation in "SMI")
        in_reference += length * (operation in "MD")
    return distance
