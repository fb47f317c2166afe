"""Format 5: BLAST's XML."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.pipeline.results import BatchResult
from longword.report.context import Context
from longword.report.diamond import diamond_bits, diamond_evalue, diamond_hit
from longword.report.documents import NumberedQuery, about_program, hsp_values, numbered_queries, parameters, statistics
from longword.report.formats import Format
from longword.report.names import UNTITLED, description, hit_ids, subject_names

_PROLOGUE = (
    '<?xml version="1.0" encoding="US-ASCII"?>\n<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" '
    '"http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">\n<BlastOutput>\n'
)
_HSP_ORDER = (
    *("bit_score", "score", "evalue", "query_from", "query_to", "hit_from", "hit_to"),
    *("query_frame", "hit_frame", "identity", "positive", "gaps", "align_len"),
)
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"}
# XML 1.0 has no way to write most control characters. The rest is written in ASCII, which suits every reader.
_SPECIAL = re.compile("[&<>\"']|[^ -~]")
_UNWRITABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    queries = numbered_queries(batches, context)
    first = list(itertools.islice(queries, 1))
    yield _head(first[0] if first else None, context).encode()
    for query in itertools.chain(first, queries):
        yield from map(str.encode, _iteration(query, context))
    yield b"</BlastOutput_iterations>\n</BlastOutput>\n\n"


def _head(first: NumberedQuery | None, context: Context) -> str:
    about = {
        **about_program(context),
        "db": "" if context.is_subject_file else context.database_name,
        **(_about(first) if first else {"query_ID": "", "query_def": "", "query_len": 0}),
    }
    return (
        f"{_PROLOGUE}{_elements(2, 'BlastOutput', about)}  <BlastOutput_param>\n    <Parameters>\n"
        f"{_elements(6, 'Parameters', parameters(context))}    </Parameters>\n  </BlastOutput_param>\n"
        "<BlastOutput_iterations>\n"
    )


def _about(query: NumberedQuery) -> dict[str, Any]:
    return {"query_ID": query.id, "query_def": query.title or UNTITLED, "query_len": query.length}


def _iteration(query: NumberedQuery, context: Context) -> Iterator[str]:
    yield f"<Iteration>\n{_elements(2, 'Iteration', {'iter_num': query.number, **_about(query)})}<Iteration_hits>\n"
    groups = query.result.hits.by_subject()
    for number, hsps in enumerate(groups, 1):
        yield from _hit(number, hsps, query, context)
    values = statistics(query, context) | ({"db_num": 0, "db_len": 0} if context.is_subject_file else {})
    message = "" if groups else _elements(2, "Iteration", {"message": "No hits found"})
    yield (
        f"</Iteration_hits>\n  <Iteration_stat>\n    <Statistics>\n{_elements(6, 'Statistics', values)}"
        f"    </Statistics>\n  </Iteration_stat>\n{message}</Iteration>\n"
    )


def _hit(number: int, hsps: NDArray[np.void], query: NumberedQuery, context: Context) -> Iterator[str]:
    ordinal = int(hsps[0]["subject"])
    name, *others = subject_names(ordinal, context)
    hit_id, accession = hit_ids(name, ordinal, context)
    title = description(name) + "".join(f" >{other.seqid} {description(other)}" for other in others)
    about = {"num": number, "id": hit_id, "def": title or UNTITLED, "accession": accession}
    if diamond := context.layout.diamond:
        about |= zip(("id", "def", "accession"), diamond_hit(ordinal, context, diamond.numbers_hits), strict=True)
    yield f"<Hit>\n{_elements(2, 'Hit', about | {'len': hsps[0]['subject_length']})}  <Hit_hsps>\n"
    for hsp_number, hsp in enumerate(hsps, 1):
        values, text = hsp_values(hsp, query, context)
        if diamond:
            values |= {"bit_score": diamond_bits(hsp["bits"]), "evalue": diamond_evalue(hsp["evalue"])}
        elements = {
            "num": hsp_number,
            **{key: values[key] for key in _HSP_ORDER},
            "qseq": text.query_row if context.aligns_bases else text.masked_query_row("X"),
            "hseq": text.subject_row,
            "midline": text.middle_row(),
        }
        yield f"    <Hsp>\n{_elements(6, 'Hsp', elements)}    </Hsp>\n"
    yield "  </Hit_hsps>\n</Hit>\n"


def _elements(indent: int, parent: str, values: dict[str, Any]) -> str:
    lines = []
    for key, value in values.items():
        if isinstance(value, str):
            value = _SPECIAL.sub(_escape, value)
        elif isinstance(value, float):
            value = f"{value:.15g}"
        tag = f"{parent}_{key.replace('_', '-')}"
        lines.append(f"{' ' * indent}<{tag}>{value}</{tag}>\n")
    return "".join(lines)


def _escape(found: re.Match[str]) -> str:
    character = found[0]
    return _ENTITIES.get(character) or (" " if _UNWRITABLE.match(character) else f"&#{ord(character)};")
