"""What the XML and JSON reports both say. The keys are those of JSON."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from longword.pipeline.results import BatchResult, QueryResult
from longword.report.aligned_sequences import QueryFrames, searched_range
from longword.report.alignment_text import AlignmentText
from longword.report.context import Context
from longword.report.names import UNTITLED_PROTEIN, description, query_name
from longword.report.numbers import SMALLEST_EVALUE, printed_span
from longword.report.query_statistics import query_statistics
from longword.sequences.programs import DNA


class NumberedQuery(NamedTuple):
    number: int  # from 1; each of psiblast's rounds counts
    query_number: int  # which they share
    result: QueryResult
    frames: QueryFrames
    id: str
    title: str
    length: int


def numbered_queries(batches: Iterable[BatchResult], context: Context) -> Iterator[NumberedQuery]:
    queries = 0
    for number, result in enumerate((result for batch in batches for result in batch), 1):
        query, settings = result.query, context.settings
        queries += result.round is None or result.round.number == 1
        name = query_name(query, context)
        query_id = name.title.partition(" ")[0] if name.is_parsed else f"Query_{queries}"
        title = description(name) or ("" if settings.program.query_molecule == DNA else UNTITLED_PROTEIN)
        start, end = searched_range(query, settings)
        yield NumberedQuery(number, queries, result, QueryFrames(query, settings), query_id, title, end - start)


def about_program(context: Context) -> dict[str, Any]:
    reference = context.reference.replace("\n", " ")
    return {"program": context.program_name, "version": context.program_label, "reference": reference}


def parameters(context: Context) -> dict[str, Any]:
    settings = context.settings
    values: dict[str, Any] = {"expect": six_digits(settings.evalue)}
    if context.aligns_bases:
        values |= {"sc_match": settings.reward, "sc_mismatch": settings.penalty}
    if settings.matrix:
        values = {"matrix": settings.matrix, **values}
    masks_low_complexity = bool(settings.dust if context.aligns_bases else settings.seg)
    masking = "L;" * masks_low_complexity + "m;" * settings.soft_masking
    return values | {"gap_open": settings.gapopen, "gap_extend": settings.gapextend, "filter": masking or "F"}


def hsp_values(hsp: np.void, query: NumberedQuery, context: Context) -> tuple[dict[str, Any], AlignmentText]:
    program = context.settings.program
    query_span = sorted(map(int, printed_span(hsp, "query", len(query.result.query.letters), program)))
    hit_span = list(map(int, printed_span(hsp, "subject", hsp["subject_length"], program)))
    hit_from, hit_to = hit_span if context.aligns_bases else sorted(hit_span)
    values = {
        "bit_score": six_digits(hsp["bits"]),
        "score": int(hsp["score"]),
        "evalue": six_digits(hsp["evalue"] if hsp["evalue"] >= SMALLEST_EVALUE else 0),
        "identity": int(hsp["identities"]),
        "positive": int(hsp["positives"]),
        "query_from": query_span[0],
        "query_to": query_span[1],
        "query_frame": int(hsp["query_frame"]),
        "hit_from": hit_from,
        "hit_to": hit_to,
        "hit_frame": int(hsp["subject_frame"]),
        "align_len": int(hsp["length"]),
        "gaps": int(hsp["gaps"]),
    }
    return values, AlignmentText(hsp, query.result.hits.scripts, query.frames, context)


def statistics(query: NumberedQuery, context: Context) -> dict[str, Any]:
    values = {"db_num": context.database.reported.size, "db_len": context.database.reported.residues}
    found = query_statistics(query.result, query.frames, context)
    if found is None:
        return values | {"hsp_len": 0, "eff_space": 0, "kappa": -1, "lambda": -1, "entropy": -1}
    lambda_, kappa, entropy, *_ = found.gapped or found.ungapped
    lengths = {"hsp_len": found.length_adjustment, "eff_space": found.search_space}
    return values | lengths | {"kappa": kappa, "lambda": lambda_, "entropy": entropy}


def six_digits(value: float) -> float:
    return float(f"{value:.6g}")
