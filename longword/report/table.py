"""Format 6: one line of tab-separated columns for each HSP."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from longword.database.reader import Database
from longword.jit import inner, kernel
from longword.report.context import Context, to_bytes
from longword.report.number_kernels import LONGEST_NUMBER, bits_style, evalue_style, write_number
from longword.results import QueryResult
from longword.sequences.translation import base_span

# The first codes are positions in the tuple of `_counts`.
_COUNTS = (
    *("qlen", "slen", "qstart", "qend", "sstart", "send", "score"),
    *("length", "nident", "mismatch", "positive", "gapopen", "gaps", "qframe", "sframe"),
)
_EVALUE, _BITS, _IDENTITY, _SIMILARITY, _QUERY_ID, _SUBJECT_ID, _FRAMES = range(len(_COUNTS), len(_COUNTS) + 7)
_QUERY_FRAME, _SUBJECT_FRAME = _COUNTS.index("qframe"), _COUNTS.index("sframe")
_CODES = {
    **{keyword: code for code, keyword in enumerate(_COUNTS)},
    **{"evalue": _EVALUE, "bitscore": _BITS, "pident": _IDENTITY, "ppos": _SIMILARITY, "frames": _FRAMES},
    **dict.fromkeys(("qseqid", "qaccver", "qacc"), _QUERY_ID),
    **dict.fromkeys(("sseqid", "saccver", "sacc"), _SUBJECT_ID),
}
_TAB, _NEWLINE, _SLASH, _MINUS, _ZERO = b"\t\n/-0"


def table(results: Iterable[QueryResult], columns: Sequence[str], context: Context) -> Iterator[bytes]:
    for result in results:
        yield rows(result, columns, context.database)


def rows(result: QueryResult, columns: Sequence[str], database: Database) -> bytes:
    hsps = result.hits.hsps
    if not len(hsps):
        return b""
    hsps = _in_bases(hsps, len(result.query.letters))
    codes = [_CODES[keyword] for keyword in columns]
    query_id = np.frombuffer(bytearray(to_bytes(result.query.id)), np.uint8)
    subject_ids, id_starts = database.ids(hsps["subject"])
    row_size = len(codes) * (LONGEST_NUMBER + 1) + codes.count(_QUERY_ID) * len(query_id)
    text = np.empty(len(hsps) * row_size + codes.count(_SUBJECT_ID) * len(subject_ids), np.uint8)
    end = _write_rows(text, np.array(codes), hsps, len(result.query.letters), query_id, subject_ids, id_starts)
    return text[:end].tobytes()


def _in_bases(hsps: NDArray[np.void], query_length: int) -> NDArray[np.void]:
    """With the translated side, if there is one, changed so that `start + 1` and `end` are the bases to print."""
    for side, length in (("query", query_length), ("subject", hsps["subject_length"])):
        if hsps[f"{side}_frame"][0]:
            first, last = base_span(hsps[f"{side}_frame"], hsps[f"{side}_start"], hsps[f"{side}_end"], length)
            hsps = hsps.copy()
            hsps[f"{side}_start"], hsps[f"{side}_end"] = first - 1, last
    return hsps


@inner
def _counts(hsp: np.void, query_length: int) -> tuple[int, ...]:
    both_protein = int(hsp["query_frame"] == 0 and hsp["subject_frame"] == 0)  # blastp prints its frames as 1
    return (
        query_length,
        hsp["subject_length"] + 0,  # the sums widen to 64 bits: only a tuple of one type can be indexed
        hsp["query_start"] + 1,
        hsp["query_end"] + 0,
        hsp["subject_start"] + 1,
        hsp["subject_end"] + 0,
        hsp["score"] + 0,
        hsp["length"] + 0,
        hsp["identities"] + 0,
        hsp["length"] - hsp["identities"] - hsp["gaps"],
        hsp["positives"] + 0,
        hsp["gap_opens"] + 0,
        hsp["gaps"] + 0,
        hsp["query_frame"] + both_protein,
        hsp["subject_frame"] + both_protein,
    )


@kernel
def _write_rows(
    text: NDArray[np.uint8],
    codes: NDArray[np.int64],
    hsps: NDArray[np.void],
    query_length: int,
    query_id: NDArray[np.uint8],
    subject_ids: NDArray[np.uint8],
    id_starts: NDArray[np.int64],
) -> int:
    """Fill `text`, and return the bytes used. Row i's subject is `subject_ids[id_starts[i] : id_starts[i + 1]]`."""
    end = len(text[:0])  # a literal 0 would have `write_number` compiled twice
    for row in range(len(hsps)):
        hsp = hsps[row]
        counts = _counts(hsp, query_length)
        for code in codes:
            if code == _QUERY_ID:
                for letter in query_id:
                    text[end] = letter
                    end += 1
            elif code == _SUBJECT_ID:
                for place in range(id_starts[row], id_starts[row + 1]):
                    text[end] = subject_ids[place]
                    end += 1
            else:
                if code == _EVALUE:
                    value, style = evalue_style(hsp["evalue"])
                elif code == _BITS:
                    value, style = bits_style(hsp["bits"])
                elif code == _IDENTITY:
                    value, style = hsp["identities"] / hsp["length"] * 100, (3, 0, False)
                elif code == _SIMILARITY:
                    value, style = hsp["positives"] / hsp["length"] * 100, (2, 0, False)
                elif code == _FRAMES:
                    if counts[_QUERY_FRAME] < 0:
                        text[end] = _MINUS
                        end += 1
                    text[end], text[end + 1] = _ZERO + abs(counts[_QUERY_FRAME]), _SLASH
                    end += 2
                    value, style = float(counts[_SUBJECT_FRAME]), (0, 0, False)
                else:
                    value, style = float(counts[code]), (0, 0, False)
                end = write_number(text, end, value, style)
            text[end] = _TAB
            end += 1
        text[end - 1] = _NEWLINE
    return end
