"""`longword shims`."""

import os

import click

from longword.cli.arguments import diamond_flag
from longword.errors import OptionError


@click.command(short_help="Write launchers with the names of BLAST+'s programs, for programs that call those.")
@click.argument("folder", metavar="DIR")
@diamond_flag
def shims(folder: str, has_diamond: bool) -> None:
    """Write launchers named blastp, psiblast, blastx, tblastn and blastn into DIR. Put DIR first on the PATH.

    Each call starts Python; `longword run` does not, and is much faster for many small searches.
    """
    import shlex

    from longword.launchers.scripts import launcher_names, write_launchers

    if not folder:
        raise OptionError("the folder's name is empty; give one, as in `longword shims bin`")
    write_launchers(folder, has_diamond=has_diamond)
    click.echo(f"Wrote {', '.join(launcher_names(has_diamond))}. To use them:")
    click.echo(f'export PATH={shlex.quote(click.format_filename(os.path.abspath(folder)))}:"$PATH"')
