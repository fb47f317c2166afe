import os
import shutil
import subprocess

import pytest

from longword.database.taxon_tree import Names
from longword.database.taxonomy.taxonomy import Taxonomy
from longword.errors import InputError
from tests.blast_oracle import needs_blast
from tests.database.blast_samples import SAMPLES
from tests.database.taxonomy.samples import write_taxdb, write_taxdump


@pytest.fixture(params=["folder", "archive"])
def taxonomy(request, tmp_path):
    folder = write_taxdump(tmp_path / "taxdump")
    return Taxonomy(folder if request.param == "folder" else shutil.make_archive(folder, "gztar", folder))


def test_names(taxonomy):
    assert taxonomy.names(9606) == ("Homo sapiens", "human", "mammals", "Eukaryota")
    assert taxonomy.names(562) == ("Escherichia coli", "E. coli", "bacteria", "Bacteria")
    assert taxonomy.names(10090) == taxonomy.names(9986) == (*["Oryctolagus cuniculus"] * 2, "mammals", "Eukaryota")
    assert taxonomy.names(0) == taxonomy.names(77) == ("N/A",) * 4


def test_descendants_include_former_taxids(taxonomy):
    assert taxonomy.with_descendants([2, 77]).tolist() == [2, 77, 562, 511145]
    assert taxonomy.with_descendants([40674]).tolist() == [9606, 9986, 10090, 40674]
    assert taxonomy.with_descendants([10090]).tolist() == [9986, 10090]
    assert Taxonomy().with_descendants([9, 2]).tolist() == [2, 9]


def test_a_cycle_ends(tmp_path):
    (write_taxdump(tmp_path) / "nodes.dmp").write_text("2\t|\t562\t|\tx\t|\n562\t|\t2\t|\tx\t|\n")
    assert Taxonomy(tmp_path).with_descendants([2]).tolist() == [2, 562]
    assert Taxonomy(tmp_path).names(562).blast_name == "bacteria"


def test_a_bad_taxdump_is_named(tmp_path):
    archive = shutil.make_archive(tmp_path / "cut", "gztar", write_taxdump(tmp_path / "taxdump"))
    os.truncate(archive, 200)
    cases = [(tmp_path / "absent", "no taxdump"), (tmp_path, "no usable nodes.dmp"), (archive, "truncated")]
    for path, message in [*cases, (tmp_path / "taxdump/nodes.dmp", "no tar archive")]:
        with pytest.raises(InputError, match=message):
            Taxonomy(path).names(9606)


def test_taxdb_gives_names_and_its_absence_one_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("BLASTDB", str(tmp_path))
    nameless = Taxonomy()
    assert nameless.names(9606) == nameless.names(562) == Names() and len(caplog.messages) == 1
    write_taxdb(tmp_path)
    assert [Taxonomy().names(taxid).common for taxid in (562, 600, 9606, 9999)] == ["E. coli", "N/A", "human", "N/A"]
    os.truncate(tmp_path / "taxdb.bti", 30)
    with pytest.raises(InputError, match="damaged"):
        Taxonomy().names(562)


@needs_blast
def test_blast_reads_the_same_names_from_taxdb(tmp_path, monkeypatch):
    monkeypatch.setenv("BLASTDB", str(tmp_path))
    write_taxdb(tmp_path)
    command = ["blastdbcmd", "-db", SAMPLES / "parsed4", "-dbtype", "prot", "-entry", "all", "-outfmt", "%S,%L,%B,%K"]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    assert lines[1:4:2] == [",".join(Taxonomy().names(taxid)) for taxid in (9606, 562)]
