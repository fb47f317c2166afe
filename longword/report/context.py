"""What a report says about the search as a whole."""

from dataclasses import dataclass, field

from longword.database.database import SequenceDatabase
from longword.database.taxon_tree import UNKNOWN, Lineage
from longword.database.taxonomy.taxonomy import Taxonomy
from longword.options import Settings
from longword.report.formats import BLAST_VERSION, Layout
from longword.version import __version__

_PROTEIN_REFERENCE = f"""\
Longword {__version__} implements the method of Sergey A. Shiryev,
Jason S. Papadopoulos, Alejandro A. Schaffer, and Richa Agarwala
(2007), "Improved BLAST searches using longer words for protein
seeding", Bioinformatics 23:2949-2951."""
_PROFILE_REFERENCE = f"""\
Longword {__version__} builds profiles as do Stephen F. Altschul,
Thomas L. Madden, Alejandro A. Schaffer, Jinghui Zhang, Zheng Zhang,
Webb Miller, and David J. Lipman (1997), "Gapped BLAST and PSI-BLAST:
a new generation of protein database search programs", Nucleic Acids
Res. 25:3389-3402."""
CONVERGED = "\nSearch has CONVERGED!\n"
_NUCLEOTIDE_REFERENCE = f"""\
Longword {__version__} follows BLAST, and for megablast the method of
Zheng Zhang, Scott Schwartz, Lukas Wagner, and Webb Miller (2000),
"A greedy algorithm for aligning DNA sequences", J Comput Biol
7:203-214."""


@dataclass(frozen=True)
class Context:
    database: SequenceDatabase
    settings: Settings
    database_name: str  # as the user gave it
    is_subject_file: bool = False  # given with -subject, which BLAST+ words differently
    layout: Layout = field(default_factory=Layout)
    taxonomy: Taxonomy = field(default_factory=Taxonomy)  # by default, the database's own or BLAST's taxdb

    @property
    def aligns_bases(self) -> bool:
        return self.settings.program.aligns_bases

    @property
    def parses_subjects(self) -> bool:
        """Whether to parse the ids in subjects' titles. A database's were parsed, or not, when it was made."""
        return self.layout.parse_deflines and self.is_subject_file

    @property
    def program_name(self) -> str:
        is_psitblastn = self.settings.has_profiles and self.settings.program.is_translated
        return "psi" * is_psitblastn + self.settings.program.name

    @property
    def program_label(self) -> str:
        """The program and version, exactly as BLAST+ gives them.

        Some parsers choose a layout by the version, and others fail on a third word.
        """
        return f"{self.program_name.upper()} {BLAST_VERSION}+"

    @property
    def reference(self) -> str:
        if self.settings.program.iterates:
            return _PROFILE_REFERENCE
        return _NUCLEOTIDE_REFERENCE if self.aligns_bases else _PROTEIN_REFERENCE

    @property
    def database_label(self) -> str:
        if self.is_subject_file:
            return f"User specified sequence set (Input: {self.database_name})"
        return self.database_name

    def taxon_names(self, taxid: int) -> tuple[str | None, ...]:
        """Look up a taxon's scientific, common and BLAST names and its kingdom, each None if it is unknown."""
        return tuple(None if name == UNKNOWN else name for name in self.taxonomy.names(taxid, self.database))

    def lineage(self, taxid: int) -> Lineage | None:
        return self.taxonomy.lineage(taxid, self.database) if taxid else None


def to_bytes(text: str) -> bytes:
    """Encode text as UTF-8, but leave the bytes of a file name in another encoding as they came."""
    return text.encode(errors="surrogateescape")
