"""`longword run` stands in for its command, and leaves nothing behind."""

import contextlib
import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from longword.cli.demo import QUERIES
from longword.errors import OutputError
from longword.kernels.compilation.signatures import listed
from longword.launchers import session
from longword.launchers.scripts import write_launchers
from tests.launchers.conftest import RUN, Served, eventually
from tests.launchers.test_calls import SHELL_SEARCH, asleep, state_of, waiting_call


def finished(process, input=None):
    out, err = process.communicate(input)
    return process.returncode, out.decode(), err.decode()


def searching(site, **options):
    """The search is a grandchild, has opened its output, and waits for the rest of its queries."""
    process = site.start("sh", "-c", f"{SHELL_SEARCH} -out hits; touch went-on", **options)
    eventually(lambda: os.listdir() and set(map(state_of, site.processes())) == {"S"})
    return process


def test_the_command_has_our_streams_and_gives_its_exit_code(site):
    code, out, err = finished(site.start("sh", "-c", f"{SHELL_SEARCH}; echo words >&2; exit 7"), QUERIES.read_bytes())
    assert (code, out.count("\n"), err) == (7, 5, "words\n")
    assert (site.files(), site.processes()) == ([], {})


def test_the_command_starts_as_it_would_without_us_but_for_the_path(site):
    """Python alters the locale's variables and some signals, and Longword sets a variable for OpenBLAS."""
    environment = {name: site.environment[name] for name in ("PATH", "PYTHONPATH", "LONGWORD_CACHE", "TMPDIR")}
    line = ["bash", "-c", "env | sort; ls /proc/self/fd; exec grep -E '^Sig(Blk|Ign)' /proc/self/status"]
    with open(os.devnull) as extra:
        plain, ours = (
            subprocess.check_output(
                [*prefix, *line], env=environment, pass_fds=[extra.fileno()], text=True
            ).splitlines()
            for prefix in ([], RUN)  # without --, as the flags after the command's name are its own
        )
    ((before, after),) = (pair for pair in zip(plain, ours, strict=True) if pair[0] != pair[1])
    assert after.startswith(f"PATH={site.folder}/cache/") and after.endswith(before.replace("PATH=", ":", 1))


@pytest.mark.parametrize(("command", "code"), [([], 1), (["no-such-program"], 127), ([str(QUERIES)], 126)])
def test_a_command_that_cannot_start_is_one_line(site, command, code):
    found, out, err = finished(site.start(*command))
    assert (found, out, err.count("\n"), site.files(), site.processes()) == (code, "", 1, [], {})


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_signals_reach_the_command_and_end_us_as_they_end_it(site, number):
    with site.start("sh", "-c", "echo; exec cat") as process:
        process.stdout.readline()
        process.send_signal(number)
        assert (process.wait(), site.files(), site.processes()) == (-number, [], {})


def test_a_command_that_handles_a_signal_can_still_search(site):
    line = f"trap \"{SHELL_SEARCH} -query '{QUERIES}'; exit 3\" TERM; echo; while :; do sleep 0.1; done"
    process = site.start("sh", "-c", line)
    process.stdout.readline()
    process.terminate()
    code, out, _ = finished(process)
    assert (code, out.count("\n")) == (3, 5)


def test_ctrl_c_on_a_terminal(site):
    keyboard, terminal = pty.openpty()
    line = f"{SHELL_SEARCH} -out hits; touch went-on"
    process = site.start("sh", "-c", line, preexec_fn=lambda: os.login_tty(terminal), pass_fds=[terminal])
    eventually(lambda: os.listdir() and set(map(state_of, site.processes())) == {"S"})
    os.write(keyboard, b"\x03")
    assert (finished(process)[0], os.listdir(), site.files()) == (-signal.SIGINT, [], [])
    eventually(lambda: not site.processes())
    os.set_blocking(keyboard, False)
    assert os.read(keyboard, 1000) == b"^C"
    for number in (keyboard, terminal):
        os.close(number)


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_nothing_outlives_a_killed_run(site, kill):
    with searching(site, process_group=0) as process:
        assert site.files()
        kill(process.pid, signal.SIGKILL)
        eventually(lambda: not site.processes())
    assert (site.files(), os.listdir()) == ([], [])


def test_a_search_that_the_command_leaves_running_finishes(site):
    served = Served(site)
    with waiting_call(served, "-out", "hits") as call:
        served.process.stdin.close()
        assert b"waiting for the searches" in served.process.stderr.readline()
        call.communicate(QUERIES.read_bytes())
    with served.process:
        assert (call.returncode, served.process.wait(), Path("hits").read_text().count("\n")) == (0, 0, 5)
    assert (site.files(), site.processes()) == ([], {})


def test_a_signal_stops_the_searches_that_are_waited_for(site):
    served = Served(site)
    with served.process, waiting_call(served, "-out", "hits") as call:
        asleep(served, call)
        served.process.stdin.close()
        served.process.stderr.readline()
        served.process.terminate()
        assert (served.process.wait(), call.wait(), os.listdir()) == (-signal.SIGTERM, -signal.SIGTERM, [])
    assert (site.files(), site.processes()) == ([], {})


def test_a_search_that_starts_as_the_command_ends_is_not_lost(site):
    code, out, _ = finished(site.start("sh", "-c", f"nohup {SHELL_SEARCH} -query '{QUERIES}' & exit 3"))
    assert (code, out.count("\n")) == (3, 5)


def test_a_daemon_is_not_waited_for_and_can_search_later(site):
    os.mkfifo("go")
    later = f"read word <go; command -v blastp; {SHELL_SEARCH} -query '{QUERIES}'"
    with site.start("sh", "-c", 'setsid sh -c "$0" &', later, is_patient=False) as process:
        assert process.wait() == 0
        Path("go").write_text("now\n")
        _, out, err = finished(process)
    (launchers,) = site.files()
    assert out.startswith(f"{launchers}/blastp\n") and out.count("\n") == 6 and f"delete {launchers}" in err


def test_a_command_that_only_asks_for_help_is_told_that_no_search_was_served(site):
    code, _, err = finished(site.start("sh", "-c", "blastp -version; blastp -h; exit 5"))
    assert (code, err.count("\n")) == (5, 1) and "served no search" in err and "full path" in err


def test_a_temporary_folder_too_deep_for_a_socket(site):
    (deep := site.folder / "tmp" / ("x" * 120)).mkdir()
    line = f"STARTS=starts {SHELL_SEARCH} -query '{QUERIES}'"
    code, out, err = finished(site.start("sh", "-c", line, env={"TMPDIR": str(deep)}))
    assert (code, out.count("\n"), err, os.listdir(), os.listdir(deep)) == (0, 5, "", [], [])


def test_missing_kernels_are_compiled_before_the_command_starts(site, kernels):
    own = site.folder / "cache" / kernels.name
    own.unlink()
    own.mkdir()
    for name in listed().keys() - {"longword.kernels.radix._spread"}:
        for entry in kernels.glob(f"{name.removeprefix('longword.')}-*[0-9a-f]"):
            shutil.copy(entry, own)
    code, out, err = finished(
        site.start("sh", "-c", f"ls {own}/kernels.radix._spread-*; {SHELL_SEARCH} -query '{QUERIES}' 2>log")
    )
    assert (code, out.count("\n"), Path("log").read_text()) == (0, 6, "")
    assert err.startswith("longword: compiling kernels") and err.count("\n") == 1


def test_a_script_without_a_first_line_runs_as_in_a_shell(site):
    Path("script").write_text('echo "$1"')
    Path("script").chmod(0o755)
    assert finished(site.start("./script", "a b"))[:2] == (0, "a b\n")


def test_the_launchers_go_to_the_next_folder_if_one_is_full(site, monkeypatch):
    def write(folder, socket, has_diamond):
        if folder.startswith(str(site.folder / "cache")):
            raise OutputError("no space left on device")
        write_launchers(folder, socket, has_diamond)

    monkeypatch.setattr(session, "write_launchers", write)
    monkeypatch.setattr(session, "homes", lambda: [site.folder / "cache", site.folder / "tmp"])
    with contextlib.ExitStack() as files:
        folder = Path(session._place_launchers(files, "socket"))
        assert site.files() == [folder] and folder.parent.name == "tmp" and (folder / "blastn").exists()
    assert site.files() == []


def test_the_launchers_avoid_a_folder_where_others_could_swap_them(site, monkeypatch, caplog):
    (exposed := site.folder / "cache").chmod(0o777)
    monkeypatch.setattr(session, "homes", lambda: [exposed, site.folder / "tmp"])
    places = session._places_for_programs()
    assert next(places) == site.folder / "tmp" and not caplog.text
    assert list(places)[-1] == exposed and "could replace the launchers" in caplog.text


def test_diamond_is_served_if_asked_for_and_a_stray_timer_holds_nothing_up(site, tmp_path):
    line = f"diamond makedb --in '{QUERIES}' -d db && diamond blastp -q '{QUERIES}' -d db -k 1 -f 6 pident"
    line += "; sleep 60 >/dev/null 2>&1 & until grep -qx sleep /proc/$!/comm; do :; done; echo $! >timer"
    command = [*RUN, "-diamond", "--", "sh", "-c", line]
    done = subprocess.run(command, env=site.environment, cwd=tmp_path, capture_output=True, text=True)
    os.kill(int((tmp_path / "timer").read_text()), signal.SIGKILL)
    assert (done.returncode, set(done.stdout.split()), done.stderr) == (0, {"100"}, "") and site.files() == []
