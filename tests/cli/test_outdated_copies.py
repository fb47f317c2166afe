"""A copy from makedb beside a source that changes, or only seems to."""

import gzip
import os
import shlex
import shutil
from pathlib import Path

import pytest

import longword as api
from longword.database import differences, digests
from longword.database.deflines import parse_defline
from tests.blast_oracle import needs_blast
from tests.database.blast_samples import SAMPLES
from tests.report.blast_reports import output_of

OLD = ">a first OX=5\nMKVLAAGIVGLLLAQWERTY\n>sp|P12345|B second\nMSTNPKPQRKTKRNTNRRPQDVKFPGG\n"
EDITS = [("MKVL", "MKVI"), ("first", "fir-t"), ("second", "second."), ("|B ", "|C "), ("FPGG\n", "FPGG\n>c\nMKVLE\n")]


def rewrite(path, old, new):
    """Change a file in place, and put its time back."""
    status, data = os.stat(path), Path(path).read_bytes()
    assert old.encode() in data
    Path(path).write_bytes(data.replace(old.encode(), new.encode()))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def copy_blast(name="plain5", folder="."):
    Path(folder).mkdir(exist_ok=True)
    for path in SAMPLES.glob(f"{name}.p*"):
        shutil.copyfile(path, Path(folder, path.name))


@pytest.fixture
def fetch(longword):
    Path("ref").write_text(OLD)
    return lambda name="ref": longword("fetch", "-db", name, "-entry", "all")


def write_as_0_2_0(monkeypatch):
    """It stored no provenance, and gave format 2 only to copies of BLAST databases and to masked proteins."""

    def provenance_for(path, sources, molecule, flags, *_):
        if not getattr(sources, "blast_stems", ()) and not (molecule == "prot" and "-mask" in flags):
            monkeypatch.setattr("longword.database.lwdb.layout.VERSION", 1)
        return b""

    monkeypatch.setattr("longword.makedb.build._provenance_for", provenance_for)


@pytest.fixture(params=["recorded", "of 0.2.0"])
def makedb(longword, monkeypatch, request):
    def make(flags):
        with monkeypatch.context() as earlier:
            if request.param != "recorded":
                write_as_0_2_0(earlier)
            assert longword("makedb", *shlex.split(flags)).code == 0

    return make


@pytest.fixture
def renews(longword, fetch):
    """Checks that the copy was not used, and that the command in the message renews it. Gives what it then holds."""

    def check(name="ref"):
        outcome = fetch(name)
        (message,) = outcome.messages
        assert ".lwdb" in message
        assert longword("makedb", *shlex.split(message.rpartition("longword makedb")[2])).messages == []
        renewed = fetch(name)
        assert renewed.err == "" and outcome[:2] in [(0, renewed.out), (2, "")]
        return renewed.out

    return check


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("flags", ["", "-parse_seqids"])
def test_a_changed_fasta_file_is_not_hidden(makedb, fetch, renews, longword, edit, flags):
    makedb(f"-in ref {flags}")
    assert fetch().err == ""
    rewrite("ref", *edit)
    longword("makedb", "-in", "ref", "-out", "fresh", *flags.split())
    assert renews() == fetch("fresh").out


def test_a_change_of_case_outdates_a_mask(makedb, fetch, renews):
    makedb("-in ref -mask lowercase")
    rewrite("ref", "KVL", "kvl")
    renews()
    assert api.open_database("ref")._contents.blocks[0].mask("lowercase").starts.size == 1


@pytest.mark.parametrize("on_blastdb", [False, True])
def test_a_changed_title_in_a_blast_database_is_not_hidden(makedb, fetch, renews, monkeypatch, on_blastdb):
    copy_blast(folder=(folder := "shelf" if on_blastdb else "."))
    monkeypatch.setenv("BLASTDB", "shelf")
    makedb("-in plain5")
    assert fetch("plain5").err == ""
    rewrite(f"{folder}/plain5.phr", "enzyme", "enzyms")
    assert "enzyms" in renews("plain5")
    rewrite(f"{folder}/plain5.phr", "enzyms", "enzymo")
    makedb("-in plain5")
    assert "enzymo" in fetch("plain5.lwdb").out


def test_a_changed_list_of_an_alias_is_not_hidden(makedb, fetch, renews):
    copy_blast()
    first, second, *_ = (line.split()[0][1:] for line in fetch("plain5").out.splitlines() if line[0] == ">")
    Path("some.pal").write_text("DBLIST plain5\nSEQIDLIST ids\n")
    Path("ids").write_text(first)
    makedb("-in some")
    assert fetch("some").err == ""
    Path("ids").write_text(second)
    assert renews("some").startswith(f">{second}")


@needs_blast
def test_a_blast_database_is_known_by_its_taxids_and_not_its_date(makedb, fetch, renews):
    build = "makeblastdb -in ref -dbtype prot -parse_seqids -out db -taxid".split()
    output_of(*build, 7)
    makedb("-in db")
    rewrite("db.pin", api.open_database("db.pin")._contents.date[:3], "Xyz")
    assert fetch("db").err == ""
    output_of(*build, 8)
    renews("db")
    assert len(api.open_database("db").subset(taxids=[8], no_taxid_expansion=True)) == 2


@needs_blast
def test_a_blast_database_of_the_name_counts_once_it_holds_other_sequences(makedb, fetch, renews):
    rewrite("ref", "second", "second\1gi|7|gb|AAA00012.1| third")
    makedb("-in ref")
    for flags in ([], ["-parse_seqids"]):
        output_of(*"makeblastdb -in ref -dbtype prot".split(), *flags)
        assert fetch().err == ""
    Path("next").write_text(OLD.replace("MKVL", "MKVI"))
    output_of(*"makeblastdb -in next -dbtype prot -out ref".split())
    assert "MKVI" in renews()


@needs_blast
@pytest.mark.parametrize("flags", ["", "-mask lowercase", "-input_type blastdb"])
def test_a_fasta_file_and_its_blast_database_outdate_no_copy_of_either(makedb, fetch, longword, flags):
    rewrite("ref", "second", "second\tof two")  # makeblastdb respells a tab
    output_of(*"makeblastdb -in ref -dbtype prot -parse_seqids".split())
    makedb(f"-in ref {flags}")
    for _ in range(3):  # as it was made, and after each of two rewrites
        assert fetch() == fetch("ref.lwdb") and fetch().err == ""
        assert longword("makedb", "-in", "ref.lwdb").code == 0


def test_joined_titles_outdate_no_copy_that_parsed_only_the_first(longword, fetch, monkeypatch):
    rewrite("ref", "second", "second\1gi|7|gb|AAA00012.1| third")
    with monkeypatch.context() as earlier:
        write_as_0_2_0(earlier)
        earlier.setattr("longword.makedb.build.parsed_deflines", lambda one: [parse_defline(one.title)])
        longword("makedb", "-in", "ref", "-parse_seqids")
    assert fetch() == fetch("ref.lwdb") and fetch().err == ""
    rewrite("ref", "third", "thirl")
    assert fetch().code == 2


@pytest.mark.parametrize("source", ["ref", "ref.lwdb"])
def test_a_changed_taxid_map_is_named(longword, fetch, source):
    Path("map").write_text("a 7\n")
    longword("makedb", "-in", "ref")
    longword("makedb", "-in", source, "-taxid_map", "map")
    assert fetch().err == ""
    rewrite("map", "7", "8")
    assert "ref.lwdb was made from other contents than map" in fetch().err
    longword(*shlex.split(fetch().err.partition("run: longword")[2]))
    assert fetch().err == "" and len(api.open_database("ref").subset(taxids=[8], no_taxid_expansion=True)) == 1
    os.unlink("map")
    assert fetch().err == ""


def test_a_source_that_is_touched_packed_moved_or_deleted_outdates_nothing(makedb, fetch):
    copy_blast(folder="one")
    shutil.move("ref", "one")
    makedb("-in one/ref")
    makedb("-in one/plain5")
    expected = fetch("one/ref.lwdb"), fetch("one/plain5.lwdb")
    shutil.copytree("one", "two", copy_function=shutil.copyfile)
    Path("one/ref").write_text(">other\nMKVLE\n")
    for change in (
        lambda: [os.utime(path, (2e9, 2e9)) for path in Path("two").iterdir() if path.suffix != ".lwdb"],
        lambda: Path("two/ref").write_bytes(gzip.compress(OLD.encode())),
        lambda: [os.unlink(path) for path in ("two/ref", "two/plain5.psq")],
        lambda: os.unlink("two/plain5.pin"),
    ):
        change()
        assert (fetch("two/ref"), fetch("two/plain5")) == expected and expected[0].err == ""


@pytest.mark.parametrize("text", ["", "\x7fELF\2\1\1\0"])
def test_a_file_of_the_name_that_holds_no_sequences_is_no_source(makedb, fetch, text):
    makedb("-in ref -out db")
    Path("db").write_text(text)
    assert fetch("db") == fetch("db.lwdb") and fetch("db").err == ""


def test_a_rewritten_copy_still_knows_its_source_and_flags(longword, fetch, renews):
    longword("makedb", "-in", "ref", "-parse_seqids")
    rewrite("ref", "MKVL", "MKVI")
    assert longword("makedb", "-in", "ref.lwdb", "-taxid", 9).code == 0
    assert fetch().err.endswith("longword makedb -in ref -parse_seqids -taxid 9\n")
    assert "MKVI" in renews()


def test_a_copy_under_another_name_is_searched_with_a_warning(longword, fetch):
    Path("more ref").write_text(">c\nMKVLE\n")
    longword("makedb", "-in", 'ref "more ref"', "-out", "db")
    before = fetch("db")
    rewrite("ref", "MKVL", "MKVI")
    assert fetch("db").out == before.out and "db.lwdb was made from other contents than ref" in fetch("db").err
    longword(*shlex.split(fetch("db").err.partition("run: longword")[2]))
    assert fetch("db") == (0, before.out.replace("MKVLA", "MKVIA"), "")


def test_every_way_of_opening_finds_the_source(longword, fetch):
    copy_blast()
    longword("makedb", "-in", "ref")
    longword("makedb", "-in", "plain5")
    rewrite("plain5.phr", "enzyme", "enzyms")
    assert "enzyms" in fetch("ref plain5").out and "BLAST 5" in longword("dbinfo", "-db", "plain5").out
    rewrite("ref", *EDITS[-1])
    database = api.open_database("ref", program="blastp")
    assert len(database) == database._contents.reopen().size == 3
    assert fetch("ref plain5").code == 2  # a FASTA file cannot be one of several


def test_contents_are_read_once_for_each_change_of_a_file(makedb, fetch, monkeypatch, tmp_path):
    reads = []
    monkeypatch.setenv("LONGWORD_CACHE", str(tmp_path / "cache"))
    for name in ("_TICK_NS", "_COARSE_TICK_NS", "_REMEMBERED_BYTES"):
        monkeypatch.setattr(digests, name, 0)
    monkeypatch.setattr("longword.database.provenance._REMEMBERED_RESIDUES", 0)
    makedb("-in ref")
    fetch()
    monkeypatch.setattr(digests, "_digest", lambda path, read=digests._digest: (reads.append(path), read(path))[1])
    monkeypatch.delattr(differences, "_compare")
    assert (fetch().err, reads) == ("", [])
    os.utime("ref", (0, 0))
    assert [(fetch().err, len(reads)) for _ in range(2)] == [("", 1)] * 2


def test_an_index_of_a_blast_database_notices_what_samples_miss(longword, monkeypatch):
    monkeypatch.setattr("longword.database.blast.volume.BlastVolume.fingerprint", lambda _: "the same")
    for path in SAMPLES.glob("plain4.n*"):
        shutil.copyfile(path, path.name)
    longword("index", "-db", "plain4", "-kind", "kmer")
    os.utime("plain4.nsq", (0, 0))
    assert "matches" in longword("dbinfo", "-db", "plain4").out
    data = Path("plain4.nsq").read_bytes()
    Path("plain4.nsq").write_bytes(data[:1] + bytes([data[1] ^ 1]) + data[2:])
    assert "does not match its database" in longword("dbinfo", "-db", "plain4").out
