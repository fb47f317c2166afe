"""A call under `longword run` behaves as a process of its own."""

import fcntl
import os
import resource
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from longword.cli.demo import PROTEINS, QUERIES
from longword.cli.main import run
from longword.kernels import target
from tests.kernels.compilation.every_search import write_inputs
from tests.launchers.conftest import Served, eventually
from tests.other_user import AS_NOBODY, NOBODY, needs_other_user, open_folder

SEARCH = ["blastp", "-db", str(PROTEINS), "-evalue", "1e-3", "-outfmt", "6"]
SHELL_SEARCH = f"blastp -db '{PROTEINS}' -evalue 1e-3 -outfmt 6"


@pytest.fixture
def direct(capsysbinary):
    def search(*arguments):
        assert run(list(map(str, arguments))) == 0
        return capsysbinary.readouterr().out

    return search


@pytest.fixture
def table(direct):
    found = direct(*SEARCH, "-query", QUERIES)
    assert found.count(b"\n") == 5
    return found


def waiting_call(served, *flags, **options):
    """A search that has opened its output, and waits for the rest of its queries."""
    process = served.start(*SEARCH, *flags, **options)
    process.stdin.write(b"\n" * (fcntl.fcntl(process.stdin, fcntl.F_GETPIPE_SZ) + 1))  # more than a pipe holds
    process.stdin.flush()
    return process


def worker_of(served, process):
    pipe = os.readlink(f"/proc/{process.pid}/fd/0")

    def reads_it(pid):
        try:
            return os.readlink(f"/proc/{pid}/fd/0") == pipe
        except OSError:
            return False

    (worker,) = filter(reads_it, served.site.processes().keys() - {process.pid})
    return worker


def state_of(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]


def asleep(served, process):
    """The worker, once it waits for input. Python misses a signal that comes just as it begins to wait."""
    worker = worker_of(served, process)
    eventually(lambda: state_of(worker) == state_of(process.pid) == "S")
    return worker


@pytest.mark.parametrize("outfmt", ["0", "5", "6 std qseq", "15"])
def test_the_bytes_are_those_of_a_direct_call(served, capsysbinary, outfmt):
    write_inputs()
    for program, query, subject in map(
        str.split, ["blastp prot prot", "blastx nucl prot", "tblastn prot nucl", "blastn nucl nucl"]
    ):
        command = program, "-query", f"{query}-queries.fa", "-subject", f"{subject}.fa", "-outfmt", outfmt
        assert run(command) == 0
        assert served.call(*command) == (0, *capsysbinary.readouterr())


def test_arguments_folder_environment_and_umask(served, direct, table):
    Path("my shelf").mkdir()
    direct("makedb", "-in", PROTEINS, "-out", "my shelf/db")
    name = os.fsdecode(b"caf\xe9 $x 'hits'")
    flags = ["-db", "db", "-evalue", "1e-3", "-outfmt", "6", "-out", name]
    outcome = served.call("blastp", *flags, input=QUERIES.read_bytes(), env={"BLASTDB": "my shelf"}, umask=0o027)
    assert outcome == (0, b"", b"")
    assert (Path(name).read_bytes(), stat.S_IMODE(os.stat(name).st_mode)) == (table, 0o640)
    code, _, err = served.call("blastp", *flags, input=QUERIES.read_bytes())  # one call leaves nothing to the next
    assert (code, err.count(b"\n")) == (2, 1)


@pytest.mark.parametrize(
    "line",
    [
        f"{SHELL_SEARCH} -query <(cat '{QUERIES}')",
        f"{SHELL_SEARCH} -query /dev/fd/5 5< '{QUERIES}' <&- 2>&-",
        f"{SHELL_SEARCH} -out /dev/fd/3 < '{QUERIES}' 3>&1 >&-",
        f"cat '{QUERIES}' | {SHELL_SEARCH} -out >(cat)",
        f'env -i PATH="$PATH" STARTS="$STARTS" {SHELL_SEARCH} -query \'{QUERIES}\'',
    ],
    ids=["substitution", "closed input", "closed output", "pipes", "bare environment"],
)
def test_descriptors(served, table, line):
    assert served.call("bash", "-c", line) == (0, table, b"")


@pytest.mark.parametrize(("flags", "code"), [("-html", 1), ("-db absent", 2), (f"-db {PROTEINS} -out absent/x", 6)])
def test_exit_codes(served, flags, code):
    found, out, err = served.call("blastp", "-query", QUERIES, *flags.split())
    assert (found, out, err.count(b"\n")) == (code, b"", 1)


def test_limits_priority_and_cores(served):
    core = min(os.sched_getaffinity(0))

    def restrain():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        os.sched_setaffinity(0, {core})
        os.setpriority(os.PRIO_PROCESS, 0, 19)

    process = waiting_call(served, "-out", "hits", preexec_fn=restrain)
    worker = worker_of(served, process)
    assert (os.sched_getaffinity(worker), os.getpriority(os.PRIO_PROCESS, worker)) == ({core}, 19)
    assert b"limit on file sizes" in process.communicate(QUERIES.read_bytes())[1]
    assert (process.returncode, os.listdir()) == (6, [])


@pytest.mark.slow
def test_fifty_calls_at_once(served, direct):
    """Each is in progress before any gets its query, and they finish in the opposite order."""
    records = [b">" + record for record in PROTEINS.read_bytes()[1:].replace(b"\n>", b"\n\0").split(b"\0")[:50]]
    Path("all.fa").write_bytes(b"".join(records))
    calls = [waiting_call(served) for _ in records]
    outcomes = [call.communicate(record) for call, record in zip(calls[::-1], records[::-1], strict=True)][::-1]
    assert [call.returncode for call in calls] == [0] * 50
    assert all(out and not err for out, err in outcomes)
    assert b"".join(out for out, _ in outcomes) == direct(*SEARCH, "-query", "all.fa")


def test_head_ends_a_search_quietly(served):
    line = f"blastp -query '{PROTEINS}' -db '{PROTEINS}' | head -1; echo ${{PIPESTATUS[0]}}"
    code, out, err = served.call("bash", "-c", line)
    assert (code, out.splitlines()[1:], err) == (0, [b"141"], b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_earlier_output_and_nothing_else(served, number):
    Path("hits").write_text("earlier")
    with waiting_call(served, "-out", "hits") as process:
        assert len(os.listdir()) == 2
        asleep(served, process)
        process.send_signal(number)
        assert process.wait() == -number
        assert (os.listdir(), Path("hits").read_text(), process.stderr.read()) == (["hits"], "earlier", b"")


def test_a_second_signal_does_not_spoil_the_tidying(served):
    """Ctrl-C brings two: the client's, and the server's as the command ends."""
    with waiting_call(served, "-out", "hits") as process:
        worker = asleep(served, process)
        for number in (signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT):
            os.kill(worker, number)
        assert (process.wait(), os.listdir(), process.stderr.read()) == (-signal.SIGINT, [], b"")


def test_a_closed_output_is_one_line(served):
    code, _, err = served.call("bash", "-c", f"{SHELL_SEARCH} -query '{QUERIES}' >&-")
    assert (code, err) == (6, b"longword: error: standard output is closed; open it, or give -out FILE\n")


def test_an_ignored_signal_stays_ignored(served, table):
    process = waiting_call(served, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    process.send_signal(signal.SIGHUP)
    os.kill(worker_of(served, process), signal.SIGHUP)
    assert (process.communicate(QUERIES.read_bytes()), process.returncode) == ((table, b""), 0)


def test_a_suspended_call_suspends_its_search(served, table):
    process = waiting_call(served, process_group=0)
    both = process.pid, asleep(served, process)
    process.send_signal(signal.SIGTSTP)
    eventually(lambda: set(map(state_of, both)) == {"T"})
    process.send_signal(signal.SIGCONT)
    assert (process.communicate(QUERIES.read_bytes()), process.returncode) == ((table, b""), 0)


@pytest.fixture
def impatiently_served(site):
    yield (served := Served(site, is_patient=False))
    served.close()
    assert not served.started_python()


@pytest.mark.parametrize(
    ("server", "disposition"),
    [("served", signal.SIG_DFL), ("impatiently_served", signal.SIG_IGN)],
    ids=["tidily", "by force"],
)
def test_a_killed_client_takes_its_search_with_it(request, table, server, disposition):
    served = request.getfixturevalue(server)
    with waiting_call(served, "-out", "hits", preexec_fn=lambda: signal.signal(signal.SIGTERM, disposition)) as process:
        worker = asleep(served, process)
        process.kill()
        assert process.stderr.read() == b""  # it ends as the worker does, though its input is still open
        eventually(lambda: worker not in served.site.processes())
    assert "hits" not in os.listdir() and (disposition == signal.SIG_IGN or not os.listdir())
    assert served.call(*SEARCH, "-query", QUERIES) == (0, table, b"")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGUSR1])
def test_a_killed_search_kills_its_client(served, number):
    with waiting_call(served) as process:
        os.kill(worker_of(served, process), number)
        assert process.wait() == -number


def test_a_database_that_is_cut_short_is_an_error(served, direct):
    direct("makedb", "-in", PROTEINS, "-out", "db")
    process = served.start("blastp", "-db", "db", "-query", PROTEINS)
    process.stdout.read(1)  # the rest is more than a pipe holds
    worker = asleep(served, process)
    os.truncate("db.lwdb", 100)
    os.kill(worker, signal.SIGBUS)  # as its next read might, after which it ends without a word to the client
    _, err = process.communicate()
    assert (process.returncode, err.count(b"\n")) == (2, 1) and b"changed" in err


def test_another_instruction_set_is_honoured_the_ordinary_way(served, table):
    assert served.call(*SEARCH, "-query", QUERIES, env={"LONGWORD_SIMD": target.PATH}) == (0, table, b"")
    assert not served.started_python()
    code, _, err = served.call(*SEARCH, "-query", QUERIES, env={"LONGWORD_SIMD": "mmx"})
    assert code == 1 and b"LONGWORD_SIMD=mmx" in err and served.started_python()


@pytest.mark.parametrize("loss", ["folder", "server"])
def test_a_launcher_that_cannot_reach_the_server_searches_the_ordinary_way(site, table, loss):
    served = Served(site)
    assert served.call(*SEARCH, "-query", QUERIES) == (0, table, b"") and not served.started_python()
    if loss == "folder":  # as on another node
        shutil.rmtree(site.folder / "tmp")
    else:
        children = (pid for pid, parent in site.processes().items() if parent == served.process.pid)
        (server,) = (pid for pid in children if os.getsid(pid) == pid)
        os.kill(server, signal.SIGKILL)
        eventually(lambda: len(site.processes()) == 2)
    Path("numpy.py").write_text("raise SystemExit('the pipeline has libraries of its own')")
    assert served.call(*SEARCH, input=QUERIES.read_bytes(), env={"PYTHONPATH": "."}) == (0, table, b"")
    assert served.started_python()
    served.close()
    assert (served.process.returncode, site.files(), site.processes()) == (0, [], {})


def test_a_launcher_of_another_user_searches_as_that_user(served, table):
    needs_other_user()
    with open_folder() as folder:
        assert served.call(*AS_NOBODY, *SEARCH, "-query", QUERIES, "-out", folder / "hits") == (0, b"", b"")
        assert ((folder / "hits").read_bytes(), (folder / "hits").stat().st_uid) == (table, NOBODY)
    assert served.started_python()


def test_the_socket_is_private_and_serves_no_other_user_even_if_it_is_opened_up(site):
    needs_other_user()
    served = Served(site)
    assert stat.S_IMODE(served.socket.parent.stat().st_mode) == 0o700
    for path in (served.socket, served.socket.parent):
        path.chmod(0o777)
    # The real client, but for its own checks, and with the owner's surroundings in its request.
    code = f"""
import os
from longword.launchers import client
owner, found = os.geteuid(), client.surroundings()
client.surroundings, os.geteuid = lambda: found, lambda: owner
os.setuid(int(input()))
try:
    print(client._hand_over({str(served.socket)!r}, ["blastp", "-out", "/dev/null", "-db", "absent"]) is not None)
except ConnectionError:
    print(False)
"""
    answers = [
        subprocess.run(
            [sys.executable, "-c", code], input=str(user), env=site.environment, cwd="/", capture_output=True, text=True
        ).stdout
        for user in (os.geteuid(), NOBODY)
    ]
    served.close()
    assert answers == ["True\n", "False\n"]
