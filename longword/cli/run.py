"""`longword run`."""

import errno
import os

import click

from longword.cli.arguments import diamond_flag
from longword.cli.commands import dispatch
from longword.cli.main import run_as_process
from longword.errors import OptionError
from longword.launchers import CommandLine
from longword.process.stopping import end_watchdog


@click.command(
    short_help="Run a program that calls BLAST+ or DIAMOND, with Longword in its place.",
    context_settings={"allow_interspersed_args": False},
    options_metavar="[-diamond] --",
)
@click.argument("command", nargs=-1, metavar="COMMAND...")
@diamond_flag
def run(command: tuple[str, ...], has_diamond: bool) -> None:
    """Run COMMAND with launchers named blastp, psiblast, blastx, tblastn and blastn first on its PATH.

    One warm process serves their calls, and lets those in the background finish. The exit code is the command's.
    """
    if not command:
        raise OptionError("there is nothing to run; give a command, as in `longword run -- prokka genome.fa`")
    if not hasattr(os, "fork"):
        raise OptionError("`longword run` needs a Unix system; call `longword blastp` and the others directly")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # a process that forks, and waits for signals, must have no threads

    import shutil

    from longword.kernels.compilation.homes import note_checked, was_checked
    from longword.launchers.scripts import launcher_names
    from longword.launchers.session import CommandError, run_served

    name = command[0]
    if name not in launcher_names(has_diamond) and not shutil.which(name, os.F_OK):  # before a minute of compiling
        raise CommandError(name, FileNotFoundError(errno.ENOENT, "there is no such program"))
    if not was_checked():
        from longword.cli.compile import compile_missing
        from longword.kernels import target
        from longword.kernels.compilation import cache

        note_checked(compile_missing(target.PATH, cache.folders(target.PATH)))
    end_watchdog()
    raise SystemExit(run_served(command, CommandLine(dispatch, run_as_process), has_diamond))
