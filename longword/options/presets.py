"""The defaults of each task, and the tables of templates, windows and thresholds."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from longword.sequences.programs import BLASTN, BLASTP, BLASTX, PSIBLAST, TBLASTN, Program

SPACED_WORD = "110101011"  # the default pattern
# Where families leave few positions, that pattern's table costs more than its seeds. This one has a letter less.
FAMILY_WORD = "110100011"
SHORT_SEQUENCE = 24  # letters; a shorter sequence holds too few spaced words, so it is seeded with contiguous ones
READ_CODONS = 133  # a frame of up to so many is a read's
NO_NEIGHBOURS = 1000.0  # a threshold that no word reaches, so that it meets only the words of the same groups


def stored_pattern(pattern: str) -> str:
    """Name the pattern of the stored word order that would serve this one."""
    return SPACED_WORD if pattern == FAMILY_WORD else pattern


class Band(NamedTuple):
    """The cells around an ungapped segment in which a quick gapped alignment is tried."""

    rows: int  # on each side of a segment's middle
    half_width: int  # diagonals on each side of the segment's; with `rows`, a multiple of 8 and at most 256
    growth_bits: float  # what a path must score at the band's edge to be followed beyond it


class Level(NamedTuple):
    """A quick search that -screen puts first. It has the trigger and the bands of the fast tasks."""

    threshold_shift: float  # in bits, as a preset's
    sure_bits: float  # it finds the alignments that score this much, and this much for each letter of the query
    sure_bits_a_letter: float


class ReadRule(NamedTuple):
    """How a task of blastx saves time on reads, whose hits are too short to be faint."""

    stretch_share: float = 1.0  # what a hit is taken to get of the most that a stretch between stops could score
    threshold_shift: float = 0.0  # in bits, from the task's threshold
    least_trigger_bits: float = 0.0
    is_estimated: bool = False  # pairs are ranked by their segments, which is cheaper than by bounds


_CAREFUL = ReadRule()


@dataclass(frozen=True)
class Preset:
    """The defaults and tuning of one task."""

    program: Program = BLASTP
    word_size: int = 6  # where that is the weight of SPACED_WORD, it is the pattern
    matrix: str = "BLOSUM62"
    protein_gap_costs: tuple[int, int] | None = None  # with that matrix, in place of its usual ones
    evalue: float = 10.0
    comp_based_stats: int = 2
    fitted_stats: bool = False
    seg: bool = False  # whether queries are masked
    exhaustive: bool = False
    exact_words: bool = False  # the threshold is NO_NEIGHBOURS
    threshold_shift: float = 0.0  # in bits, from the matrix's entry in THRESHOLDS
    short_word_shift: float | None = None  # for words of 2 to 4; as in BLAST+, BLOSUM62's raw score serves all
    trigger_bits: tuple[float, float, float] = (17.5, 20.8, 22.0)  # an ungapped segment's: least, at 256 letters, most
    small_trigger_bits: float | None = None  # the most on a small database, where it is to stay at BLAST+'s
    reads: ReadRule = _CAREFUL
    bands: tuple[Band, ...] = (Band(48, 8, 21.0), Band(96, 16, 24.5), Band(224, 32, 30.6))
    xdrops: tuple[float, float, float] = (7.0, 15.0, 25.0)  # in bits: ungapped (0: the trigger), gapped and final
    # Of proteins or of six frames. Below the first, scoring every diagonal costs less than the table of words. From
    # there to the second, the threshold and the trigger rise to the task's, so that the time takes no step.
    seeded_letters: int = 250_000
    large_letters: int = 1_900_000
    threshold_cut: float = 1.25  # in bits, at the first
    inclusion_ethresh: float = 0.002
    modelled: int = 1050  # subjects that a profile may be built from, however few are reported
    refinements: int = 0  # times that a round's hits are aligned again with their own profile, before it is kept
    candidate_evalue: float = 0.0  # of the weakest of those hits
    # The rest is for blastn.
    match_scores: tuple[int, int] = (2, -3)  # reward and penalty
    gap_costs: tuple[int, int] = (5, 2)
    diagonal_separation: int = 50  # an alignment hides a weaker one inside it only within so many diagonals
    has_templates: bool = False
    dust: bool = True  # whether queries are masked


_FAST = Preset(
    threshold_shift=1.55,
    trigger_bits=(21.5, 23.5, 24.5),
    bands=(Band(48, 8, 24.0), Band(96, 16, 28.0), Band(224, 32, 34.0)),
    seeded_letters=25_000,
    large_letters=600_000,
    threshold_cut=2.0,
)
_FASTER = replace(_FAST, exact_words=True, large_letters=0)
_SENSITIVE = Preset(threshold_shift=-0.95, seeded_letters=500_000, trigger_bits=(17.0, 19.0, 20.0), fitted_stats=True)
_TRANSLATED = Preset(seg=True, seeded_letters=75_000, trigger_bits=(17.5, 22.0, 23.0), small_trigger_bits=22.0)
_BLASTN = Preset(program=BLASTN, word_size=11, xdrops=(20.0, 30.0, 100.0))
PRESETS = {
    "blastp": Preset(),
    "blastp-fast": _FAST,
    "blastp-faster": _FASTER,
    "blastp-sensitive": _SENSITIVE,
    "blastp-exhaustive": Preset(exhaustive=True, fitted_stats=True),
    "blastp-short": Preset(word_size=2, matrix="PAM30", evalue=20000.0, comp_based_stats=0),
    "psiblast": Preset(program=PSIBLAST),
    "psiblast-sensitive": replace(
        _SENSITIVE,
        program=PSIBLAST,
        protein_gap_costs=(9, 1),
        inclusion_ethresh=0.05,
        modelled=3000,
        refinements=2,
        candidate_evalue=1000.0,
    ),
    "tblastn": replace(_TRANSLATED, program=TBLASTN, threshold_shift=0.83, short_word_shift=0.92),
    "tblastn-fast": replace(_FAST, program=TBLASTN, seg=True, threshold_shift=2.1),
    "blastx": replace(_TRANSLATED, program=BLASTX, threshold_shift=0.92, short_word_shift=0.46),
    "blastx-fast": replace(_FAST, program=BLASTX, seg=True, threshold_shift=1.8, reads=ReadRule(0.6, 1.2, 25.0, True)),
    "blastx-faster": replace(_FASTER, program=BLASTX, seg=True, reads=ReadRule(0.6, 0.0, 26.0, True)),
    "megablast": replace(
        _BLASTN, word_size=28, match_scores=(1, -2), gap_costs=(0, 0), xdrops=(0.0, 25.0, 100.0), diagonal_separation=6
    ),
    "dc-megablast": replace(_BLASTN, has_templates=True),
    "blastn": _BLASTN,
    "blastn-short": replace(_BLASTN, word_size=7, match_scores=(1, -3), evalue=1000.0, dust=False),
}

LEVELS = (Level(3.25, 100.0, 0.5),)  # the highest first

# BLAST+'s discontiguous words, by their number of ones and their length.
_CODING = {
    (11, 16): "1101101101101101",
    (12, 16): "1111101101101101",
    (11, 18): "101101100101101101",
    (12, 18): "101101101101101101",
    (11, 21): "100101100101100101101",
    (12, 21): "100101101101100101101",
}
_OPTIMAL = {
    (11, 16): "1110010110110111",
    (12, 16): "1110110110110111",
    (11, 18): "111010010110010111",
    (12, 18): "111010110010110111",
    (11, 21): "111010010100010010111",
    (12, 21): "111010010110010010111",
}
TEMPLATES = {"coding": (_CODING,), "optimal": (_OPTIMAL,), "coding_and_optimal": (_CODING, _OPTIMAL)}
TEMPLATE_WORD_SIZES, TEMPLATE_LENGTHS = (11, 12), (16, 18, 21)
DEFAULT_TEMPLATE_TYPE, DEFAULT_TEMPLATE_LENGTH, TEMPLATE_WINDOW = "coding", 18, 40

# BLAST+'s windows of the two-hit rule, which words of 2 to 4 use.
TWO_HIT_WINDOWS = {
    "BLOSUM45": 60,
    "BLOSUM50": 40,
    "BLOSUM62": 40,
    "BLOSUM80": 25,
    "BLOSUM90": 40,
    "PAM30": 15,
    "PAM70": 20,
    "PAM250": 40,
    "IDENTITY": 40,
}

# Default threshold by matrix and word size. Those for words of 3 are BLAST+'s.
THRESHOLDS: dict[str, dict[int, float]] = {
    "BLOSUM45": {2: 10, 3: 14, 4: 15, 5: 19.9, 6: 22.1, 7: 21.5},
    "BLOSUM50": {2: 11, 3: 11, 4: 16, 5: 17.4, 6: 19.6, 7: 18.8},
    "BLOSUM62": {2: 8, 3: 11, 4: 12, 5: 16.7, 6: 18.5, 7: 17.9},
    "BLOSUM80": {2: 8, 3: 12, 4: 12, 5: 16.6, 6: 18.3, 7: 17.7},
    "BLOSUM90": {2: 9, 3: 11, 4: 13, 5: 15.5, 6: 17.2, 7: 16.4},
    "PAM30": {2: 16, 3: 16, 4: 12, 5: 18.1, 6: 18.9, 7: 18.1},
    "PAM70": {2: 9, 3: 14, 4: 13, 5: 18.5, 6: 20.1, 7: 19.3},
    "PAM250": {2: 10, 3: 11, 4: 14, 5: 16.4, 6: 18.6, 7: 18.1},
    "IDENTITY": {2: 27, 3: 27, 4: 27},
}

# Default threshold of SPACED_WORD. Other spaced patterns lie as far above the contiguous words of their size.
SPACED_THRESHOLDS = {
    "BLOSUM45": 23.4,
    "BLOSUM50": 21.1,
    "BLOSUM62": 19.6,
    "BLOSUM80": 19.4,
    "BLOSUM90": 18.4,
    "PAM30": 20.7,
    "PAM70": 21.5,
    "PAM250": 20.0,
}
