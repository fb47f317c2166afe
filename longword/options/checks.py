"""Refuses options that are out of range, or that belong to another program."""

import math
from dataclasses import fields, replace
from numbers import Integral, Real
from types import GenericAlias, UnionType
from typing import Any

from longword.errors import OptionError
from longword.options.fields import (
    ALL_SUBJECTS,
    NUCLEOTIDE_SEEDERS,
    OWNERS,
    SEEDERS,
    STRANDS,
    TASKS,
    UNIFIED_MODES,
    WORD_SIZES,
    SearchOptions,
    given,
)
from longword.options.presets import PRESETS, TEMPLATE_LENGTHS, TEMPLATES

# In bits. Scores must stay within 16-bit lanes, and those of proteins are scaled.
LARGEST_XDROP, LARGEST_NUCLEOTIDE_XDROP = 100.0, 1000.0
CHEAPEST_FRAMESHIFT = 10  # cheaper ones let chance alignments score far more than their E-values allow


def checked(options: SearchOptions) -> SearchOptions:
    """Check the options, and convert NumPy's numbers, which would overflow and make kernels compile again."""
    _check_types(options)
    options = replace(options, **{field.name: _plain(getattr(options, field.name)) for field in fields(options)})
    if options.task not in TASKS:
        raise OptionError(f"-task {options.task} is unknown; use one of {', '.join(TASKS)}")
    preset = PRESETS[options.task]
    for name, programs in OWNERS.items():
        if getattr(options, name) is not None and preset.program not in programs:
            owners = " and ".join(map(str, programs))
            raise OptionError(f"-{name} belongs to {owners}, not {preset.program}; drop the flag")
    _check_choices(options, preset.program.aligns_bases)
    _check_ranges(options, preset.program.aligns_bases)
    _check_filters(options)
    xdrop_gap = given(options.xdrop_gap, preset.xdrops[1])
    if given(options.xdrop_gap_final, xdrop_gap) < xdrop_gap:
        raise OptionError(
            f"-xdrop_gap_final cannot be below -xdrop_gap, which is {xdrop_gap:g}; raise it, or lower both"
        )
    return options


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if value is None or isinstance(value, bool | str):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def _check_types(options: SearchOptions) -> None:
    """Refuse a Python caller's wrong types: a kernel would fail obscurely, and the string "no" would count as true."""
    for field in fields(options):
        value = getattr(options, field.name)
        if not _fits(value, field.type):
            wanted = getattr(field.type, "__name__", field.type)
            raise OptionError(f"the option {field.name} cannot be {value!r}; its type is {wanted}")


def _fits(value: object, kind: Any) -> bool:
    if isinstance(kind, UnionType):
        return any(_fits(value, choice) for choice in kind.__args__)
    if isinstance(kind, GenericAlias):
        parts = kind.__args__
        return isinstance(value, tuple) and len(value) == len(parts) and all(map(_fits, value, parts))
    return isinstance(value, {int: Integral, float: Real}.get(kind, kind))


def _check_filters(options: SearchOptions) -> None:
    for name in ("best_hit_overhang", "best_hit_score_edge"):
        if (value := getattr(options, name)) is None:
            continue
        if not 0 < value < 0.5:
            raise OptionError(f"-{name} {value} is out of range; use a number above 0 and below 0.5")
        if options.culling_limit:
            raise OptionError(f"-{name} and -culling_limit are two ways to thin the hits; give only one")
    if options.region_cover is not None and not options.per_region:
        raise OptionError("-region_cover says when -per_region drops an alignment; give -per_region too")
    is_culled = options.culling_limit or options.best_hit_overhang or options.best_hit_score_edge
    if is_culled and (options.top_perc is not None or options.per_region):
        raise OptionError("-top_perc and -per_region thin the hits, as do -culling_limit and -best_hit_*; give one way")
    if options.no_self_hits and options.query_loc is not None:
        raise OptionError("-no_self_hits compares whole sequences, and -query_loc cuts the queries; give only one")
    if options.db_soft_mask and options.db_hard_mask:
        raise OptionError("-db_soft_mask and -db_hard_mask are two ways to mask the database; give only one")
    if options.query_loc is not None:
        check_range("query_loc", options.query_loc)


def check_range(name: str, positions: tuple[int, int]) -> None:
    """Refuse a flag's value unless it is a first and a last position, counted from 1."""
    if not _fits(positions, tuple[int, int]):
        raise OptionError(f"{name} cannot be {positions!r}; give the first and last position, as in (10, 250)")
    first, last = positions
    if not 1 <= first < last < 2**31:
        raise OptionError(f"-{name} {first}-{last} is not a range; count from 1, and put the lower position first")


def _check_choices(options: SearchOptions, aligns_bases: bool) -> None:
    for name, choices in (
        ("seeder", NUCLEOTIDE_SEEDERS if aligns_bases else SEEDERS),
        ("strand", STRANDS),
        ("template_type", TEMPLATES),
        ("template_length", TEMPLATE_LENGTHS),
        *([] if aligns_bases else [("word_size", WORD_SIZES)]),
        ("comp_based_stats", (*range(4), *UNIFIED_MODES)),
    ):
        if getattr(options, name) not in (None, *choices):
            raise OptionError(f"-{name} {getattr(options, name)} is unknown; use one of {', '.join(map(str, choices))}")


def _check_ranges(options: SearchOptions, aligns_bases: bool) -> None:
    xdrops = (1, LARGEST_NUCLEOTIDE_XDROP if aligns_bases else LARGEST_XDROP)
    ranges = {
        "evalue": (5e-324, 1e300),
        "max_target_seqs": (1, ALL_SUBJECTS),
        "max_hsps": (1, 2**31 - 1),
        "threshold": (0, 1000),
        "window_size": (0, 1000),
        "dbsize": (0, 2**62),
        "searchsp": (0, 2**63 - 1),
        **dict.fromkeys(("qcov_hsp_perc", "perc_identity", "query_cover", "subject_cover", "top_perc"), (0, 100)),
        "region_cover": (1, 100),
        "min_bit_score": (0, 10**9),
        "frameshift": (CHEAPEST_FRAMESHIFT, 1000),
        "culling_limit": (0, 2**31 - 1),
        "xdrop_ungap": xdrops,
        "xdrop_gap": xdrops,
        "xdrop_gap_final": xdrops,
        "max_intron_length": (0, 10**8),
        "word_size": (4 if aligns_bases else 2, 10_000),
        "reward": (1, 100),
        "penalty": (-100, -1),
        "num_threads": (1, 4096),
        "num_iterations": (0, 1000),
        "inclusion_ethresh": (0, 1e300),
        "pseudocount": (0, 10**5),
    }
    for name, (lowest, highest) in ranges.items():
        value = getattr(options, name)
        if value is not None and not lowest <= value <= highest:
            wanted = f"above 0 and at most {highest:g}" if name == "evalue" else f"from {lowest:g} to {highest:g}"
            raise OptionError(f"-{name} {value} is out of range; use a number {wanted}")
    if isinstance(options.seg, tuple):
        window, low, high = options.seg
        if not (1 <= window <= 100 and 0 <= low <= high < math.inf):
            raise OptionError('-seg needs a window of 1 to 100 and 0 <= low <= high; use for example -seg "12 2.2 2.5"')
    if isinstance(options.dust, tuple):
        level, window, linker = options.dust
        if not (2 <= level <= 64 and 8 <= window <= 64 and 1 <= linker <= 32):
            raise OptionError(
                '-dust needs a level of 2 to 64, a window of 8 to 64 and a linker of 1 to 32; use for example "20 64 1"'
            )
