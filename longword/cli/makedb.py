"""`longword makedb`."""

import os
import re

import click

from longword.errors import OptionError
from longword.sequences.programs import DNA, PROTEIN


@click.command(short_help="Build a database from protein or DNA FASTA.")
@click.option(
    "-in",
    "sources",
    default="-",
    metavar="FILES",
    help='A FASTA file, or several as in "a.fa b.fa.gz". Default: standard input.',
)
@click.option(
    "-dbtype", "dbtype", default=PROTEIN, metavar="prot|nucl", help="Proteins, or DNA for tblastn. Default: prot."
)
@click.option("-out", "out", metavar="NAME", help="Writes NAME.lwdb. Default: the name of the input file.")
@click.option("-title", "title", help="The database's name in reports. Default: the names of the input files.")
def makedb(sources: str, dbtype: str, out: str | None, title: str | None) -> None:
    """Build a database from protein or DNA FASTA, plain or compressed."""
    if dbtype not in (PROTEIN, DNA):
        raise OptionError(f"-dbtype cannot be {dbtype!r}; use prot or nucl")
    paths = _split_paths(sources)
    if out is None and (len(paths) > 1 or paths == ["-"] or paths[0].startswith("/dev/")):
        raise OptionError("the database needs a name when the input is not a single file; give -out NAME")

    from longword.database.build import make_database
    from longword.database.reader import open_database

    path = make_database(paths, paths[0] if out is None else out, title=title, molecule=dbtype)
    program, unit = ("tblastn", "bases") if dbtype == DNA else ("blastp", "residues")
    database = open_database(path, program)
    click.echo(f"Wrote {click.format_filename(path)}: {database.size:,} sequences, {database.residues:,} {unit}")


def _split_paths(text: str) -> list[str]:
    """makeblastdb's list of files, with spaces between them and double quotes around one that has spaces."""
    paths = [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|(\S+)', text)]
    is_list = not os.path.exists(text) and any(path == "-" or os.path.isfile(path) for path in paths)
    return paths if is_list else [text]
