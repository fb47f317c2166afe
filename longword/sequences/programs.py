"""The search programs: which molecules each takes, and what to tell a user who gives it the other one."""

from dataclasses import dataclass

PROTEIN, DNA = "prot", "nucl"  # as -dbtype spells them
MOLECULE_NAMES = {PROTEIN: "protein", DNA: "DNA"}
_OTHER = {PROTEIN: DNA, DNA: PROTEIN}


@dataclass(frozen=True)
class Program:
    """A search program. Code asks for its properties, and uses its name only in text."""

    name: str
    default_task: str
    scores: str  # the molecule whose letters are aligned and scored
    translates_query: bool = False
    translates_subject: bool = False
    iterates: bool = False  # it builds profiles from its hits, and searches again with them

    def __str__(self) -> str:
        return self.name

    @property
    def aligns_bases(self) -> bool:
        return self.scores == DNA

    @property
    def is_translated(self) -> bool:
        return self.translates_query or self.translates_subject

    @property
    def aligns_proteins(self) -> bool:
        """Whether both query and subject are proteins as they are given."""
        return not (self.aligns_bases or self.is_translated)

    @property
    def takes_profiles(self) -> bool:
        return self.iterates or self.translates_subject

    @property
    def query_molecule(self) -> str:
        return DNA if self.translates_query else self.scores

    @property
    def subject_molecule(self) -> str:
        return DNA if self.translates_subject else self.scores


BLASTP = Program("blastp", "blastp", PROTEIN)
TBLASTN = Program("tblastn", "tblastn", PROTEIN, translates_subject=True)
BLASTX = Program("blastx", "blastx", PROTEIN, translates_query=True)
BLASTN = Program("blastn", "megablast", DNA)
PSIBLAST = Program("psiblast", "psiblast", PROTEIN, iterates=True)
PROGRAMS = {program.name: program for program in (BLASTP, TBLASTN, BLASTX, BLASTN, PSIBLAST)}
PROTEIN_PROGRAMS = {name: program for name, program in PROGRAMS.items() if program.scores == PROTEIN}
ONE_ROUND_PROGRAMS = {name: program for name, program in PROTEIN_PROGRAMS.items() if not program.iterates}


def program_for(query: str, subject: str) -> Program:
    """Find the program that takes these molecules as query and subject."""
    return next(one for one in PROGRAMS.values() if (one.query_molecule, one.subject_molecule) == (query, subject))


def wrong_query_remedy(program: Program) -> str:
    return _advice(_OTHER[program.query_molecule], program.subject_molecule)


def wrong_database_remedy(program: Program) -> str:
    return _advice(program.query_molecule, _OTHER[program.subject_molecule])


def wrong_dbtype_remedy(molecule: str) -> str:
    return f"give -dbtype {_OTHER[molecule]}"


def _advice(query: str, subject: str) -> str:
    subjects = "proteins" if subject == PROTEIN else "DNA"
    return f"use longword {program_for(query, subject)} to search {subjects} with a {MOLECULE_NAMES[query]} query"


def database_letters(program: Program, residues: int) -> int:
    """Convert a database's length to that for E-values: in codons, if it is translated."""
    return max(residues // (3 if program.translates_subject else 1), 1)
