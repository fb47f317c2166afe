"""`longword backtranslate`."""

from pathlib import Path

import click

from longword.cli.evaluation_flags import OutputFile, codon_seed_flag


@click.command(short_help="Write the DNA that roc and tune search for tblastn and blastx.")
@click.option("-in", "source", default="-", metavar="FILE", help="Protein sequences. Default: standard input.")
@click.option("-out", "out", type=OutputFile(), default="-", help="Default: standard output.")
@click.option("-gencode", type=int, default=1, metavar="N", help="NCBI's number for the genetic code. Default: 1.")
@codon_seed_flag
def backtranslate(source: str, out: Path, gencode: int, codon_seed: int) -> None:
    """Write DNA that codes for each protein, as FASTA under the same titles.

    It is the DNA that `longword roc` and `longword tune` search, so other tools can be scored on it.
    """
    from longword.evaluation.back_translation import back_translate, write_fasta
    from longword.sequences.genetic_codes import check_genetic_code
    from longword.sequences.programs import DNA
    from longword.sequences.reader import read_records

    check_genetic_code(gencode)
    proteins = read_records(source, remedy="give the proteins to back-translate")
    write_fasta(out, (back_translate(protein, gencode, codon_seed) for protein in proteins), DNA)
