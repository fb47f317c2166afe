"""The launchers: shell scripts named as BLAST+'s programs, and as DIAMOND."""

import os
import shlex
import sys
from pathlib import Path

from longword.errors import OptionError
from longword.files.atomic import make_folder, open_output
from longword.launchers import DIAMOND, DIAMOND_VERSION, LAUNCHER_FLAG
from longword.process.children import python_command
from longword.report.formats import BLAST_VERSION
from longword.sequences.programs import PROGRAMS
from longword.version import __version__

SEARCHED = ".searched"  # the file that a launcher of `longword run` makes beside itself as it starts a search
_HEADING = "#!/bin/sh\n# Written by `longword shims`.\n"


def version_text(program: str) -> str:
    if program == DIAMOND:  # programs match the whole line, or read its last word
        return f"diamond version {DIAMOND_VERSION}"
    return (
        f"{program}: {BLAST_VERSION}+ (Longword {__version__})\n"
        f" Package: blast {BLAST_VERSION}, as provided by Longword {__version__}"
    )


def launcher_names(has_diamond: bool) -> list[str]:
    """List the launchers. DIAMOND's must be asked for, since its scores are those of BLAST+."""
    return [*PROGRAMS, *[DIAMOND] * has_diamond]


def write_launchers(folder: str, socket: str | None = None, has_diamond: bool = False) -> None:
    """Write a launcher for each program. With a `socket`, each first tries the warm process that listens there."""
    paths = [Path(folder, program) for program in launcher_names(has_diamond)]
    for path in paths:
        if os.path.lexists(path) and not _is_launcher(path):
            raise OptionError(f"{path} exists and is not a launcher of Longword's; choose another folder")
    make_folder(folder)
    for path in paths:
        with open_output(path) as file:
            file.write(os.fsencode(_script(path, socket)))
        mode = path.stat().st_mode
        path.chmod(mode | (mode & 0o444) >> 2)


def _is_launcher(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING.encode()


def _script(path: Path, socket: str | None) -> str:
    command, noting = shlex.join([*python_command("longword.cli.main"), LAUNCHER_FLAG, path.name]), ""
    if socket is not None:
        client = shlex.join([sys.executable, "-I", "-S", str(Path(__file__).resolve().with_name("client.py")), socket])
        command = f"{client} $(($# + 1)) {command}"
        mark = shlex.quote(str(path.with_name(SEARCHED)))
        noting = f"case $1 in -h | -help | --help | help) ;; *) true 2>/dev/null >>{mark}; esac\n"
    return f"""{_HEADING}case $1 in {"version" if path.name == DIAMOND else "-version"} | --version)
    echo '{version_text(path.name)}'
    exit
esac
{noting}exec {command} "$@"
"""
