"""The flags that every searching command shares: one for each field of SearchOptions."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, Literal

import click

from longword.cli.arguments import Command, with_flags
from longword.errors import OptionError
from longword.options import SearchOptions
from longword.options.fields import (
    DEFAULT_INTRON,
    DEFAULT_REGION_COVER,
    NUCLEOTIDE_SEEDERS,
    OWNERS,
    QUERY_DUST,
    QUERY_SEG,
    SEEDERS,
    STRANDS,
)
from longword.options.presets import (
    DEFAULT_TEMPLATE_LENGTH,
    DEFAULT_TEMPLATE_TYPE,
    PRESETS,
    SPACED_WORD,
    TEMPLATE_WINDOW,
    TEMPLATES,
)
from longword.sequences.programs import BLASTP, Program

_COMPOSITION_MODES = {"0": 0, "F": 0, "1": 1, "2": 2, "D": 2, "T": 2, "3": 3}
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}
_BOOLEANS = _ANSWERS | dict.fromkeys("ty1", True) | dict.fromkeys("fn0", False)  # BLAST+'s spellings


class Spelling(click.ParamType):
    """The type of a flag whose value `parse` reads. `wanted` is the remedy when that fails."""

    def __init__(self, name: str, parse: Callable[[str], Any], wanted: str) -> None:
        self.name, self._parse, self._wanted = name, parse, wanted

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except (KeyError, ValueError):
            flag = param.opts[0] if param else self.name
            raise OptionError(f"{flag} cannot be {value!r}; use {self._wanted}") from None


def _parse_seg(text: str) -> tuple[int, float, float] | Literal[False]:
    if text.lower() in _ANSWERS:
        return QUERY_SEG if _ANSWERS[text.lower()] else False
    window, low, high = text.split()
    return int(window), float(low), float(high)


def _parse_dust(text: str) -> tuple[int, int, int] | Literal[False]:
    if text.lower() in _ANSWERS:
        return QUERY_DUST if _ANSWERS[text.lower()] else False
    level, window, linker = map(int, text.split())
    return level, window, linker


def _parse_composition(text: str) -> int | str:
    mode = _COMPOSITION_MODES[text.upper().removesuffix("U")]
    return f"{mode}u" if text.upper().endswith("U") else mode


def _parse_range(text: str) -> tuple[int, int]:
    first, last = text.split("-")
    return int(first), int(last)


_INTEGER = Spelling("integer", int, "a whole number")
_NUMBER = Spelling("number", float, "a number such as 12, 0.5 or 1e-5")
_YES_OR_NO = Spelling("yes|no", lambda text: _ANSWERS[text.lower()], "yes or no")
_BOOLEAN = Spelling("true|false", lambda text: _BOOLEANS[text.lower()], "true or false")
_COMPOSITION = Spelling("mode", _parse_composition, "0 (or F), 1, 2 (or D, or T) or 3, with or without a u after it")
_SEG = Spelling("setting", _parse_seg, 'yes, no, or a window and two cutoffs such as "12 2.2 2.5"')
_DUST = Spelling("setting", _parse_dust, 'yes, no, or a level, a window and a linker such as "20 64 1"')
RANGE = Spelling("first-last", _parse_range, "two positions such as 10-250")
_NAME = Spelling("name", str, "a name")
_SWITCH = None  # a flag without a value

_FLAGS = {
    "evalue": (_NUMBER, "Largest E-value to report."),
    "max_target_seqs": (_INTEGER, f"Best subjects to report for a query. Default: {SearchOptions.max_target_seqs}."),
    "screen": (
        _SWITCH,
        "Try a quick search first, and keep the lists that it fills with strong hits. Faster, and a few lists change.",
    ),
    "max_hsps": (_INTEGER, "Best alignments to report for a subject. Default: all."),
    "top_perc": (_NUMBER, "Report only the subjects whose bit scores are within this percentage of the best."),
    "per_region": (_SWITCH, "Let -max_target_seqs and -top_perc count for each region of a query."),
    "region_cover": (
        _NUMBER,
        f"Percentage of an alignment that better ones must cover to drop it. Default: {DEFAULT_REGION_COVER:g}.",
    ),
    "perc_identity": (_NUMBER, "Least percentage of identical columns to report."),
    "query_cover": (_NUMBER, "Least percentage of the query that an alignment must span."),
    "subject_cover": (_NUMBER, "Least percentage of the subject that an alignment must span."),
    "min_bit_score": (_NUMBER, "Least bit score to report."),
    "no_self_hits": (_SWITCH, "Drop a subject that has the query's title and letters."),
    "qcov_hsp_perc": (_NUMBER, "As -query_cover, but rounded as the column qcovhsp is."),
    "subject_besthit": (_SWITCH, "Drop an alignment whose part of the query lies in a better one of its subject."),
    "culling_limit": (_INTEGER, "Drop an alignment if this many better ones cover its part of the query."),
    "best_hit_overhang": (_NUMBER, "Best-hit filter: how far an alignment may reach beyond a denser one. Try 0.1."),
    "best_hit_score_edge": (_NUMBER, "Best-hit filter: how much denser the other's score must be. Try 0.1."),
    "query_loc": (RANGE, "Search only this part of each query, counted from 1."),
    "word_size": (_INTEGER, "Letters in a contiguous seed word, 2 to 7."),
    "word_pattern": (_NAME, f"A spaced seed word: 1 for each letter, 0 for a skipped place. Default: {SPACED_WORD}."),
    "threshold": (_NUMBER, "Lowest score of a seed word; lower is slower and more sensitive."),
    "window_size": (_INTEGER, "Window of the two-hit rule; 0 extends every hit."),
    "matrix": (_NAME, "Score matrix, such as BLOSUM62 or PAM30."),
    "gapopen": (_INTEGER, "Cost of opening a gap."),
    "gapextend": (_INTEGER, "Cost of each letter in a gap."),
    "comp_based_stats": (
        _COMPOSITION,
        "Composition adjustment: 0 none, 1 rescale, 2 adjust the matrix where suitable, 3 always adjust it. "
        "In blastp, 1u, 2u and 3u add unified P-values.",
    ),
    "fitted_stats": (_YES_OR_NO, "Fit E-values to each query's chance scores."),
    "seg": (_SEG, 'Mask low complexity in queries: yes, no or "WINDOW LOW HIGH". Default: only if translated.'),
    "num_iterations": (_INTEGER, "Rounds of searching; 0 goes on until no new subject is included. Default: 1."),
    "inclusion_ethresh": (_NUMBER, "Alignments below this E-value go into the next profile."),
    "pseudocount": (_INTEGER, "Weight of the matrix in a profile's columns. Default (or 0): chosen for each."),
    "dbsize": (_INTEGER, "Compute E-values as if the database had this many letters."),
    "searchsp": (_INTEGER, "Compute E-values from this search space, whatever the lengths."),
    "use_sw_tback": (_SWITCH, "Start each pair's best alignment from its Smith-Waterman optimum."),
    "xdrop_ungap": (_NUMBER, "X-drop of ungapped extension, in bits."),
    "xdrop_gap": (_NUMBER, "X-drop of the first gapped extension, in bits."),
    "xdrop_gap_final": (_NUMBER, "X-drop of the reported alignment, in bits."),
    "db_gencode": (_INTEGER, "NCBI's number for the genetic code of the database. Default: 1."),
    "query_gencode": (_INTEGER, "NCBI's number for the genetic code of the queries. Default: 1."),
    "frameshift": (_INTEGER, "Align across frameshifts, at this cost for each. Try 15. Default: none."),
    "strand": (_NAME, f"Strands of the queries to search: {', '.join(STRANDS)}. Default: both."),
    "sum_stats": (_BOOLEAN, "Link a gene's alignments under one E-value. Default: true."),
    "max_intron_length": (_INTEGER, f"Most bases between linked alignments. Default (or 0): {DEFAULT_INTRON}."),
    "reward": (_INTEGER, "Score of a match."),
    "penalty": (_INTEGER, "Score of a mismatch, below zero."),
    "ungapped": (_SWITCH, "Report only alignments without gaps."),
    "dust": (_DUST, 'Mask low complexity in queries: yes, no or "LEVEL WINDOW LINKER".'),
    "template_type": (_NAME, f"Discontiguous words: {', '.join(TEMPLATES)}. Default: {DEFAULT_TEMPLATE_TYPE}."),
    "template_length": (_INTEGER, f"Bases that such a word spans: 16, 18 or 21. Default: {DEFAULT_TEMPLATE_LENGTH}."),
    "soft_masking": (_BOOLEAN, "Let alignments, though not seeds, use masked letters. Default: true in blastn."),
    "lcase_masking": (_SWITCH, "Mask the queries' lower-case letters, and keep seeds out of those of -subject."),
    "db_soft_mask": (_NAME, "Keep seeds out of this mask of the database: dust, window, seg or lowercase."),
    "db_hard_mask": (_NAME, "Score the letters in this mask of the database as unknown."),
    "seeder": (_NAME, f"How to find seeds: {', '.join(SEEDERS)}. It changes only the time."),
    "num_threads": (_INTEGER, "Default: every core that the process may use, within its cgroup's CPU quota."),
}
_BLASTN_FLAGS = {
    "word_size": (_INTEGER, "Shortest exact match that is extended; at least 4. In a template, 11 or 12 bases."),
    "window_size": (
        _INTEGER,
        f"Window of dc-megablast's two-hit rule; 0 extends every hit. Default: {TEMPLATE_WINDOW}.",
    ),
    "matrix": (Spelling("file", str, "a path"), "A file of scores for each pair of bases."),
    "seeder": (_NAME, f"How to find seeds: {', '.join(NUCLEOTIDE_SEEDERS)}. It changes only the time."),
}


def search_flags(*programs: Program, keeps_case: bool = True) -> Callable[[Command], Command]:
    """Add these programs' flags to a click command, which receives each as a keyword argument, None when absent."""
    tasks = ", ".join(task for program in programs for task in _tasks(program))
    default = programs[0].default_task if len(programs) == 1 else "the program's name"
    flags = {"task": (_NAME, f"Preset for the flags below: {tasks}. Default: {default}."), **_FLAGS}
    if all(program.aligns_bases for program in programs):
        flags |= _BLASTN_FLAGS
    if not keeps_case:
        del flags["lcase_masking"]
    options = []
    for name, (spelling, description) in flags.items():
        if any(program in OWNERS.get(name, programs) for program in programs):
            kind: dict[str, Any] = {"type": spelling} if spelling else {"is_flag": True, "default": None}
            options.append(click.option(f"-{name}", name, help=description, **kind))
    return with_flags(*options)


def search_options(values: Mapping[str, Any], program: Program = BLASTP) -> SearchOptions:
    """Gather the flags' values into options. Other keys in `values` are left to the caller."""
    given = {field.name: values[field.name] for field in fields(SearchOptions) if values.get(field.name) is not None}
    task = given.setdefault("task", program.default_task)
    if task not in _tasks(program):
        cause = f"belongs to {PRESETS[task].program}, not {program}" if task in PRESETS else "is unknown"
        raise OptionError(f"-task {task} {cause}; use one of {', '.join(_tasks(program))}")
    return SearchOptions(**given)


def spelled_flags(values: Mapping[str, Any]) -> str:
    """Write the flags that have values as a shell's words, which a search reads back as the same values."""

    def spell(value: Any, separator: str = " ") -> str:
        if isinstance(value, tuple):
            return separator.join(map(spell, value))
        return ("yes" if value else "no") if isinstance(value, bool) else str(value).removesuffix(".0")

    words = []
    for name in sorted(name for name, value in values.items() if value is not None):
        spelling = _FLAGS[name][0] if name in _FLAGS else _NAME
        words.append(f"-{name}")
        if spelling is not _SWITCH:
            words.append(spell(values[name], "-" if spelling is RANGE else " "))
    return shlex.join(words)


def _tasks(program: Program) -> list[str]:
    return [task for task, preset in PRESETS.items() if preset.program == program]
