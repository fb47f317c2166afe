"""Launchers named as BLAST+'s programs, and the warm process that serves them under `longword run`.

`session` writes the `scripts`, forks the `server` and starts the user's command. A script runs the `client`, which
connects to the server. The server hands the connection to a `worker`, a fork of itself that waits with every kernel
loaded. On that connection:

    REQUEST  from the client: a `worker.Request`, with the client's folder and descriptors
    STARTED  from the worker: its process id, once it has taken on the client's state; the client sends it its signals
    ENDED    from the worker, or from the server as it reaps one: the exit code, or minus the signal
    CLOSING  from the server: the same, once the command has ended

If the connection fails, or ENDED comes before STARTED, nothing has been read or written, and the client starts
Longword the ordinary way. If the client hangs up, the server stops the worker.
"""

LAUNCHER_FLAG = "-launcher"  # users keep scripts that pass it to `cli.main.main`
