"""Where the configuration sends a search for its databases, and that BLAST+ looks there too."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from longword.database.lookup import search_path
from tests.blast_oracle import HAS_BLAST


@pytest.fixture
def sought(tmp_path, monkeypatch):
    for name in ("work", "home", "ncbi", "other"):
        (tmp_path / name).mkdir()
        (tmp_path / name / ".ncbirc").write_text(f"[BLAST]\nBLASTDB=/{name}\n")
    monkeypatch.chdir(tmp_path / "work")
    for name in [name for name in os.environ if name.startswith(("NCBI", "BLASTDB"))]:
        monkeypatch.delenv(name)

    def folders(**variables):
        for name, value in {"HOME": str(tmp_path / "home"), "NCBI": "../ncbi", **variables}.items():
            monkeypatch.setenv(name, value)
        ours = search_path()[1:]
        if HAS_BLAST:
            failure = subprocess.run(["blastp", "-db", "absent"], input=">q\nMKV\n", capture_output=True, text=True)
            assert list(filter(None, re.search(r"search path \[(.*)\]", failure.stderr)[1].split(":")[1:])) == ours
        return ours

    return folders


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"BLASTDB": "/a:/b"}, ["/a", "/b", "/work"]),
        ({"BLASTDB": "/a", "NCBI_CONFIG__BLAST__BLASTDB": "/b"}, ["/a", "/b"]),
        ({"NCBI_CONFIG__BLAST__BLASTDB": ""}, []),
        ({"NCBI_CONFIG_PATH": "absent;../other:../home"}, ["/other"]),
        ({"NCBI_CONFIG_PATH": "absent::../other"}, ["/work"]),
        ({"NCBI_CONFIG_PATH": ""}, []),
        ({"NCBI_CONFIG_OVERRIDES": "../other/.ncbirc"}, ["/other"]),
        ({"NCBI_DONT_USE_LOCAL_CONFIG": "1"}, ["/ncbi"]),
        ({"NCBI_DONT_USE_NCBIRC": "1"}, []),
    ],
)
def test_variables(sought, variables, expected):
    assert sought(**variables) == expected


def test_the_first_file_hides_the_others(sought):
    for folder in ("work", "home", "ncbi"):
        assert sought() == [f"/{folder}"]
        os.remove(f"../{folder}/.ncbirc")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[OTHER]\nBLASTDB=/a\n", []),
        ('\ufeff[ blast ] ; ours\r\n  blastdb = "/a b:/c" \r\n', ["/a b", "/c"]),
        ("[BLAST]\nBLASTDB=/a\nBLASTDB=/b\n;BLASTDB=/c\n#BLASTDB=/d\n[OTHER]\nBLASTDB=/e\n", ["/b"]),
        ("[BLAST]\nBLASTDB=/a\\ b\n", ["/a b"]),
    ],
)
def test_syntax(sought, text, expected):
    Path(".ncbirc").write_text(text)
    assert sought() == expected
