"""`longword makedb`."""

import os
from typing import Any

import click

from longword.cli.progress import showing_progress
from longword.errors import OptionError
from longword.sequences.programs import DNA, PROTEIN

_INPUT_TYPES = ("fasta", "blastdb")


@click.command(short_help="Build a database from protein or DNA FASTA, or from another database.")
@click.option(
    "-in",
    "text",
    default="-",
    metavar="FILES",
    help='A FASTA file or a database, or several as in "a.fa b.fa.gz". Default: standard input.',
)
@click.option(
    "-input_type",
    "input_type",
    metavar="fasta|blastdb",
    help="What -in names. Default: a database, unless there is a file of that very name.",
)
@click.option("-dbtype", "dbtype", metavar="prot|nucl", help="Proteins or DNA. Default: prot, or as the database is.")
@click.option("-out", "out", metavar="NAME", help="Writes NAME.lwdb. Default: the name of the input.")
@click.option("-title", "title", help="The database's name in reports. Default: the names of the input files.")
@click.option(
    "-mask",
    "masks",
    multiple=True,
    metavar="dust|window|lowercase",
    help="Store a mask, for -db_soft_mask; of proteins, only lowercase. Give several with commas, or repeat it.",
)
@click.option("-parse_seqids", "parse_seqids", is_flag=True, help="Read ids such as sp|P12345|NAME as BLAST+ does.")
@click.option("-taxid", "taxid", type=int, metavar="N", help="The taxid of every sequence. Default: the title's OX=.")
@click.option("-taxid_map", "taxid_map", metavar="FILE", help="A table of ids and taxids, or NCBI's accession2taxid.")
@click.option(
    "-frames/-no_frames",
    "frames",
    default=None,
    help="Of DNA, store the translated frames and their word order, for tblastn: about 8 bytes a base.",
)
@click.option(
    "-num_threads",
    type=click.IntRange(1, 4096),
    help="To find families with. Default: every core that the process may use.",
)
def makedb(
    text: str, input_type: str | None, dbtype: str | None, out: str | None, masks: tuple[str, ...], **options: Any
) -> None:
    """Build a database from protein or DNA FASTA, plain or compressed, or convert a BLAST or DIAMOND database.

    With only -in NAME.lwdb, upgrade that database in place.
    """
    if dbtype not in (None, PROTEIN, DNA):
        raise OptionError(f"-dbtype cannot be {dbtype!r}; use prot or nucl")
    if input_type not in (None, *_INPUT_TYPES):
        raise OptionError(f"-input_type cannot be {input_type!r}; use {' or '.join(_INPUT_TYPES)}")

    from longword.database.reader import open_database
    from longword.makedb.build import make_database, open_for_conversion

    paths = _split_paths(text)
    database = None if input_type == "fasta" else open_for_conversion(text, dbtype, is_promised=bool(input_type))
    if out is None:
        is_one = database.stem if database else len(paths) == 1 and paths != ["-"] and not paths[0].startswith("/dev/")
        if not is_one:
            raise OptionError("the database needs a name when the input is not a single file; give -out NAME")
        out = os.fspath(database.stem) if database and database.stem and os.path.isfile(text) else paths[0]
    names = list(dict.fromkeys(name for listed in masks for name in listed.replace(",", " ").split() or [listed]))
    molecule = database.molecule if database else dbtype or PROTEIN
    if molecule == DNA and options["num_threads"] is not None:
        raise OptionError("-num_threads is for finding the families of proteins; drop the flag")
    with showing_progress(False, molecule == DNA, "proteins sorted into families") as watch:
        path = make_database(database or paths, out, molecule=molecule, masks=names, watch=watch, **options)
    made = open_database(path, None)
    unit = "bases" if made.molecule == DNA else "residues"
    click.echo(f"Wrote {click.format_filename(path)}: {made.size:,} sequences, {made.residues:,} {unit}")


def _split_paths(text: str) -> list[str]:
    from longword.database.lookup import split_names

    paths = split_names(text)
    is_list = not os.path.exists(text) and any(path == "-" or os.path.isfile(path) for path in paths)
    return paths if is_list else [text]
