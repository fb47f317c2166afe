"""Commands, launchers and the Python API have one set of defaults, which is BLAST+ 2.17's."""

import io
import re
from pathlib import Path

import pytest

import longword as api
from longword.cli.demo import PROTEINS, QUERIES
from longword.options.presets import PRESETS
from longword.scoring.matrices import MATRIX_NAMES
from tests.blast_oracle import needs_blast
from tests.report.blast_reports import output_of

FILES = {
    "p": ">p\nMKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQ\n",
    "n": f">n\nACGTTGCATGCCGATAGCTAGCTTAGG{'CA' * 30}\n",
}


def parameters(xml):
    return " ".join(re.findall(r"<Parameters_[\w-]+>(.*)</", xml))


@pytest.mark.parametrize(
    ("program", "file", "options", "expected"),
    [
        ("blastn", "n", {"task": "blastn-short"}, "1000 1 -3 5 2 m;"),
        ("blastp", "p", {"task": "blastp-short"}, "PAM30 20000 9 1 F"),
        ("blastp", "p", {"matrix": "pam250"}, "PAM250 10 15 2 F"),
        ("blastp", "p", {"matrix": "IDENTITY"}, "IDENTITY 10 15 2 F"),
    ],
)
def test_every_way_to_search_has_the_same_defaults(longword, program, file, options, expected):
    Path(file).write_text(FILES[file])
    flags = [word for name, value in options.items() for word in (f"-{name}", value)]
    command = [program, "-query", file, "-subject", file, *flags, "-outfmt", "5"]
    report = io.BytesIO()
    api.write_report(api.read_subjects(file, program=program).search(file, api.SearchOptions(**options)), report, "5")
    assert longword(*command).out == longword("-launcher", *command).out == report.getvalue().decode()
    assert parameters(report.getvalue().decode()) == expected


@needs_blast
@pytest.mark.parametrize(
    ("program", "flag", "value"),
    [
        *(
            (preset.program.name, "-task", task)
            for task, preset in PRESETS.items()
            if not (preset.fitted_stats or preset.exact_words) and task != "psiblast"
        ),
        *(("blastp", "-matrix", name) for name in (*MATRIX_NAMES, "IDENTITY")),
    ],
)
def test_they_are_those_of_blast(longword, program, flag, value):
    for name, text in FILES.items():
        Path(name).write_text(text)
    query, subject = {"blastp": "pp", "blastx": "np", "tblastn": "pn", "blastn": "nn"}[program]
    command = [program, "-query", query, "-subject", subject, flag, value, "-outfmt", "5"]
    assert parameters(longword(*command).out) == parameters(output_of(*command))


def test_identity_scores_9_and_minus_5(longword, either_effort):
    Path("q").write_text(FILES["p"])
    Path("s").write_text(FILES["p"].replace("SRQ", "SKQ"))
    command = [*"blastp -query q -subject s -matrix IDENTITY -evalue 1e-9 -outfmt".split(), "6 score"]
    assert longword(*command)[:2] == longword(*command, "-threshold", 11)[:2] == (0, f"{44 * 9 - 5}\n")
    assert not longword(*command).messages
    assert "acts as 0" in longword(*command, "-comp_based_stats", 2).err
    assert "-word_size 2, 3 or 4" in longword(*command, "-word_size", 6).err
    assert "profiles cannot be built" in longword("psiblast", *command[1:]).err


@needs_blast
def test_identity_finds_the_hits_of_blast(longword, either_effort):
    command = ["blastp", "-query", QUERIES, "-subject", PROTEINS, "-matrix", "IDENTITY", "-evalue", "1e-5", "-outfmt"]
    command.append("6 qseqid sseqid score evalue")
    assert set(longword(*command).out.splitlines()) >= set(output_of(*command).splitlines()) != set()
