"""The flags that say which sequences a command works on."""

from typing import TYPE_CHECKING, Any

import click

from longword.cli.arguments import with_flags

if TYPE_CHECKING:
    from longword.database.filters.subjects import SubjectLimits
    from longword.database.taxonomy.taxonomy import Taxonomy


_LIMITS = {
    "seqidlist": ("FILE", "Search only the sequences with these ids, one a line."),
    "negative_seqidlist": ("FILE", "Search all but the sequences with these ids."),
    "gilist": ("FILE", "Search only the sequences with these GIs, one a line."),
    "negative_gilist": ("FILE", "Search all but the sequences with these GIs."),
    "taxids": ("N,N", "Search only the sequences of these taxa and their descendants."),
    "negative_taxids": ("N,N", "Search all but the sequences of these taxa."),
    "taxidlist": ("FILE", "As -taxids, with one a line."),
    "negative_taxidlist": ("FILE", "As -negative_taxids, with one a line."),
}

subject_flags = with_flags(
    *(click.option(f"-{name}", metavar=metavar, help=text) for name, (metavar, text) in _LIMITS.items()),
    click.option(
        "-taxdump",
        metavar="PATH",
        help="NCBI's taxdump, a folder or tar.gz: names, lineages and descendants, in place of BLAST's taxdb.",
    ),
    click.option("-no_taxid_expansion", is_flag=True, help="A taxid does not stand for its descendants."),
)
# For the commands that take either molecule.
database_flags = with_flags(
    click.option("-db", required=True, metavar="NAME", help="A Longword, BLAST or DIAMOND database, or a FASTA file."),
    click.option("-dbtype", metavar="prot|nucl", help="Which to open, where both have the one name."),
)


def take_subject_flags(flags: dict[str, Any]) -> tuple["SubjectLimits", "Taxonomy"]:
    """Remove the values of `subject_flags` from `flags`, and return the limits and taxonomy that they name."""
    from longword.database.filters.subjects import SubjectLimits
    from longword.database.taxonomy.taxonomy import Taxonomy

    limits = SubjectLimits(**{name: flags.pop(name) for name in (*_LIMITS, "no_taxid_expansion")})
    return limits, Taxonomy(flags.pop("taxdump"))
