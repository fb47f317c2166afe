"""The settings of blastn."""

from longword.errors import OptionError
from longword.options.fields import QUERY_DUST, SearchOptions, Settings, common_settings, given, masker
from longword.presets import PRESETS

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
    settings = Settings(
        **common_settings(options),
        word_size=given(options.word_size, preset.word_size),
        matrix=options.matrix or "",
        base_scores=scores,
        reward=scores[16 + 1] if uniform else 0,
        penalty=scores[16 + 2] if uniform else 0,
        gapopen=given(options.gapopen, default_costs[0]),
        gapextend=given(options.gapextend, default_costs[1]),
        ungapped=bool(options.ungapped),
        perc_identity=options.perc_identity or 0.0,
        dust=masker(options.dust, QUERY_DUST, True),
    )
    nucleotide_scoring(settings)
    if not settings.ungapped and (settings.gapextend > _DEAREST_GAP or settings.gapopen > 4 * _DEAREST_GAP):
        raise OptionError(
            f"gaps can cost at most {4 * _DEAREST_GAP} to open and {_DEAREST_GAP} to extend; "
            "use smaller scores, or -ungapped"
        )
    return settings


def _refuse(options: SearchOptions, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise OptionError(f"{reason}, so -{name} has no meaning; drop one of the two")
