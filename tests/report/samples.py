"""Small results, made without a search."""

import numpy as np

from longword.alignments.edit_scripts import MATCH
from longword.alignments.hsps import HSP, Hits
from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.pipeline.results import QueryResult
from longword.report.context import Context
from longword.sequences.alphabet import encode
from longword.sequences.bases import encode_bases
from longword.sequences.packed import Record
from longword.sequences.programs import PROGRAMS
from tests.report.blast_reports import edit_script
from tests.taxa import ListedTaxa

AWKWARD_TITLES = [
    "plain a title",
    'a,"b"; commas, "quotes" and; <tags> & \'more\' ]]>',
    "tab\tand\x01control\x1bcharacters\x7f here",
    "@bell\x07 backslash \\ #",
    "caf\u00e9|" + "x" * 190 + " \u00fcber \U0001f9ec",
]
# A query, a subject, and for each HSP its starts, its subject's frame and its rows.
SEQUENCES = {
    "blastn": (
        "GGACGTTGCAGGATCCATTAGCAGTCAAAA",
        "CCCCCACGTTGCATTGGATCCTTAGGAGTCCCCCCCCCCCCCCCCTGCAACGTCCAAAAA",
        [
            (2, 5, 1, "ACGTTGCA--GGATCCATTAGCAGTC", "ACGTTGCATTGGATCC-TTAGGAGTC"),
            (0, 5, -1, "GGACGTTGCAGG", "GGACGTTGCAGG"),
        ],
    ),
    "blastp": (
        "MKWVTFISLLUOJBZX*FSSAYSRGVFRRD",
        "AAKWVTFLSLLGGUOJBZX*FSAYSRGVFRRD",
        [(1, 2, 0, "KWVTFISLL--UOJBZX*FSSAYS", "KWVTFLSLLGGUOJBZX*FS-AYS"), (23, 25, 0, "RGVFRRD", "RGVFRRD")],
    ),
}


def sample(program, titles=AWKWARD_TITLES, is_rna=False):
    """Results and their context. Each title names a query and the subject that it hits twice; one more misses."""
    query, subject, alignments = SEQUENCES[program]
    to_codes, quality = encode_bases if program == "blastn" else encode, bytes(range(65, 65 + len(query)))
    hsps, scripts = np.zeros(len(alignments), HSP), []
    for hsp, (query_start, subject_start, frame, *rows) in zip(hsps, alignments, strict=True):
        script, identities = edit_script(*rows), sum(one == other for one, other in zip(*rows, strict=True))
        for side, start, row in zip(("query", "subject"), (query_start, subject_start), rows, strict=True):
            hsp[f"{side}_start"], hsp[f"{side}_end"] = start, start + len(row.replace("-", ""))
        hsp["query_frame"], hsp["subject_frame"], hsp["subject_length"] = abs(frame), frame, len(subject)
        hsp["script_start"], hsp["script_length"], hsp["length"] = len(scripts), len(script), len(rows[0])
        hsp["identities"] = hsp["positives"] = hsp["score"] = identities
        hsp["gaps"], hsp["gap_opens"] = "".join(rows).count("-"), sum(run & 3 != MATCH for run in script)
        hsp["bits"], hsp["evalue"] = 1.9 * identities, 3.0**-identities
        scripts += script

    results, scripts = [], np.array(scripts, np.int32)
    for ordinal, title in enumerate(titles):
        hsps["subject"] = ordinal
        results.append(QueryResult(Record(title, to_codes(query), None, is_rna, quality), Hits(hsps.copy(), scripts)))
    results.append(QueryResult(Record("lonely", to_codes(query)), Hits(hsps[:0], scripts)))
    subjects = [Record(title, to_codes(subject), is_rna=is_rna) for title in titles]
    database = database_from_records(subjects, "Samples", molecule=PROGRAMS[program].subject_molecule)
    database.taxa = ListedTaxa()
    return results, Context(database, resolve(SearchOptions(task=PROGRAMS[program].default_task)), "samples")
