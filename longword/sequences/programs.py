"""Which molecules each program takes, and what to tell a user who gives it the other one."""

PROTEIN, DNA = "prot", "nucl"  # as -dbtype spells them
MOLECULE_NAMES = {PROTEIN: "protein", DNA: "DNA"}
MOLECULES = {"blastp": (PROTEIN, PROTEIN), "tblastn": (PROTEIN, DNA), "blastx": (DNA, PROTEIN)}  # query, database

_USE_BLASTX = "use longword blastx to search proteins with a DNA query"
_USE_TBLASTN = "use longword tblastn to search DNA with a protein query"
_USE_BLASTP = "use longword blastp to search proteins with a protein query"


def wrong_query_remedy(program: str) -> str:
    return {
        "blastp": _USE_BLASTX,
        "tblastn": f"give a protein query, or {_USE_BLASTX}",
        "blastx": _USE_BLASTP,
    }[program]


def wrong_database_remedy(program: str) -> str:
    return {
        "blastp": _USE_TBLASTN,
        "tblastn": _USE_BLASTP,
        "blastx": f"give a protein database, or {_USE_TBLASTN}",
    }[program]


def wrong_dbtype_remedy(molecule: str) -> str:
    return f"give -dbtype {DNA if molecule == PROTEIN else PROTEIN}"


def database_letters(program: str, residues: int) -> int:
    """A database's length for E-values: in codons, if it is DNA."""
    return max(residues // (3 if MOLECULES[program][1] == DNA else 1), 1)
