"""The HSPs that BLAST+ found, as our results, so that our reports can be held against its own text."""

import difflib
import itertools
import json
import re
import subprocess
from xml.etree import ElementTree

import numpy as np

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP
from longword.alignments.hsps import HSP, MATRIX_ADJUSTED, RESCALED, UNADJUSTED, Hits
from longword.pipeline.results import BatchResult, QueryResult
from longword.report.formats import BLAST_COLUMNS, parse_format
from longword.report.render import render

ADJUSTMENTS = {"": UNADJUSTED, "Composition-based stats.": RESCALED, "Compositional matrix adjust.": MATRIX_ADJUSTED}
XML_FIELDS = {
    "score": "score",
    "query_start": "query-from",
    "query_end": "query-to",
    "subject_start": "hit-from",
    "subject_end": "hit-to",
    "length": "align-len",
    "identities": "identity",
    "positives": "positive",
    "gaps": "gaps",
}


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def edit_script(query_row, subject_row):
    columns = zip(query_row, subject_row, strict=True)
    operations = (QUERY_GAP if query == "-" else SUBJECT_GAP if subject == "-" else MATCH for query, subject in columns)
    return [len(list(run)) << 2 | operation for operation, run in itertools.groupby(operations)]


def in_letters(frame, lowest, highest, length, is_blastn):
    """XML's positions, which rise on either strand but in blastn, as a span of the frame's letters."""
    if is_blastn:
        return (lowest - 1, highest) if frame > 0 else (length - lowest, length - highest + 1)
    if not frame:
        return lowest - 1, highest
    start, end = (lowest - 1, highest) if frame > 0 else (length - highest, length - lowest + 1)
    return start // 3, end // 3


def results_of(archive, queries, ordinals=None):
    """`ordinals` are by Hit_id, for a database whose ids were parsed."""
    methods = iter(
        re.findall(
            r"Expect(?:\((\d+)\))? = [^,\n]+(?:, Method: (.*))?", output_of("blast_formatter", "-archive", archive)
        )
    )
    # XML rounds to six digits, which would sometimes be rounded again the wrong way; the archive does not.
    exact = {
        name: iter(re.findall(rf'"{label}",\s+value real {{ (-?\d+), 10, (-?\d+) }}', archive.read_text()))
        for name, label in (("evalue", "(?:e_value|sum_e)"), ("bits", "bit_score"))
    }
    xml = ElementTree.fromstring(output_of("blast_formatter", "-archive", archive, "-outfmt", 5))
    is_blastn = xml.findtext("BlastOutput_program") == "blastn"
    for query, iteration in zip(queries, xml.iter("Iteration"), strict=True):
        hsps, scripts = [], []
        for hit in iteration.iter("Hit"):
            for found in hit.iter("Hsp"):
                hsp = {field: int(found.findtext(f"Hsp_{tag}")) for field, tag in XML_FIELDS.items()}
                hsp |= {field: float("e".join(next(values))) for field, values in exact.items()}
                script = edit_script(found.findtext("Hsp_qseq"), found.findtext("Hsp_hseq"))
                linked, method = next(methods)
                hsp |= {
                    "subject": ordinals[hit.findtext("Hit_id")] if ordinals else int(hit.findtext("Hit_accession")),
                    "subject_length": int(hit.findtext("Hit_len")),
                    "script_start": len(scripts),
                    "script_length": len(script),
                    "gap_opens": sum(run & 3 != MATCH for run in script),
                    "adjustment": ADJUSTMENTS[method],
                    "linked": int(linked or 0),
                }
                for side, tag, length in (
                    ("query", "query", len(query.letters)),
                    ("subject", "hit", hsp["subject_length"]),
                ):
                    hsp[f"{side}_frame"] = frame = int(found.findtext(f"Hsp_{tag}-frame"))
                    hsp[f"{side}_start"], hsp[f"{side}_end"] = in_letters(
                        frame, hsp[f"{side}_start"], hsp[f"{side}_end"], length, is_blastn
                    )
                hsps.append(tuple({**hsp, "bound": 0, "end_shift": 0}[field] for field in HSP.names))
                scripts += script
        yield QueryResult(query, Hits(np.array(hsps, HSP), np.array(scripts, np.int32)))


def report(outfmt, results, context):
    report_format = parse_format(outfmt, context.settings.program)
    return b"".join(render(report_format, map(BatchResult.of, results), context)).decode()


def comparable(text):
    """Without what differs on purpose: the references, the date and BLAST+'s warnings."""
    text = re.sub(r"(?s)Reference.*?\n\n\n\n(?=Database)", "", text)
    text = re.sub(r'(<Iteration_message>|"message": ").*(?=No hits found)', r"\1", text)
    text = re.sub(r'(<BlastOutput_reference>|"reference": ").*', r'\1",', text)
    text = re.sub(r"(kappa|lambda|entropy)(>|\": )([\d.]+)", lambda m: f"{m[1]}{m[2]}{float(m[3]):.3g}", text)
    text = re.sub(r"Posted date: .*", "", text)
    return json.loads(text, parse_int=float) if text.startswith("{") else text.splitlines()


def assert_same_reports(blast, results, context, formats=("0", "5", "6", "7", "15")):
    """`blast` is the command, less -outfmt."""
    lost = ["stitle", "salltitles"] * context.is_subject_file  # BLAST+ has N/A for these
    for outfmt in formats:
        if outfmt == "7":
            outfmt += "".join(f" {keyword}" for keyword in BLAST_COLUMNS if keyword not in lost)
        ours, theirs = comparable(report(outfmt, results, context)), comparable(output_of(*blast, "-outfmt", outfmt))
        if outfmt == "15" and context.settings.program.translates_query:
            for entry in theirs["BlastOutput2"]:
                searches = entry["report"]["results"]
                (searches.get("search") or searches["bl2seq"][0]).pop("query_masking", None)
        if outfmt == "15":
            ours, theirs = (json.dumps(tree, indent=0, sort_keys=True).splitlines() for tree in (ours, theirs))
        assert ours == theirs, "\n".join(itertools.islice(difflib.unified_diff(theirs, ours, n=1), 40))
