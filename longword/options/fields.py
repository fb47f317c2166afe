"""The options of a search, the values that they may take, and the settings that they resolve to."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

from longword.options.presets import PRESETS, Preset
from longword.process.limits import usable_cores
from longword.sequences.programs import (
    BLASTN,
    BLASTP,
    BLASTX,
    ONE_ROUND_PROGRAMS,
    PROTEIN_PROGRAMS,
    PSIBLAST,
    TBLASTN,
    Program,
)

Value = TypeVar("Value")

TASKS = tuple(PRESETS)
STRANDS = {"both": (1, -1), "plus": (1,), "minus": (-1,)}
QUERY_SEG = (12, 2.2, 2.5)
QUERY_DUST = (20, 64, 1)
DEFAULT_INTRON = 122  # bases
_LIKELY_ROUNDS = 6  # after which most queries have converged
_LIKELY_TOP = 4  # subjects within -top_perc
DEFAULT_BEST_HIT = 0.1  # for the overhang or the score edge, if only the other is given
DEFAULT_REGION_COVER = 50.0
DEFAULT_TAXON_TOP = 10.0  # the -top_perc of the subjects that give a query its taxon
ALL_SUBJECTS = 2**62  # the highest -max_target_seqs
# The flags that only some programs have.
OWNERS = {
    "db_gencode": (TBLASTN,),
    "query_gencode": (BLASTX,),
    "frameshift": (BLASTX,),
    "strand": (BLASTX, BLASTN),
    "no_self_hits": (BLASTP, BLASTN),
    **dict.fromkeys(("top_perc", "per_region", "region_cover"), (*ONE_ROUND_PROGRAMS.values(), BLASTN)),
    **dict.fromkeys(("sum_stats", "max_intron_length"), (TBLASTN, BLASTX)),
    **dict.fromkeys(
        ("word_pattern", "threshold", "comp_based_stats", "fitted_stats", "seg"),
        tuple(PROTEIN_PROGRAMS.values()),
    ),
    **dict.fromkeys(("reward", "penalty", "ungapped", "dust"), (BLASTN,)),
    **dict.fromkeys(("template_type", "template_length"), (BLASTN,)),
    "use_sw_tback": tuple(PROTEIN_PROGRAMS.values()),
    "screen": tuple(ONE_ROUND_PROGRAMS.values()),
    **dict.fromkeys(("num_iterations", "inclusion_ethresh", "pseudocount"), (PSIBLAST,)),
}
SEEDERS = ("auto", "scan", "join")
INDEX_KINDS = ("kmer", "qgram", "fmd")
NUCLEOTIDE_SEEDERS = ("auto", "scan", *INDEX_KINDS)
UNIFIED_MODES = {f"{mode}u": mode for mode in range(4)}  # of -comp_based_stats, with unified P-values
WORD_SIZES = range(2, 8)
LONGEST_PATTERN = 16
LONG_WORD = 5  # from this size on, words are over a compressed alphabet and one hit is enough


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The options of a search. Each field is the command-line flag of that name: `evalue` is -evalue.

    None stands for the task's default. Numbers are numbers, and a switch or a yes-or-no flag is a bool.
    `longword blastp -help`, and the same for the other programs, describes the flags.

    Nothing is checked until the options are used. Then a value of the wrong type, one out of range, or one that
    belongs to another program raises OptionError.

    Attributes:
        task: Chooses the program too, as in "blastx", "tblastn-fast", "megablast" or "psiblast".
        query_loc: A tuple of the first and last position, from 1, as in (10, 90).
        word_pattern: A string, as in "1101011".
        comp_based_stats: 0 to 3, or "0u" to "3u" for unified P-values.
        seg: A bool, or a tuple of the window and the low and high cutoff, as in (12, 2.2, 2.5).
        dust: A bool, or a tuple of the level, window and linker, as in (20, 64, 1).
    """

    task: str = "blastp"
    evalue: float | None = None
    max_target_seqs: int = 500
    max_hsps: int | None = None  # for each subject
    top_perc: float | None = None  # keep the subjects whose bit scores are within so many percent of the best
    per_region: bool | None = None  # that and `max_target_seqs` count for each region of the query
    region_cover: float | None = None
    perc_identity: float | None = None
    query_cover: float | None = None
    subject_cover: float | None = None
    min_bit_score: float | None = None
    no_self_hits: bool | None = None
    qcov_hsp_perc: float | None = None
    subject_besthit: bool | None = None
    culling_limit: int | None = None
    best_hit_overhang: float | None = None
    best_hit_score_edge: float | None = None
    query_loc: tuple[int, int] | None = None  # the first and last position, from 1
    word_size: int | None = None  # alone, it asks for contiguous words
    word_pattern: str | None = None  # 1 for each letter of a word, and 0 for each place that it skips
    threshold: float | None = None
    window_size: int | None = None  # of the two-hit rule; 0 is one hit
    matrix: str | None = None
    gapopen: int | None = None
    gapextend: int | None = None
    comp_based_stats: int | str | None = None  # a string is one of UNIFIED_MODES
    fitted_stats: bool | None = None  # E-values fitted to each query's chance scores; the flag takes yes or no
    seg: tuple[int, float, float] | bool | None = None  # window, low and high cutoff; True is the usual ones
    soft_masking: bool | None = None
    lcase_masking: bool | None = None
    dbsize: int | None = None
    searchsp: int | None = None
    use_sw_tback: bool | None = None
    xdrop_ungap: float | None = None  # the three X-drops are in bits
    xdrop_gap: float | None = None
    xdrop_gap_final: float | None = None
    screen: bool | None = None  # try a quick search first, and keep the lists that it fills with strong hits
    seeder: str = "auto"  # changes only the time
    num_threads: int | None = None
    db_gencode: int | None = None  # tblastn
    query_gencode: int | None = None  # blastx
    frameshift: int | None = None  # blastx: the cost of one; by default, alignments stay in their frame
    strand: str | None = None  # blastx and blastn
    sum_stats: bool | None = None  # tblastn and blastx
    max_intron_length: int | None = None  # tblastn and blastx; 0 is the default, as in BLAST+
    reward: int | None = None  # from here on, blastn
    penalty: int | None = None
    ungapped: bool | None = None
    dust: tuple[int, int, int] | bool | None = None  # level, window and linker; True is the usual ones
    template_type: str | None = None
    template_length: int | None = None
    db_soft_mask: str | None = None  # these two, every program
    db_hard_mask: str | None = None
    num_iterations: int | None = None  # these three, psiblast; 0 goes on until the hits converge
    inclusion_ethresh: float | None = None
    pseudocount: int | None = None  # 0 chooses it for each column


@dataclass(frozen=True, kw_only=True)
class Settings:
    """SearchOptions with every default filled in. A field that the program has no use for keeps the value here."""

    options: SearchOptions = field(compare=False, repr=False)  # as they were given
    task: str
    preset: Preset
    evalue: float
    max_target_seqs: int
    max_hsps: int | None
    word_size: int
    matrix: str  # in blastn, a file's path or ""
    gapopen: int
    gapextend: int  # in blastn, both 0 stand for linear costs that follow from the reward and the penalty
    dbsize: int | None
    xdrop_ungap: float
    xdrop_gap: float
    xdrop_gap_final: float
    seeder: str
    num_threads: int
    strands: tuple[int, ...]
    word_pattern: str = ""  # of amino acids; it has `word_size` ones
    templates: tuple[str, ...] = ()  # the patterns of bases; with none, words are contiguous
    threshold: float = 0.0
    window_size: int = 0
    comp_based_stats: int = 0
    unified_p: bool = False
    fitted_stats: bool = False
    seg: tuple[int, float, float] | None = None
    genetic_code: int = 1  # of whichever side is translated
    frameshift: int = 0
    sum_stats: bool = False
    max_intron_length: int = DEFAULT_INTRON
    reward: int = 0
    penalty: int = 0
    base_scores: tuple[int, ...] = ()  # blastn's matrix, 16 x 16 by the codes of bases
    ungapped: bool = False
    dust: tuple[int, int, int] | None = None
    soft_masking: bool = False
    lcase_masking: bool = False
    db_soft_mask: str | None = None
    db_hard_mask: str | None = None
    searchsp: int | None = None
    query_loc: tuple[int, int] | None = None  # zero-based and half-open
    ranks_by_bits: bool = False  # and not by E-values
    top_share: float = 0.0  # of the best bit score, that a subject needs
    region_cover: float = 0.0  # 0 unless lists are cut for each region
    perc_identity: float = 0.0
    query_cover: float = 0.0
    subject_cover: float = 0.0
    min_bit_score: float = 0.0
    no_self_hits: bool = False
    qcov_hsp_perc: float = 0.0
    subject_besthit: bool = False
    culling_limit: int = 0
    best_hit: tuple[float, float] | None = None  # overhang and score edge
    use_sw_tback: bool = False
    screen: bool = False
    num_iterations: int = 1
    inclusion_ethresh: float = 0.0
    pseudocount: int = 0
    has_profiles: bool = False  # the queries are profiles

    @property
    def likely_rounds(self) -> int:
        return min(self.num_iterations or _LIKELY_ROUNDS, _LIKELY_ROUNDS)

    @property
    def likely_listed(self) -> int:
        """The number of a query's subjects to try first. It changes only the time."""
        if self.region_cover:
            return ALL_SUBJECTS
        return min(self.max_target_seqs, _LIKELY_TOP) if self.top_share else self.max_target_seqs

    @property
    def gap_costs(self) -> tuple[int, int] | None:
        return None if self.ungapped else (self.gapopen, self.gapextend)

    @property
    def program(self) -> Program:
        return self.preset.program


def asks_for_seeds(options: SearchOptions) -> bool:
    """Tell whether the user chose the words, threshold or window, and so asks for that very seeded search."""
    return {options.word_size, options.word_pattern, options.threshold, options.window_size} != {None}


def given(value: Value | None, default: Value) -> Value:
    return default if value is None else value


def masker(value: Value | bool | None, usual: Value, is_default: bool) -> Value | None:
    """Resolve -seg or -dust to the masker's parameters, or to None if it is off."""
    if value is None or isinstance(value, bool):
        return usual if given(value, is_default) else None
    return value


def common_settings(options: SearchOptions) -> dict[str, Any]:
    """Fill in the fields of Settings that are alike for every program."""
    preset = PRESETS[options.task]
    xdrop_gap = given(options.xdrop_gap, preset.xdrops[1])
    best_hit = options.best_hit_overhang, options.best_hit_score_edge
    return {
        "options": options,
        "task": options.task,
        "preset": preset,
        "evalue": given(options.evalue, preset.evalue),
        "max_target_seqs": options.max_target_seqs,
        "max_hsps": options.max_hsps,
        "dbsize": options.dbsize or None,  # BLAST+ reads 0 as the real size
        "xdrop_ungap": given(options.xdrop_ungap, preset.xdrops[0]),
        "xdrop_gap": xdrop_gap,
        "xdrop_gap_final": given(options.xdrop_gap_final, max(preset.xdrops[2], xdrop_gap)),
        "seeder": options.seeder,
        "num_threads": options.num_threads or usable_cores(),
        "strands": STRANDS[options.strand or "both"],
        "soft_masking": given(options.soft_masking, preset.program.aligns_bases),
        "lcase_masking": bool(options.lcase_masking),
        "db_soft_mask": options.db_soft_mask,
        "db_hard_mask": options.db_hard_mask,
        "searchsp": options.searchsp or None,
        "query_loc": options.query_loc and (options.query_loc[0] - 1, options.query_loc[1]),
        "ranks_by_bits": options.top_perc is not None or bool(options.per_region),
        "top_share": 1 - given(options.top_perc, 100) / 100,
        "region_cover": float(given(options.region_cover, DEFAULT_REGION_COVER)) if options.per_region else 0.0,
        "perc_identity": options.perc_identity or 0.0,
        "query_cover": options.query_cover or 0.0,
        "subject_cover": options.subject_cover or 0.0,
        "min_bit_score": options.min_bit_score or 0.0,
        "no_self_hits": bool(options.no_self_hits),
        "qcov_hsp_perc": options.qcov_hsp_perc or 0.0,
        "subject_besthit": bool(options.subject_besthit),
        "culling_limit": int(options.culling_limit or 0),
        "best_hit": tuple(float(value or DEFAULT_BEST_HIT) for value in best_hit) if any(best_hit) else None,
    }
