"""Launchers named as BLAST+'s programs, and the warm process that serves them under `longword run`.

`session` writes the `scripts`, forks the `server` and starts the user's command. A script runs the `client`, which
connects to the server. The server hands the connection to a `worker`, a fork of itself that waits with every kernel
loaded. On that connection:

    client to worker    a `Request`, with the client's folder and descriptors
    worker to client    its process id, once it has taken on the client's state; the client sends it its signals
    worker to client    its exit code, or from the server, minus the signal that killed it

If the connection fails or closes before the process id comes, nothing has been read or written, and the client
starts Longword the ordinary way. If the client hangs up, the server stops the worker.
"""

LAUNCHER_FLAG = "-launcher"  # users keep scripts that pass it to `cli.main.main`
