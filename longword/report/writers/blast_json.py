"""Format 15: BLAST's single-file JSON, with one report for each query."""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import Defline
from longword.pipeline.results import BatchResult
from longword.report.context import Context
from longword.report.documents import NumberedQuery, about_program, hsp_values, numbered_queries, parameters, statistics
from longword.report.formats import Format
from longword.report.names import description, hit_ids, subject_names


def write(batches: Iterable[BatchResult], report_format: Format, context: Context) -> Iterator[bytes]:
    common, separator = _common(context), "\n"
    yield b'{\n"BlastOutput2": ['
    for _, group in groupby(numbered_queries(batches, context), attrgetter("query_number")):
        rounds = [(query.result.round, _search(query, context)) for query in group]
        results: dict[str, Any] = {"search": rounds[0][1]}
        if context.is_subject_file:
            results = {"bl2seq": [search for _, search in rounds]}
        elif context.settings.program.iterates:
            results = {"iterations": [{"iter_num": this and this.number, "search": search} for this, search in rounds]}
        yield (separator + json.dumps({"report": {**common, "results": results}}, indent=2)).encode()
        separator = ",\n"
    yield b"\n]\n}\n"


def _common(context: Context) -> dict[str, Any]:
    settings, values = context.settings, parameters(context)
    if settings.ungapped:
        del values["gap_open"], values["gap_extend"]
    if settings.comp_based_stats:
        values["cbs"] = settings.comp_based_stats
    if settings.program.is_translated:
        values["query_gencode" if settings.program.translates_query else "db_gencode"] = settings.genetic_code
    target: dict[str, Any] = {"db": context.database_name}
    if context.is_subject_file:
        names = (subject_names(ordinal, context)[0] for ordinal in range(context.database.size))
        ids = [name.accession_version if name.is_parsed else f"Subject_{n}" for n, name in enumerate(names, 1)]
        target = {"subjects": ids}
    return {**about_program(context), "search_target": target, "params": values}


def _search(query: NumberedQuery, context: Context) -> dict[str, Any]:
    search: dict[str, Any] = {"query_id": query.id, "query_title": query.title, "query_len": query.length}
    if not query.title:
        del search["query_title"]
    stat = statistics(query, context)
    if stat["eff_space"] and not context.settings.program.translates_query:
        edges = np.flatnonzero(np.diff(query.frames.masked(int(context.aligns_bases)), prepend=False, append=False))
        if len(edges):
            search["query_masking"] = [{"from": start, "to": end - 1} for start, end in edges.reshape(-1, 2).tolist()]
    groups = query.result.hits.by_subject()
    search["hits"] = [_hit(number, hsps, query, context) for number, hsps in enumerate(groups, 1)]
    search["stat"] = stat
    if context.is_subject_file:
        del stat["db_num"], stat["db_len"]
    if not groups:
        search["message"] = "No hits found"
    return search


def _hit(number: int, hsps: NDArray[np.void], query: NumberedQuery, context: Context) -> dict[str, Any]:
    ordinal = int(hsps[0]["subject"])
    return {
        "num": number,
        "description": [_description(name, ordinal, context) for name in subject_names(ordinal, context)],
        "len": int(hsps[0]["subject_length"]),
        "hsps": [{"num": place, **_hsp(hsp, query, context)} for place, hsp in enumerate(hsps, 1)],
    }


def _description(name: Defline, ordinal: int, context: Context) -> dict[str, Any]:
    hit_id, accession = hit_ids(name, ordinal, context)
    values: dict[str, Any] = {"id": hit_id, "accession": accession, "title": description(name)}
    if context.is_subject_file and not (name.is_parsed and "|" in name.seqid):
        del values["accession"]
    if name.taxid:
        values["taxid"] = name.taxid
        if scientific_name := context.taxon_names(name.taxid)[0]:
            values["sciname"] = scientific_name
    return values


def _hsp(hsp: np.void, query: NumberedQuery, context: Context) -> dict[str, Any]:
    values, text = hsp_values(hsp, query, context)
    for side in ("query", "hit"):
        if context.aligns_bases:
            values[f"{side}_strand"] = "Plus" if values.pop(f"{side}_frame") > 0 else "Minus"
        elif not values[f"{side}_frame"]:
            del values[f"{side}_frame"]
    if context.aligns_bases:
        del values["positive"]
    return values | {"qseq": text.masked_query_row(), "hseq": text.subject_row, "midline": text.middle_row()}
