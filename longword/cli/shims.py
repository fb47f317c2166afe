"""`longword shims`."""

import os
import sys
from pathlib import Path

import click

from longword import __version__
from longword.errors import OptionError, OutputError
from longword.sequences.programs import PROGRAMS

BLAST_VERSION = "2.12.0"  # whose flags and reports Longword follows
_HEADING = "#!/bin/sh\n# Written by `longword shims`.\n"


@click.command(short_help="Write launchers named blastp, blastx, tblastn and blastn, for programs that call those.")
@click.argument("folder", metavar="DIR")
def shims(folder: str) -> None:
    """Write launchers named blastp, blastx, tblastn and blastn into DIR. Put DIR first on the PATH to use them."""
    import shlex

    from longword.atomic import open_output

    if not folder:
        raise OptionError("the folder's name is empty; give one, as in `longword shims bin`")
    paths = [Path(folder, program) for program in PROGRAMS]
    for path in paths:
        if os.path.lexists(path) and not _is_shim(path):
            raise OptionError(f"{path} exists and is not a launcher of Longword's; choose another folder")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as failure:
        raise OutputError(f"cannot make the folder {folder}: {failure.strerror}; choose another") from failure
    for path in paths:
        with open_output(path) as file:
            file.write(os.fsencode(_script(path.name)))
        mode = path.stat().st_mode
        path.chmod(mode | (mode & 0o444) >> 2)
    click.echo(f"Wrote {', '.join(PROGRAMS)}. To use them:")
    click.echo(f'export PATH={shlex.quote(click.format_filename(os.path.abspath(folder)))}:"$PATH"')


def _is_shim(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING.encode()


def _script(program: str) -> str:
    """It runs this very Python and this very Longword, whatever the caller's PATH and folder."""
    import shlex
    import site

    home = Path(__file__).resolve().parents[2]
    is_installed = home in [Path(folder).resolve() for folder in site.getsitepackages()]
    search_path = "" if is_installed else f'export PYTHONPATH={shlex.quote(str(home))}"${{PYTHONPATH:+:$PYTHONPATH}}"\n'
    return f"""{_HEADING}case $1 in -version | --version)
    echo '{program}: {BLAST_VERSION}+ (Longword {__version__})'
    echo ' Package: blast {BLAST_VERSION}, as provided by Longword {__version__}'
    exit
esac
{search_path}exec {shlex.quote(sys.executable)} -P -m longword {program} "$@"
"""
