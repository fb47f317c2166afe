"""The settings of blastp, tblastn and blastx."""

import logging
import math
import re
from dataclasses import replace

from longword.errors import OptionError
from longword.options.fields import (
    DEFAULT_INTRON,
    LONG_WORD,
    LONGEST_PATTERN,
    QUERY_SEG,
    UNIFIED_MODES,
    WORD_SIZES,
    SearchOptions,
    Settings,
    common_settings,
    given,
    masker,
)
from longword.options.presets import (
    NO_NEIGHBOURS,
    PRESETS,
    SPACED_THRESHOLDS,
    SPACED_WORD,
    THRESHOLDS,
    TWO_HIT_WINDOWS,
    Preset,
)
from longword.sequences.programs import BLASTP, Program

log = logging.getLogger("longword")

_LOW_FOR_LONG_WORDS = 0.72  # of the spaced word's default threshold; a -threshold below that is meant for words of 3
_SEEDING_FLAGS = (
    "word_size",
    "word_pattern",
    "threshold",
    "window_size",
    "xdrop_ungap",
    "xdrop_gap",
    "seeder",
    "soft_masking",
    "db_soft_mask",
)
_IN_FRAME_FLAGS = ("comp_based_stats", "sum_stats", "max_intron_length", "use_sw_tback", "xdrop_gap", "xdrop_gap_final")


def resolve_protein(options: SearchOptions) -> Settings:
    from longword.scoring.matrices import IDENTITY, load_matrix

    preset = PRESETS[options.task]
    _check_translation(options, preset.program)
    if preset.exhaustive:
        _refuse_seeding_flags(options)
    if options.frameshift:
        preset = _for_frameshifts(options, preset)
    matrix = load_matrix(given(options.matrix, preset.matrix))
    if matrix.name == IDENTITY:
        preset = _for_identity(options, preset)
    usual_costs = (matrix.name == preset.matrix and preset.protein_gap_costs) or matrix.default_gap_costs
    gap_costs = given(options.gapopen, usual_costs[0]), given(options.gapextend, usual_costs[1])
    if gap_costs not in matrix.gap_costs:
        known = ", ".join(f"{gap_open}/{gap_extend}" for gap_open, gap_extend in matrix.gap_costs)
        raise OptionError(
            f"{matrix.name} has no statistics for -gapopen {gap_costs[0]} -gapextend {gap_costs[1]}; use one of {known}"
        )
    pattern = _word_pattern(options, preset, matrix.name)
    word_size = pattern.count("1")
    if 0 < (options.window_size or 0) <= len(pattern):
        raise OptionError(
            f"two words of {len(pattern)} do not fit -window_size {options.window_size}; "
            "raise it, or use -window_size 0 for one hit"
        )
    composition_mode, unified_p = (0, False) if matrix.name == IDENTITY else _composition(options, preset)
    fitted_stats = given(options.fitted_stats, preset.fitted_stats and not options.searchsp and not unified_p)
    if fitted_stats and unified_p:
        raise OptionError("unified P-values and -fitted_stats are two ways to revise E-values; give only one")
    if fitted_stats and options.searchsp:
        raise OptionError("-searchsp fixes the E-value of each score, so it cannot be fitted; drop -fitted_stats")
    if word_size < LONG_WORD and preset.short_word_shift is not None:
        shift = preset.short_word_shift * math.log(2) / load_matrix("BLOSUM62").ungapped_lambda
    else:
        shift = preset.threshold_shift * math.log(2) / matrix.ungapped_lambda
    threshold = NO_NEIGHBOURS if preset.exact_words else round(usual_threshold(pattern, matrix.name) + shift, 1)
    settings = Settings(
        **common_settings(options),
        word_size=word_size,
        word_pattern=pattern,
        threshold=given(options.threshold, threshold),
        window_size=given(options.window_size, TWO_HIT_WINDOWS[matrix.name] if word_size < LONG_WORD else 0),
        matrix=matrix.name,
        gapopen=gap_costs[0],
        gapextend=gap_costs[1],
        comp_based_stats=composition_mode,
        unified_p=unified_p,
        fitted_stats=fitted_stats,
        seg=masker(options.seg, QUERY_SEG, preset.seg),
        genetic_code=options.db_gencode or options.query_gencode or 1,
        frameshift=options.frameshift or 0,
        sum_stats=given(options.sum_stats, preset.program.is_translated and not options.frameshift),
        max_intron_length=options.max_intron_length or DEFAULT_INTRON,
        use_sw_tback=bool(options.use_sw_tback) and not preset.exhaustive,  # which finds those alignments anyway
        screen=bool(options.screen),
        num_iterations=given(options.num_iterations, 1),
        inclusion_ethresh=given(options.inclusion_ethresh, preset.inclusion_ethresh),
        pseudocount=options.pseudocount or 0,
    )
    if settings.screen and (obstacle := _obstacle_to_screening(settings)):
        raise OptionError(f"{obstacle}, so the quick search of -screen can settle no query; drop one of the two")
    return settings


def for_profiles(settings: Settings) -> Settings:
    """Adapt the settings to queries that are profiles.

    A profile has no matrix to adjust, so it can only be rescaled. As in BLAST+, against DNA it is not by default.
    """
    options, mode = settings.options, min(settings.comp_based_stats, 1)
    if settings.screen:
        raise OptionError("-screen has no quick search for profiles; drop the flag")
    if settings.ranks_by_bits:
        raise OptionError("-top_perc and -per_region are not for profiles; drop the flag, and filter on bitscore")
    if options.sum_stats or options.max_intron_length:
        flag = "-sum_stats" if options.sum_stats else "-max_intron_length"
        raise OptionError(f"the alignments of a profile are not linked, so {flag} has no meaning; drop the flag")
    if settings.program.is_translated and options.comp_based_stats is None:
        mode = 0
    return replace(settings, has_profiles=True, comp_based_stats=mode, sum_stats=False)


def _obstacle_to_screening(settings: Settings) -> str | None:
    obstacles = {
        f"-task {settings.task} aligns every pair": settings.preset.exhaustive,
        "-culling_limit lets weak subjects into the list": settings.culling_limit,
        "-best_hit_overhang and -best_hit_score_edge let weak subjects into the list": settings.best_hit,
        "-top_perc and -per_region do not fill one list": settings.ranks_by_bits,
        "-frameshift makes strong hits of weak segments": settings.frameshift,
        "-soft_masking hides a part of each score from the seeds": settings.soft_masking,
        "-db_soft_mask hides a part of each score from the seeds": settings.db_soft_mask,
    }
    return next((cause for cause, applies in obstacles.items() if applies), None)


def usual_threshold(pattern: str, matrix_name: str) -> float:
    """Look up the default threshold of the task blastp for a word pattern and a matrix."""
    contiguous = THRESHOLDS[matrix_name]
    gain = SPACED_THRESHOLDS[matrix_name] - contiguous[SPACED_WORD.count("1")] if "0" in pattern else 0
    return round(contiguous[pattern.count("1")] + gain, 1)


def lowest_threshold(word_size: int, matrix_name: str) -> float:
    """Compute the lowest threshold allowed. Below it, long words would be slower than the exhaustive task."""
    return round(0.75 * THRESHOLDS[matrix_name][word_size], 1) if word_size >= LONG_WORD else 1.0


def _for_identity(options: SearchOptions, preset: Preset) -> Preset:
    """Adapt to IDENTITY, which lacks the target frequencies that profiles, long words and adjustment need."""
    if preset.program.iterates:
        raise OptionError("profiles cannot be built with -matrix IDENTITY; use blastp, or another matrix")
    preset = replace(preset, word_size=min(preset.word_size, 3))
    if _asked_pattern(options, preset).count("1") >= LONG_WORD:
        raise OptionError(f"-matrix IDENTITY has no words of {LONG_WORD} or more; use -word_size 2, 3 or 4")
    if options.comp_based_stats:
        log.warning("-matrix IDENTITY cannot be adjusted, so -comp_based_stats %s acts as 0", options.comp_based_stats)
    return preset


def _for_frameshifts(options: SearchOptions, preset: Preset) -> Preset:
    """Adapt to -frameshift. Its alignments are optimal in a band, and have no one frame to adjust or to link."""
    for name in _IN_FRAME_FLAGS:
        if getattr(options, name):
            raise OptionError(f"-{name} is for alignments that stay in their frame; drop it, or drop -frameshift")
    return replace(preset, comp_based_stats=0)


def _composition(options: SearchOptions, preset: Preset) -> tuple[int, bool]:
    """Resolve -comp_based_stats to its mode, and whether P-values are unified."""
    asked = options.comp_based_stats
    if not isinstance(asked, str):
        return given(asked, preset.comp_based_stats), False
    mode = UNIFIED_MODES[asked]
    if mode and preset.program is BLASTP:
        return mode, True
    log.warning("unified P-values are only for blastp's 1u, 2u and 3u, so -comp_based_stats %s acts as %d", asked, mode)
    return mode, False


def _word_pattern(options: SearchOptions, preset: Preset, matrix_name: str) -> str:
    """Choose the word pattern that suits -threshold, or refuse a threshold that is too low for the words asked for."""
    pattern = _asked_pattern(options, preset)
    if options.threshold is None:
        return pattern
    word_size = pattern.count("1")
    are_words_given = options.word_size is not None or options.word_pattern is not None
    if word_size >= LONG_WORD and not are_words_given and _suits_words_of_3(options.threshold, matrix_name):
        log.warning(
            "-threshold %g is meant for short words, so this search uses words of 3; drop the flag for a faster one",
            options.threshold,
        )
        return "111"
    lowest = lowest_threshold(word_size, matrix_name)
    if options.threshold >= lowest:
        return pattern
    remedy = "drop -threshold, or use -word_size 3" if word_size >= LONG_WORD else "raise it, or drop the flag"
    raise OptionError(
        f"-threshold {options.threshold:g} is far too low for words of {word_size} with {matrix_name} "
        f"(the lowest is {lowest:g}); {remedy}"
    )


def _suits_words_of_3(threshold: float, matrix_name: str) -> bool:
    """Tell whether words of 3 take a threshold, and it is far below the spaced word's default or at most BLAST+'s."""
    is_low = threshold < round(_LOW_FOR_LONG_WORDS * SPACED_THRESHOLDS[matrix_name], 1)
    return (is_low or threshold <= THRESHOLDS[matrix_name][3]) and threshold >= lowest_threshold(3, matrix_name)


def _asked_pattern(options: SearchOptions, preset: Preset) -> str:
    if (pattern := options.word_pattern) is None:
        # Two hits are of contiguous words unless a pattern is given, so that any window above their size fits.
        is_spaced = options.word_size is None and not options.window_size and preset.word_size >= LONG_WORD
        return SPACED_WORD if is_spaced else "1" * given(options.word_size, preset.word_size)
    size, sizes = pattern.count("1"), range(LONG_WORD, WORD_SIZES.stop) if "0" in pattern else WORD_SIZES
    if not re.fullmatch("1[01]*1", pattern) or len(pattern) > LONGEST_PATTERN or size not in sizes:
        raise OptionError(
            f"-word_pattern {pattern!r} is no pattern; give {LONG_WORD} to {WORD_SIZES[-1]} ones with zeros between "
            f"them, in at most {LONGEST_PATTERN} places, such as {SPACED_WORD}"
        )
    if options.word_size not in (None, size):
        raise OptionError(f"-word_pattern {pattern} has {size} letters, not {options.word_size}; drop -word_size")
    return pattern


def _refuse_seeding_flags(options: SearchOptions) -> None:
    defaults = SearchOptions()
    for name in _SEEDING_FLAGS:
        if getattr(options, name) != getattr(defaults, name):
            raise OptionError(f"-task {options.task} uses no seeds, so -{name} has no meaning; drop the flag")


def _check_translation(options: SearchOptions, program: Program) -> None:
    if options.fitted_stats and program.is_translated:
        raise OptionError(f"E-values can be fitted only to protein pairs, not in {program}; drop -fitted_stats")
    if options.sum_stats is False and options.max_intron_length:
        raise OptionError("-max_intron_length is for linking HSPs, which -sum_stats turns off; drop one of them")
    for code in (options.db_gencode, options.query_gencode):
        if code is not None:
            from longword.sequences.genetic_codes import check_genetic_code

            check_genetic_code(code)
