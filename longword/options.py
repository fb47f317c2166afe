"""What the user asks of a search, and the same with the task's defaults filled in and checked."""

import logging
import math
import os
from dataclasses import dataclass
from typing import Literal, TypeVar

from longword.errors import OptionError
from longword.presets import PRESETS, THRESHOLDS, TWO_HIT_WINDOWS, Preset

log = logging.getLogger("longword")
Value = TypeVar("Value")

PROGRAMS = ("blastp", "tblastn", "blastx")  # each is also the name of its default task
TASKS = tuple(PRESETS)
STRANDS = {"both": (1, -1), "plus": (1,), "minus": (-1,)}
QUERY_SEG = (12, 2.2, 2.5)
DEFAULT_INTRON = 122  # bases
# The flags that only some programs have.
OWNERS = {
    "db_gencode": ("tblastn",),
    "query_gencode": ("blastx",),
    "strand": ("blastx",),
    "sum_stats": ("tblastn", "blastx"),
    "max_intron_length": ("tblastn", "blastx"),
}
SEEDERS = ("auto", "scan", "join")
WORD_SIZES = range(2, 8)
LONG_WORD = 5  # from this size on, words are over a compressed alphabet and one hit is enough
LARGEST_XDROP = 100.0  # bits; scaled scores must stay within 16-bit lanes


@dataclass(frozen=True)
class SearchOptions:
    """Each field is a flag of a search command. None stands for the task's default."""

    task: str = "blastp"
    evalue: float | None = None
    max_target_seqs: int = 500
    max_hsps: int | None = None  # for each subject
    word_size: int | None = None
    threshold: float | None = None
    window_size: int | None = None  # of the two-hit rule; 0 is one hit
    matrix: str | None = None
    gapopen: int | None = None
    gapextend: int | None = None
    comp_based_stats: int | None = None
    fitted_stats: bool | None = None  # E-values fitted to each query's chance scores; the flag takes yes or no
    seg: tuple[int, float, float] | Literal[False] | None = None  # window, low and high cutoff; False is no masking
    dbsize: int | None = None
    xdrop_ungap: float | None = None  # the three X-drops are in bits
    xdrop_gap: float | None = None
    xdrop_gap_final: float | None = None
    seeder: str = "auto"  # changes only the time
    num_threads: int | None = None
    db_gencode: int | None = None  # tblastn
    query_gencode: int | None = None  # blastx
    strand: str | None = None  # blastx
    sum_stats: bool | None = None  # both
    max_intron_length: int | None = None  # both; 0 is the default, as in BLAST+


@dataclass(frozen=True)
class Settings:
    """SearchOptions with every default filled in."""

    task: str
    preset: Preset
    evalue: float
    max_target_seqs: int
    max_hsps: int | None
    word_size: int
    threshold: float
    window_size: int
    matrix: str
    gapopen: int
    gapextend: int
    comp_based_stats: int
    fitted_stats: bool
    seg: tuple[int, float, float] | None
    dbsize: int | None
    xdrop_ungap: float
    xdrop_gap: float
    xdrop_gap_final: float
    seeder: str
    num_threads: int
    genetic_code: int  # of whichever side is DNA
    strands: tuple[int, ...]
    sum_stats: bool
    max_intron_length: int

    @property
    def program(self) -> str:
        return self.preset.program


def resolve(options: SearchOptions) -> Settings:
    from longword.scoring.matrices import load_matrix

    _check_ranges(options)
    preset = PRESETS[options.task]
    _check_translation(options, preset.program)
    if preset.exhaustive:
        _refuse_seeding_flags(options)
    matrix = load_matrix(_given(options.matrix, preset.matrix))
    gap_costs = (
        _given(options.gapopen, matrix.default_gap_costs[0]),
        _given(options.gapextend, matrix.default_gap_costs[1]),
    )
    if gap_costs not in matrix.gap_costs:
        known = ", ".join(f"{gap_open}/{gap_extend}" for gap_open, gap_extend in matrix.gap_costs)
        raise OptionError(
            f"{matrix.name} has no statistics for -gapopen {gap_costs[0]} -gapextend {gap_costs[1]}; use one of {known}"
        )
    word_size = _word_size(options, preset, matrix.name)
    if 0 < (options.window_size or 0) <= word_size:
        raise OptionError(
            f"two words of {word_size} do not fit -window_size {options.window_size}; "
            "raise it, or use -window_size 0 for one hit"
        )
    shift_bits = _given(preset.short_word_shift if word_size < LONG_WORD else None, preset.threshold_shift)
    shift = shift_bits * math.log(2) / matrix.ungapped_lambda
    xdrop_gap = _given(options.xdrop_gap, 15.0)
    if _given(options.xdrop_gap_final, xdrop_gap) < xdrop_gap:
        raise OptionError(
            f"-xdrop_gap_final cannot be below -xdrop_gap, which is {xdrop_gap:g}; raise it, or lower both"
        )
    return Settings(
        task=options.task,
        preset=preset,
        evalue=_given(options.evalue, preset.evalue),
        max_target_seqs=options.max_target_seqs,
        max_hsps=options.max_hsps,
        word_size=word_size,
        threshold=_given(options.threshold, round(THRESHOLDS[matrix.name][word_size] + shift, 1)),
        window_size=_given(options.window_size, TWO_HIT_WINDOWS[matrix.name] if word_size < LONG_WORD else 0),
        matrix=matrix.name,
        gapopen=gap_costs[0],
        gapextend=gap_costs[1],
        comp_based_stats=_given(options.comp_based_stats, preset.comp_based_stats),
        fitted_stats=_given(options.fitted_stats, preset.fitted_stats),
        seg=QUERY_SEG if options.seg is None and preset.seg else options.seg or None,
        dbsize=options.dbsize or None,  # BLAST+ reads 0 as the real size
        xdrop_ungap=_given(options.xdrop_ungap, 7.0),
        xdrop_gap=xdrop_gap,
        xdrop_gap_final=_given(options.xdrop_gap_final, max(25.0, xdrop_gap)),
        seeder=options.seeder,
        num_threads=_given(options.num_threads, _usable_cores()),
        genetic_code=options.db_gencode or options.query_gencode or 1,
        strands=STRANDS[options.strand or "both"],
        sum_stats=_given(options.sum_stats, preset.program != "blastp"),
        max_intron_length=options.max_intron_length or DEFAULT_INTRON,
    )


def lowest_threshold(word_size: int, matrix_name: str) -> float:
    """Below this, long words have so many neighbours that a search would be slower than the exhaustive task."""
    return round(0.75 * THRESHOLDS[matrix_name.upper()][word_size], 1) if word_size >= LONG_WORD else 1.0


def _given(value: Value | None, default: Value) -> Value:
    return default if value is None else value


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _word_size(options: SearchOptions, preset: Preset, matrix_name: str) -> int:
    word_size = _given(options.word_size, preset.word_size)
    lowest = lowest_threshold(word_size, matrix_name)
    if options.threshold is None:
        return word_size
    suits_words_of_3 = options.threshold < lowest or options.threshold <= THRESHOLDS[matrix_name][3]
    if (
        options.word_size is None
        and word_size >= LONG_WORD
        and suits_words_of_3
        and options.threshold >= lowest_threshold(3, matrix_name)
    ):
        log.warning(
            "-threshold %g is meant for short words, so this search uses words of 3; drop the flag for a faster one",
            options.threshold,
        )
        return 3
    if options.threshold >= lowest:
        return word_size
    remedy = "drop -threshold, or use -word_size 3" if word_size >= LONG_WORD else "raise it, or drop the flag"
    raise OptionError(
        f"-threshold {options.threshold:g} is far too low for words of {word_size} with {matrix_name} "
        f"(the lowest is {lowest:g}); {remedy}"
    )


def _refuse_seeding_flags(options: SearchOptions) -> None:
    defaults = SearchOptions()
    for name in ("word_size", "threshold", "window_size", "xdrop_ungap", "xdrop_gap", "seeder"):
        if getattr(options, name) != getattr(defaults, name):
            raise OptionError(f"-task {options.task} uses no seeds, so -{name} has no meaning; drop the flag")


def _check_translation(options: SearchOptions, program: str) -> None:
    for name, programs in OWNERS.items():
        if getattr(options, name) is not None and program not in programs:
            raise OptionError(f"-{name} belongs to {' and '.join(programs)}, not {program}; drop the flag")
    if options.fitted_stats and program != "blastp":
        raise OptionError(f"E-values can be fitted only to protein pairs, not in {program}; drop -fitted_stats")
    if options.sum_stats is False and options.max_intron_length:
        raise OptionError("-max_intron_length is for linking HSPs, which -sum_stats turns off; drop one of them")
    for code in (options.db_gencode, options.query_gencode):
        if code is not None:
            from longword.sequences.genetic_codes import check_genetic_code

            check_genetic_code(code)


def _check_ranges(options: SearchOptions) -> None:
    for name, choices in (
        ("task", TASKS),
        ("seeder", SEEDERS),
        ("strand", STRANDS),
        ("word_size", WORD_SIZES),
        ("comp_based_stats", range(4)),
    ):
        if getattr(options, name) not in (None, *choices):
            raise OptionError(f"-{name} {getattr(options, name)} is unknown; use one of {', '.join(map(str, choices))}")
    ranges = {
        "evalue": (5e-324, 1e300),
        "max_target_seqs": (1, 2**62),
        "max_hsps": (1, 2**31 - 1),
        "threshold": (0, 1000),
        "window_size": (0, 1000),
        "dbsize": (0, 2**62),
        "xdrop_ungap": (1, LARGEST_XDROP),
        "xdrop_gap": (1, LARGEST_XDROP),
        "xdrop_gap_final": (1, LARGEST_XDROP),
        "max_intron_length": (0, 10**8),
        "num_threads": (1, 4096),
    }
    for name, (lowest, highest) in ranges.items():
        value = getattr(options, name)
        if value is not None and not lowest <= value <= highest:
            wanted = f"above 0 and at most {highest:g}" if name == "evalue" else f"from {lowest:g} to {highest:g}"
            raise OptionError(f"-{name} {value} is out of range; use a number {wanted}")
    if options.seg:
        window, low, high = options.seg
        if not (1 <= window <= 100 and 0 <= low <= high < math.inf):
            raise OptionError('-seg needs a window of 1 to 100 and 0 <= low <= high; use for example -seg "12 2.2 2.5"')
