import subprocess

import pytest

from tests.profiles.files.samples import PROTEINS, SYNTAXES


@pytest.fixture(params=SYNTAXES)
def syntax(request):
    return SYNTAXES[request.param]


@pytest.fixture(scope="session")
def blast_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("psiblast") / "proteins"
    subprocess.run(["makeblastdb", "-in", PROTEINS, "-dbtype", "prot", "-out", path], check=True, capture_output=True)
    return path


@pytest.fixture
def subject(tmp_path):
    """One that the tiny profile finds."""
    (tmp_path / "subject.fa").write_text(">subject\nGGGMKWCHYDEFPLRGGG\n")
    return tmp_path / "subject.fa"
