"""Launchers named as BLAST+'s programs or as DIAMOND, and the warm process that serves them under `longword run`.

`session` writes the `scripts`, forks the `server` and starts the user's command. A script runs the `client`, which
connects to the server. The server hands the connection to a `worker`, a fork of itself that waits with every kernel
loaded. On that connection:

    REQUEST  from the client: a `worker.Request`, with the client's folder and descriptors
    STARTED  from the worker: its process id, once it has taken on the client's state; the client sends it its signals
    ENDED    from the worker, or from the server as it reaps one: the exit code, or minus the signal
    CLOSING  from the server: the same, once `longword run` has been stopped

If the connection fails, or ENDED comes before STARTED, nothing has been read or written, and the client starts
Longword the ordinary way. If the client hangs up, the server stops the worker.

The session holds a pipe to the server, the lifeline. If it closes, the server stops every search. Otherwise it brings
one of these when the command ends, and the server ends once it is idle:

    OTHERS_LEFT  processes that the command started live on, so one may be about to search
    NONE_LEFT    they have all ended, or are only `sleep`
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

LAUNCHER_FLAG = "-launcher"  # users keep scripts that pass it to `cli.main.main`
DIAMOND, DIAMOND_VERSION = "diamond", "2.2.8"
OTHERS_LEFT, NONE_LEFT = b"O", b"N"


class CommandLine(NamedTuple):
    """The two ways in which the warm process runs Longword's command lines."""

    dispatch: Callable[[Sequence[str]], None]  # raises its errors
    run_as_process: Callable[[Sequence[str]], int]  # reports them, handles signals, and returns the exit code
