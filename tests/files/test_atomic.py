import errno
import os
import stat
import struct
import subprocess
import sys

import pytest

from longword.errors import OptionError, OutputError
from longword.files.atomic import guarding, open_output, protect, refuse_overwriting


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "hits é.tsv"
    path.write_bytes(b"earlier output")
    return path


@pytest.fixture
def link(earlier):
    path = earlier.with_name("link")
    path.symlink_to(earlier)
    return path


def write(path, data=b"new"):
    with open_output(path) as file:
        file.write(data)


def test_a_file_changes_only_when_it_is_complete(earlier):
    with open_output(earlier) as file:
        file.write(b"new")
        file.flush()
        assert earlier.read_bytes() == b"earlier output"
    assert earlier.read_bytes() == b"new"
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt, BrokenPipeError])
@pytest.mark.parametrize("name", ["hits é.tsv", "new.tsv"])
def test_a_failure_passes_through_and_leaves_no_trace(earlier, failure, name):
    with pytest.raises(failure), open_output(earlier.with_name(name)) as file:
        file.write(b"half")
        raise failure
    assert earlier.read_bytes() == b"earlier output"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_permissions_are_those_of_a_plain_create_or_of_the_file_replaced(earlier):
    write(earlier.with_name("new"))
    assert earlier.with_name("new").stat().st_mode == earlier.stat().st_mode
    earlier.chmod(0o600)
    write(earlier)
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o600


def access_of(path):
    status = path.stat()
    return status.st_uid, status.st_gid, status.st_mode, status.st_nlink


def refused(*arguments):
    raise PermissionError(errno.EPERM, "not permitted")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
@pytest.mark.parametrize("may_give_away", [True, False])
def test_an_earlier_file_keeps_its_owner_group_and_mode(earlier, monkeypatch, may_give_away):
    os.chown(earlier, 1234, 2345)
    earlier.chmod(0o660)
    before, inode = access_of(earlier), earlier.stat().st_ino
    if not may_give_away:
        monkeypatch.setattr(os, "fchown", refused)
    write(earlier)
    assert (access_of(earlier), earlier.read_bytes(), list(earlier.parent.iterdir())) == (before, b"new", [earlier])
    assert (earlier.stat().st_ino != inode) == may_give_away


@pytest.mark.parametrize("data", [b"", b"new", b"long" * 600_000], ids=len)
def test_every_name_of_an_earlier_file_gets_the_whole_output(earlier, data):
    (other := earlier.with_name("other")).hardlink_to(earlier)
    with open_output(earlier) as file:
        file.write(data)
        file.flush()
        assert other.read_bytes() == b"earlier output"
    assert other.read_bytes() == data and other.samefile(earlier)


@pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="space cannot be reserved")
def test_a_full_disk_leaves_a_file_with_two_names_as_it_was(earlier, monkeypatch):
    def fill(descriptor, start, size):
        os.ftruncate(descriptor, start + 1)
        raise OSError(errno.ENOSPC, "no space")

    earlier.with_name("other").hardlink_to(earlier)
    monkeypatch.setattr(os, "posix_fallocate", fill)
    with pytest.raises(OutputError, match="free some space"):
        write(earlier, bytes(100))
    assert earlier.read_bytes() == b"earlier output" and len(list(earlier.parent.iterdir())) == 2


def let_write(path, user, kind="access"):
    """Add a user to the access list, in Linux's encoding."""
    entries = [(1, 7, -1), (2, 6, user), (4, 4, -1), (16, 6, -1), (32, 4, -1)]
    try:
        os.setxattr(
            path, f"system.posix_acl_{kind}", b"\2\0\0\0" + b"".join(struct.pack("<HHi", *one) for one in entries)
        )
    except (OSError, AttributeError):
        pytest.skip("needs access lists")


def test_an_access_list_is_neither_lost_nor_gained(earlier):
    let_write(earlier.parent, 2345, "default")
    write(earlier)
    assert "system.posix_acl_access" not in os.listxattr(earlier)
    let_write(earlier, 1234)
    before = os.getxattr(earlier, "system.posix_acl_access")
    write(earlier)
    assert os.getxattr(earlier, "system.posix_acl_access") == before


def test_a_file_that_cannot_be_renamed_over_is_still_written(earlier, monkeypatch):
    monkeypatch.setattr(os, "replace", refused)
    write(earlier)
    assert (earlier.read_bytes(), list(earlier.parent.iterdir())) == (b"new", [earlier])


def test_an_earlier_file_may_be_deleted_meanwhile(earlier):
    with open_output(earlier) as file:
        earlier.unlink()
        file.write(b"new")
    assert earlier.read_bytes() == b"new"


def test_an_input_that_is_found_late_is_still_kept(earlier, link):
    with pytest.raises(OptionError, match="would overwrite"), guarding(), open_output(link):
        protect([earlier])
    assert earlier.read_bytes() == b"earlier output"


def test_two_open_outputs_cannot_be_one_file(earlier, link):
    with guarding(), open_output(os.devnull), open_output(os.devnull), open_output(earlier):
        with pytest.raises(OptionError, match="two outputs"):
            write(link)


def test_the_longest_file_name(tmp_path):
    path = tmp_path / ("n" * 255)
    write(path)
    assert path.read_bytes() == b"new"


@pytest.mark.parametrize("data", [b"", b"new"])
def test_a_link_is_written_through(earlier, link, data):
    write(link, data)
    assert link.is_symlink()
    assert earlier.read_bytes() == data


def test_a_mapped_file_is_never_written_into(earlier):
    (snapshot := earlier.with_name("snapshot")).hardlink_to(earlier)
    earlier.chmod(0o640)
    with open_output(earlier, is_mapped=True) as file:
        file.write(b"new")
    assert (earlier.read_bytes(), snapshot.read_bytes()) == (b"new", b"earlier output")
    assert earlier.stat().st_mode & 0o777 == 0o640


def test_an_open_descriptor_is_written_through(earlier):
    with earlier.open("rb") as held:
        write(f"/dev/fd/{held.fileno()}")
        assert held.read() == b"new"


@pytest.mark.parametrize("written", [b"", b"half"])
def test_a_failure_behind_a_link_keeps_the_earlier_output(earlier, link, written):
    with pytest.raises(ValueError), open_output(link) as file:
        file.write(written)
        raise ValueError
    assert earlier.read_bytes() == b"earlier output"


def test_a_pipe_is_written_through(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new"
    assert pipe.is_fifo()


def test_a_dash_is_standard_output_and_stays_open(capsysbinary):
    write("-")
    write("-")
    assert capsysbinary.readouterr().out == b"newnew"


def test_a_link_to_standard_output_keeps_what_the_shell_appends_to(earlier):
    stdout = earlier.with_name("stdout")
    stdout.symlink_to("/dev/stdout")
    code = "import sys, longword.files.atomic as a\nwith a.open_output(sys.argv[1]) as file: file.write(b' and more')"
    with earlier.open("ab") as log:
        subprocess.run([sys.executable, "-c", code, stdout], stdout=log, check=True)
    assert earlier.read_bytes() == b"earlier output and more"


def test_a_write_that_the_system_cuts_short_keeps_the_earlier_output(earlier):
    code = (
        "import resource, sys, longword.files.atomic as a\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
        "with a.open_output(sys.argv[1]) as file: file.write(bytes(100))"
    )
    run = subprocess.run([sys.executable, "-c", code, earlier], capture_output=True, text=True)
    assert "OutputError: cannot write" in run.stderr
    assert "another disk" in run.stderr
    assert earlier.read_bytes() == b"earlier output"
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize(("name", "remedy"), [("absent/out", "create its folder"), (".", "name of a file")])
def test_an_impossible_path_gets_its_remedy(tmp_path, name, remedy):
    with pytest.raises(OutputError, match=remedy):
        write(tmp_path / name)


def test_an_empty_name_is_refused_before_any_work():
    with pytest.raises(OptionError, match="empty"), open_output(""):
        pytest.fail("the output was opened")


def test_only_an_input_under_any_name_is_protected(earlier, link):
    hard_link, other = earlier.with_name("hard"), earlier.with_name("other")
    hard_link.hardlink_to(earlier)
    other.touch()
    for harmless in ("-", other, earlier.with_name("absent"), os.devnull):
        refuse_overwriting(harmless, [None, "-", earlier, os.devnull])
    for alias in (earlier, link, hard_link):
        with pytest.raises(OptionError, match="would overwrite the input"):
            refuse_overwriting(alias, ["absent", earlier])
