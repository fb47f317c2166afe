"""The settings of blastn."""

from longword.errors import OptionError
from longword.options.fields import INDEX_KINDS, QUERY_DUST, SearchOptions, Settings, common_settings, given, masker
from longword.options.presets import (
    DEFAULT_TEMPLATE_LENGTH,
    DEFAULT_TEMPLATE_TYPE,
    PRESETS,
    TEMPLATE_WINDOW,
    TEMPLATE_WORD_SIZES,
    TEMPLATES,
)

_DEAREST_GAP = 250  # 32 extensions must fit 16-bit lanes


def resolve_nucleotide(options: SearchOptions) -> Settings:
    from longword.scoring.base_matrix import is_uniform, read_scores, uniform_scores
    from longword.scoring.nucleotide import dear_gap_costs, nucleotide_scoring

    preset = PRESETS[options.task]
    if options.matrix is not None:
        _refuse(options, ("reward", "penalty"), "-matrix gives every score")
    if options.ungapped:
        _refuse(options, ("gapopen", "gapextend", "xdrop_gap", "xdrop_gap_final"), "-ungapped allows no gaps")
    if options.matrix is None:
        scores = uniform_scores(*map(given, (options.reward, options.penalty), preset.match_scores))
    else:
        scores = read_scores(options.matrix)
    uniform = is_uniform(scores)
    default_costs = preset.gap_costs if uniform else dear_gap_costs(scores)
    templates = _templates(options)
    settings = Settings(
        **common_settings(options),
        word_size=given(options.word_size, preset.word_size),
        templates=templates,
        window_size=_window(options, templates),
        matrix=options.matrix or "",
        base_scores=scores,
        reward=scores[16 + 1] if uniform else 0,
        penalty=scores[16 + 2] if uniform else 0,
        gapopen=given(options.gapopen, default_costs[0]),
        gapextend=given(options.gapextend, default_costs[1]),
        ungapped=bool(options.ungapped),
        dust=masker(options.dust, QUERY_DUST, preset.dust),
    )
    nucleotide_scoring(settings.base_scores, settings.gap_costs)
    if not settings.ungapped and (settings.gapextend > _DEAREST_GAP or settings.gapopen > 4 * _DEAREST_GAP):
        raise OptionError(
            f"gaps can cost at most {4 * _DEAREST_GAP} to open and {_DEAREST_GAP} to extend; "
            "use smaller scores, or -ungapped"
        )
    return settings


def _templates(options: SearchOptions) -> tuple[str, ...]:
    """Choose the discontiguous words. As in BLAST+, megablast takes them too, and keeps its scores and one hit."""
    preset = PRESETS[options.task]
    if not preset.has_templates:
        if options.template_type is None and options.template_length is None:
            return ()
        if options.task != "megablast":
            raise OptionError(f"-task {options.task} has no templates; use -task dc-megablast")
    word_size = given(options.word_size, preset.word_size)
    if word_size not in TEMPLATE_WORD_SIZES:
        raise OptionError(f"no template has a word size of {word_size}; use -word_size 11 or 12")
    if options.seeder in INDEX_KINDS:
        raise OptionError(f"-seeder {options.seeder} finds only contiguous words, not templates; drop -seeder")
    shape = word_size, given(options.template_length, DEFAULT_TEMPLATE_LENGTH)
    return tuple(patterns[shape] for patterns in TEMPLATES[given(options.template_type, DEFAULT_TEMPLATE_TYPE)])


def _window(options: SearchOptions, templates: tuple[str, ...]) -> int:
    window = given(options.window_size, TEMPLATE_WINDOW if PRESETS[options.task].has_templates else 0)
    if window and not templates:
        raise OptionError(
            "blastn extends every hit of a contiguous word, so -window_size can only be 0; "
            "raise -word_size for fewer hits, or use -task dc-megablast"
        )
    if window and window < len(templates[0]):
        raise OptionError(
            f"hits of a template of {len(templates[0])} bases cannot pair within -window_size {window}; "
            "raise it, or use -window_size 0 for one hit"
        )
    return window


def _refuse(options: SearchOptions, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise OptionError(f"{reason}, so -{name} has no meaning; drop one of the two")
