"""Lists and maps as spreadsheets, R, pandas and NCBI write them."""

import gzip
import io
import sys
from pathlib import Path

import pytest

from longword.database import taxid_map
from longword.database.entries import Cut, read_requests
from longword.database.filters.id_lists import read_ids, read_taxids
from longword.database.reader import open_database
from longword.errors import InputError
from longword.makedb.build import make_database
from longword.sequences import text
from longword.sequences.sources import Text

IDS = ["AAA00001.1", "sp|P12345|NAME", "a", "a,b", "otu1;size=3;", "é", "77", "plain"]
FASTA = "".join(f">{name} a title\nMKVLLEWW\n" for name in IDS)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def database():
    return open_database(str(make_database([Text(FASTA)], "db")))


def saved(content):
    Path("list").write_bytes(content.encode() if isinstance(content, str) else content)
    return "list"


@pytest.mark.parametrize(
    "content",
    [
        "P12345\n>77 a title\né\n",
        '"P12345"\n"77"\n"é"\n',
        "'P12345'\n77.0\n\u201cé\u201d\n",
        "P12345,\n77,\n,\né,\n",
        "P12345,77,é",
        "P12345, 77\né\n",
        'Accession,Name\nP12345,"a, b"\n77,plain\né,\n',
        "sep=;\nMy hits;\n;\nid;score\nP12345;1,5\n77;2,5\né;3\n",
        ",id\n0,P12345\n1,77\n2,é\n",
        '"","x"\n"1","P12345"\n"2","77"\n"3","é"\n',
        '"x"\n"1" "P12345"\n"2" "77"\n"3" "é"\n',
        "Organism\tProtein ID\nE. coli\tP12345\nyeast\t77\nman\té\n",
        "id\r\nP12345\r\n77\r\né\r\n".encode("utf-16"),
        "P12345\r\n77\r\né\r\n".encode("utf-16-le"),
        "P12345\r77\ré".encode("utf-8-sig"),
        "P12345\n77\né\n".encode("cp1252"),
        "P12345 77 é\n",
        "P12345\t77\té\n",
        "P12345 77 # not plain\né\n",
        "['P12345', '77', 'é']\n",
        "id\nP12345; 77\nid\né\n",
        "id,n\nP12345;77,2\né,1\n",
        "P12345 is similar to plain\n77\né\n",
        "P12345\tplain\t98.5\t77\n77\ta\t97.1\t80\né\ta\t90.0\t80\n",
        "P12345\tNAME\n77\t77\né\té\n",
        "#score,id\n2.5,P12345\n3.5,77\n#7.5,#plain\n4.5,é\n",
    ],
)
def test_id_lists(database, content):
    assert read_ids(saved(content), database) == ["P12345", "77", "é"]


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("a,b\n", ["a,b"]),
        ("z9 hypothetical protein\nplasmid\na\n", ["z9", "plasmid", "a"]),
        ("a,b\nplain,c\na,c\n", ["a,b", "plain,c", "a,c"]),
        ("sp|P12345|NAME,plain\n", ["sp|P12345|NAME", "plain"]),
        ("otu1;size=3;\n", ["otu1;size=3;"]),
        ('"a,b"\nplain\n', ["a,b", "plain"]),
        ('"a,b",1\notu1;size=3;,2\n', ["a,b", "otu1;size=3;"]),
        ("gene\tid\na\tplain\nz\t77\n", ["a", "z"]),
    ],
)
def test_ids_keep_their_commas_and_their_column(database, content, ids):
    assert read_ids(saved(content), database) == ids


@pytest.mark.parametrize(
    "content", ["P12345 plain\né a\n", "P12345\tplain\né\n", "x1,P12345\nx2,é\n", "id,n\né,2\nn,id\n3,a\n"]
)
def test_ids_in_doubtful_columns_are_refused(database, content):
    with pytest.raises(InputError, match=r"^list, line [13]: .*; give one"):
        read_ids(saved(content), database)


@pytest.mark.parametrize(
    ("row", "last", "ids"),
    [
        ("z9\n", "P12345,é", ["P12345", "é"]),
        ("z9\n", "a,b", ["a,b"]),
        ("z9,1\n", "sp|P12345|NAME,2", ["sp|P12345|NAME"]),
    ],
)
def test_ids_far_down_a_list(database, row, last, ids):
    assert read_ids(saved(300 * row + last), database) == 300 * ["z9"] + ids


def test_an_id_may_start_as_a_comment_does():
    database = open_database(str(make_database([Text(">#1\nMKV\n>b\nMKV\n>c\nMKV\n")], "db")))
    assert read_ids(saved("#1\n#2\n#c\nb\n"), database) == ["#1", "b"]


def test_without_a_database_every_word_is_an_id():
    assert read_ids(saved("# a\n>b c # d\ne\n")) == ["b", "c", "e"]


@pytest.mark.parametrize(
    "content",
    [
        "a 2-5 minus\nplain\n",
        "a,2-5,minus\nplain,,\n",
        '"a"\t"2-5"\t"minus"\n"plain"\n',
        "id;note;range;strand\na;my own;2-5;minus\nplain;;;\n",
        "Accession,Start,End,Strand\na,2.0,5E+00,-\nplain,,,\n",
        "id\na 2-5 minus # mine\nplain\n",
    ],
)
def test_entry_lists(database, content):
    assert read_requests(saved(content), Cut(), database) == [("a", Cut(2, 5, True)), ("plain", Cut())]


@pytest.mark.parametrize(
    "content",
    [
        "562 E. coli\n# a remark\n 9606\n1234146\n",
        "562.0\n9606.00\n1234146.0\n",
        '"562"\n"9,606"\n"1,234,146"\n',
        "562\n9.606\n1.234.146\n",
        "562\n9\xa0606\n1\u202f234\u202f146\n",
        "5.62E+02\n9.606e3\n1.234146E+06\n",
        "txid562\nNCBITaxon:9606\n\uff11234146\n",
        "562,9606,1234146\n",
        "562,\n9606,\n1234146,\n,\n",
        "NCBI Taxonomy ID\n562\n9606\n1234146\n",
        "taxid name\n562 E. coli\n9606 man\n1234146 B. x\n",
        "562,E. coli K-12\n9606,man\n1234146,x\n",
        "Taxa of 2024\n\nname;count;tax_id\nE. coli;3;562,0\nman;4;9606\nx;5;1234146\n",
        ",taxid\n0,562\n1,9606\n2,1234146\n",
        '"x"\n"1" 562\n"2" 9606\n"3" 1234146\n',
        '"","x"\n"1",562\n"2",9606\n"3",1234146\n',
        "562 9606\n1234146\n",
        "562\t9606\t1234146\n",
        "562, 9606; 1234146 # all 3\n",
        "562 E. coli K 12\n9606\n1234146 strain 168\n",
        "562\tE. coli\t12\n9606\tNA\t3\n1234146\tx\t1\n",
        "taxid\n562\ntaxid\n9606 1234146\n",
        "sample,taxid\n#1,562\n#old,10090\nb,9606\nc,1234146\nTotal,1244314\n",
        "#name\ttaxid\na\t562\nb\t9606\nc\t1234146\n",
        'taxid\tname\n562\t"\n9606\t"\n1234146\tx\n',
        "taxid\r\n562\r\n9606\r\n1234146\r\n".encode("utf-16"),
    ],
)
def test_taxid_lists(caplog, content):
    assert read_taxids(saved(content)) == [562, 9606, 1234146]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("562\nNA\n9606\n", "line 2: the row has no taxid"),
        ("562\n#N/A\n9606\n", "line 2: the row has no taxid"),
        ("Art,Name\n562,coli\n9606,man\n", "line 2: the rows start here"),
    ],
)
def test_a_guess_about_taxids_gets_a_warning(caplog, content, warning):
    assert read_taxids(saved(content)) == [562, 9606]
    assert warning in caplog.text


@pytest.mark.parametrize("cell", ["562.5", "1.23E+06", "9,606", "9 606", "562.000", "human", "-5", "inf", "9" * 5000])
def test_what_may_not_be_the_taxid_meant_is_refused(cell):
    with pytest.raises(InputError, match=r"^list, line 2: .*taxid.*; give"):
        read_taxids(saved(f"562\n{cell}\n"))


@pytest.mark.parametrize(
    "content",
    [
        "562 12\n9606 3\n",
        "562,9606\n10090,10116\n",
        "562\t12\n9606\n",
        "562 E. coli, 9606 human\n",
        "txid562 OR txid9606\n",
        "human\n562\n",
        "562 coli\ntaxid\n9606\n",
        "name,taxid\nx,562,9606\n",
        "name count taxid\nE. coli 3 562\n",
        "name,count,taxid\nx,562\n",
    ],
)
def test_a_taxid_list_is_never_read_in_part(content):
    with pytest.raises(InputError, match=r"^list, line [12]: .*taxid.*; give"):
        read_taxids(saved(content))


def taxids_from(content, source=None):
    built = open_database(str(make_database(source or [Text(FASTA)], "mapped", taxid_map=saved(content))))
    taxids = {IDS[ordinal]: built.deflines(ordinal)[0].taxid for ordinal in range(built.size)}
    return {name: taxid for name, taxid in taxids.items() if taxid}


NCBI = "AAA00001\tAAA00001.1\t562\t1\nP12345\tP12345.3\t9606\tna\n"


@pytest.mark.parametrize(
    "content",
    [
        "AAA00001.1 562\n\tP12345\t\t9606\n",
        NCBI,
        gzip.compress(2 * f"accession\taccession.version\ttaxid\tgi\n{NCBI}".encode(), mtime=0),
        "accession.version\ttaxid\nAAA00001.2\t1\nAAA00001.1\t562\nAAA00001.3\t1\nP12345.3\t9606\n",
        "GI\tTaxid\tAccession.version\n1\t562\tAAA00001.1\n2\t9606\tP12345.3\n",
        "id,taxid\nAAA00001.1,562\nid,taxid\nP12345,9606\n",
        "#taxid\tid\n562\tAAA00001.1\n9606\tP12345\n",
        "AAA00001.1,562.0\nP12345,9606.0\n",
        "AAA00001.1, 562\nP12345, 9606\n",
        '"AAA00001.1";"562";\n"P12345";"9.606";\n;;\n',
        '"AAA00001.1" 562\n"P12345" 9606\n',
        ">AAA00001.1 a title\t562\nsp|P12345|NAME\t9,606\n",
        "AAA00001.1,562,E. coli K 12\nP12345,9606,man\n",
        "AAA00001.1 562 E. coli, K12\nP12345 9606 man\n",
        "id taxid\nAAA00001.1 562\nP12345 9606\n",
        "Sequence ID\tNCBI Taxonomy ID\nAAA00001.1\t562\nP12345\t9606\n".encode("utf-16"),
        "Export\n\nTaxID,Length,Accession\n562,8,AAA00001.1\n9606,8,P12345\n",
        ",seq,taxid\n0,AAA00001.1,562\n1,P12345,9606\n",
        '"acc" "taxid"\n"1" "AAA00001.1" 562\n"2" "P12345" 9606\n',
    ],
)
def test_taxid_maps(caplog, content):
    assert taxids_from(content) == {"AAA00001.1": 562, "sp|P12345|NAME": 9606}
    assert not caplog.messages


@pytest.mark.parametrize(
    "content", ["a,b 1\notu1;size=3; 2\n", "id\ttaxid\na,b\t1\notu1;size=3;\t2\n", '"a,b",1\notu1;size=3;,2\n']
)
def test_ids_of_a_map_keep_their_commas(content):
    assert taxids_from(content) == {"a,b": 1, "otu1;size=3;": 2}


@pytest.mark.parametrize(
    ("content", "warning"),
    [("a,5\nplain,\n77,#N/A\n", "line 2: the row has no taxid"), ("Kennung,Art\na,5\n", "line 2: the rows start")],
)
def test_rows_that_a_map_skips_get_a_warning(caplog, content, warning):
    assert taxids_from(content) == {"a": 5}
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,120,562\n", "line 1: .*name the columns"),
        ("a1 many\nplain 5\n77 6\n", "line 1: 'many' is not a taxid"),
        ("a 5\nplain\n", "line 2: this is not a row"),
        ("a 5x\nplain 5\n77 6\n", "line 1: '5x' is not a taxid"),
        ("a,5\nplain,5.5\n77,6\n", "line 2: '5.5' is not a taxid"),
    ],
)
def test_a_mistake_in_a_map_is_located(content, message):
    with pytest.raises(InputError, match=message):
        taxids_from(content)


@pytest.mark.parametrize("row", ["{0}\t{0}.1\t{1}\t0\n", "{0}.1\t{1}\n", '"{0}.1",{1}\n', "ref|{0}.1| {1}\n"])
@pytest.mark.parametrize("source", ["pipe", "database"])
def test_of_a_long_map_only_what_is_needed_is_kept(monkeypatch, database, row, source):
    monkeypatch.setattr(text, "CHUNK_BYTES", 300)
    monkeypatch.setattr(taxid_map, "_HELD_ROWS", 100)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FASTA.encode())))
    content = "".join(row.format(f"AAA{number:05}", number + 100) for number in range(3000, -1, -1))
    assert taxids_from(content, ["-"] if source == "pipe" else database) == {"AAA00001.1": 101}
    reader = taxid_map.TaxidMap("list")
    reader.read_for_database(database)
    assert len(reader._taxids) < 200


def test_another_header_far_down_a_long_map_is_refused(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 300)
    monkeypatch.setattr(taxid_map, "_HELD_ROWS", 100)
    rows = "".join(f"B{number},5\n" for number in range(1000))
    with pytest.raises(InputError, match="line 1002: 'id' is not a taxid"):
        taxids_from(f"id,taxid\n{rows}taxid,id\n562,plain\n")


@pytest.mark.parametrize("chunk_bytes", [3, 1 << 18])
def test_a_quoted_cell_may_have_several_lines(monkeypatch, database, chunk_bytes):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(text, "_HEAD_BYTES", min(chunk_bytes, 512))
    path = saved('id,"a\nnote",taxid,more\nP12345,"not\n\n""77"",9\n# a",562,"b\nc"\nplain,5" long,9606,\n')
    assert (read_ids(path, database), read_taxids(path)) == (["P12345", "plain"], [562, 9606])
    labelled = open_database(make_database([Text(FASTA)], "labelled", taxid_map=path))
    taxids = {name: labelled.deflines(number)[0].taxid for number, name in enumerate(IDS)}
    assert {name: taxid for name, taxid in taxids.items() if taxid} == {"sp|P12345|NAME": 562, "plain": 9606}


def test_stray_quotes_swallow_no_row():
    assert read_taxids(saved('562\t"coli\n9606\t"human\n10090\tmouse\n')) == [562, 9606, 10090]
