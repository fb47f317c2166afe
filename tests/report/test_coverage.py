from pathlib import Path

import numpy as np
import pytest

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP
from longword.alignments.hsps import HSP
from longword.pipeline.results import BatchResult
from longword.report.coverage import covered_by_subject, covered_by_unique_subject
from longword.sequences.packed import Record
from longword.sequences.programs import BLASTN
from tests.cli.conftest import longword as longword

LENGTH = 150


def random_batch(random):
    sizes = random.integers(0, 12, 20)
    hsps, scripts = np.zeros(sizes.sum(), HSP), []
    hsps["subject"] = np.concatenate([np.sort(random.integers(2, size=size)) for size in sizes])
    hsps["query_frame"], hsps["subject_frame"], hsps["subject_length"] = 1, random.choice([1, -1], len(hsps)), LENGTH
    for hsp in hsps:
        operations, lengths = (
            np.array([MATCH, random.choice([QUERY_GAP, SUBJECT_GAP]), MATCH]),
            random.integers(1, 15, 3),
        )
        hsp["script_start"], hsp["script_length"] = len(scripts), 3
        scripts += list(lengths << 2 | operations)
        for side, gap in (("query", QUERY_GAP), ("subject", SUBJECT_GAP)):
            hsp[f"{side}_start"] = random.integers(100)
            hsp[f"{side}_end"] = hsp[f"{side}_start"] + lengths[operations != gap].sum()
    queries = [Record("q", np.ones(LENGTH, np.uint8))] * len(sizes)
    return BatchResult(queries, hsps, np.append(0, sizes.cumsum()), np.array(scripts, np.int32))


def plain_coverage(hsps, scripts, unique):
    covered, used = set(), set()
    for hsp in hsps:
        query, subject, was_new, waiting = hsp["query_start"], hsp["subject_start"], False, []
        script = scripts[hsp["script_start"] :][:3]
        for operation in np.repeat(script & 3, script >> 2):
            waiting += [query] * int(operation != QUERY_GAP)
            query += operation != QUERY_GAP
            if operation != SUBJECT_GAP:
                position = subject if hsp["subject_frame"] > 0 else LENGTH - 1 - subject
                is_new = not (unique and position in used)
                if is_new:  # an insertion counts only between two new positions
                    covered.update(waiting if was_new else waiting[-1:])
                used.add(position)
                subject, was_new, waiting = subject + 1, is_new, []
    return len(covered)


@pytest.mark.parametrize("seed", range(5))
def test_coverage_equals_counting_positions(seed):
    batch = random_batch(np.random.default_rng(seed))
    for unique, found in ((False, covered_by_subject(batch, BLASTN)), (True, covered_by_unique_subject(batch))):
        expected = [
            plain_coverage(hsps, batch.scripts, unique)
            for result in batch
            for hsps in result.hits.by_subject()
            for _ in hsps
        ]
        assert found.tolist() == expected


@pytest.mark.parametrize(("flank", "percent"), [("", "100"), ("TT", "100"), ("TTT", "95"), ("T" * 60, "50")])
def test_a_translated_hsp_covers_codons(longword, flank, percent):
    Path("q").write_text(f">q\n{flank}ATGAAATGGCATGATCCGGAATATCTGTGTGCTGGTACCCGTAATCAGATTGTTCATTGG\n")
    Path("s").write_text(">s\nMKWHDPEYLCAGTRNQIVHW\n")
    command = [*"blastx -query q -subject s -evalue 1e-8 -outfmt".split(), "6 qcovhsp", "-qcov_hsp_perc"]
    assert longword(*command, percent).out == f"{percent}\n"
