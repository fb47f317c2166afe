"""Does once, in the warm process, what every search would otherwise do first."""

import gc
import importlib
import os
from pathlib import Path

from longword.kernels.compilation.signatures import load_all
from longword.launchers import LAUNCHER_FLAG, CommandLine
from longword.sequences.programs import DNA, PROGRAMS, PROTEIN

# The start of E. coli's recA.
_SEQUENCES = {
    PROTEIN: "MAIDENKQKALAAALGQIEKQFGKGSIMRLGEDRSMDVETISTGSLSLDIALGAGGLPMG",
    DNA: "ATGGCTATCGACGAAAACAAACAGAAAGCGTTGGCGGCAGCACTGGGCCAGATTGAGAAACAATTTGGTAAAGGCTCCATCATGCGCCTGGGTGAAGACCGTTCCATG",
}
_FORMATS = "0", "5", "6 std qseq", "7", "6"


def warm_up(scratch: Path, longword: CommandLine) -> None:
    """Tiny searches import modules, and fill the caches of matrices, tables and numba's argument types."""
    load_all()
    importlib.import_module("longword.database.blast.opening")  # which no search of -subject reaches
    paths = {molecule: scratch / molecule for molecule in _SEQUENCES}
    for molecule, path in paths.items():
        path.write_text(f">{molecule}\n{_SEQUENCES[molecule]}\n")
    for program, outfmt in zip(PROGRAMS.values(), _FORMATS, strict=True):
        query, subject = paths[program.query_molecule], paths[program.subject_molecule]
        flags = ["-query", str(query), "-subject", str(subject), "-outfmt", outfmt, "-num_threads", "1"]
        flags += ["-num_iterations", "2", "-out_pssm", os.devnull] * program.iterates
        longword.dispatch([LAUNCHER_FLAG, program.name, *flags, "-out", os.devnull])
    # A worker's collector would write to every old object, and so copy every page.
    gc.collect()
    gc.freeze()
