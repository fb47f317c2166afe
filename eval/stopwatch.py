"""Runs a command and prints its cost as JSON: stopwatch.py COMMAND...

Linux counts a parent's memory in its child's peak, so measured commands start from this small process.
"""

import json
import os
import sys
import time


def main(command: list[str]) -> int:
    start = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
    _, status, usage = os.wait4(child, 0)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([usage.ru_utime + usage.ru_stime, time.perf_counter() - start, peak_bytes / 1e6]))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
