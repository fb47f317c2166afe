"""`diamond blastp` and `diamond blastx`, as Longword's own searches."""

import re
from typing import Any

from longword.cli.diamond.databases import named_database
from longword.cli.diamond.options import Options, no_archives
from longword.cli.report_flags import QueryFile, Report
from longword.cli.run_flags import RunFlags
from longword.cli.search_job import SearchJob, run_search
from longword.database.filters.subjects import SubjectLimits
from longword.errors import OptionError
from longword.files.atomic import protect
from longword.launchers import DIAMOND_VERSION
from longword.options import SearchOptions, resolve
from longword.options.fields import ALL_SUBJECTS, DEFAULT_TAXON_TOP, STRANDS, given
from longword.report import formats
from longword.report.formats import COLUMNS, DiamondLayout, Format, Layout

# Each mode's task, by what follows the program's name: the quickest that finds at least as much.
MODES = {
    "faster": "-faster",
    "fast": "-faster",
    "default": "-faster",
    "mid-sensitive": "-fast",
    "sensitive": "-fast",
    "more-sensitive": "-fast",
    "very-sensitive": "",
    "ultra-sensitive": "",
}
# The options that are ours under another name.
_NUMBERS: dict[str, tuple[str, type]] = {
    "evalue": ("evalue", float),
    "max-target-seqs": ("max_target_seqs", int),
    "max-hsps": ("max_hsps", int),
    "top": ("top_perc", float),
    "id": ("perc_identity", float),
    "query-cover": ("query_cover", float),
    "subject-cover": ("subject_cover", float),
    "min-score": ("min_bit_score", float),
    "range-cover": ("region_cover", float),
    "frameshift": ("frameshift", int),
    "gapopen": ("gapopen", int),
    "gapextend": ("gapextend", int),
    "dbsize": ("dbsize", int),
    "query-gencode": ("query_gencode", int),
    "threads": ("num_threads", int),
}
_THEIR_NAMES = {field: name for name, (field, _) in _NUMBERS.items()} | {
    "per_region": "range-culling",
    "no_self_hits": "no-self-hits",
    "comp_based_stats": "comp-based-stats",
    "taxids": "taxonlist",
    "negative_taxids": "taxon-exclude",
    "taxid_map": "taxonmap",
    **{name: name for name in ("matrix", "strand", "seqidlist", "taxdump")},
}
_OUR_FLAG = re.compile(rf"(?<![\w-])-({'|'.join(_THEIR_NAMES)})\b")
_COMPOSITION_MODES = {"0": 0, "1": 2, "2": 2, "3": 2, "4": 3, "5": 2, "6": 2}
_MASKING = {"0": False, "none": False, "1": None, "tantan": None, "seg": None, "seg-all": True}  # of the queries
_KINDS = {
    **dict.fromkeys(("0", "pairwise"), formats.PAIRWISE),
    **dict.fromkeys(("5", "xml"), formats.XML),
    **dict.fromkeys(("6", "tab"), formats.TABLE),
    "102": formats.LCA,
    **dict.fromkeys(("103", "paf"), formats.PAF),
}
_STANDARD_COLUMNS = "qseqid", "sseqid", *formats.STANDARD_COLUMNS[2:]
_DEFAULT_EVALUE, _DEFAULT_SUBJECTS, _ANY_EVALUE = 0.001, 25, 1e300
_LONG_READS_TOP, _LONG_READS_FRAMESHIFT = 10.0, 15


def in_diamonds_words(message: str) -> str:
    return _OUR_FLAG.sub(lambda found: f"--{_THEIR_NAMES[found[1]]}", message)


def search(options: Options, is_verbose: bool) -> None:
    query, database, out = options.text("query") or "-", named_database(options), options.text("out") or "-"
    compression = options.choice("compress", {"0": None, "1": "gz", "zstd": "zst"})
    if compression and out != "-" and not out.endswith(f".{compression}"):
        out = f"{out}.{compression}"
    report = _report(options)
    settings = resolve(_search_options(options, report.format.kind == formats.LCA))
    limits, taxdump, may_look_like_dna = _limits(options), options.text("taxdump"), options.switch("ignore-warnings")
    options.finish()
    protect([taxdump])
    run = RunFlags(max_memory=None, resume=False, scheduler=None, verbose=is_verbose)
    job = SearchJob(query, database, out, compression, settings, report, limits, taxdump, run)
    run_search(job._replace(may_look_like_dna=may_look_like_dna, needs_a_query=True))


def _search_options(options: Options, wants_taxa: bool) -> SearchOptions:
    values: dict[str, Any] = {field: options.number(name, kind) for name, (field, kind) in _NUMBERS.items()}
    _choose_subjects(values, options, wants_taxa)
    values["evalue"] = _ANY_EVALUE if values["min_bit_score"] else given(values["evalue"], _DEFAULT_EVALUE)
    values["max_hsps"] = given(values["max_hsps"], 1) or None
    values["num_threads"] = values["num_threads"] or None
    values["matrix"], strand = options.text("matrix"), options.choice("strand", {name: name for name in STRANDS})
    mode, is_masked = options.choice("comp-based-stats", _COMPOSITION_MODES), options.choice("masking", _MASKING)
    if options.command == "blastx":
        values |= {"strand": strand, "sum_stats": False, "seg": is_masked}
    else:  # adjusting for composition masks the subjects, and without it the queries must be
        values |= {"strand": None if strand == "both" else strand, "seg": given(is_masked, mode == 0)}
        values["query_gencode"] = None if values["query_gencode"] == 1 else values["query_gencode"]
    values["comp_based_stats"] = None if values["frameshift"] else mode  # which DIAMOND also turns off
    if (options.number("min-orf", int) or 0) > 1:
        raise OptionError("--min-orf is not supported, as stops never hide a hit here; drop it")
    options.words("iterate")  # one search in the last mode finds all that its rounds would
    task = options.command + MODES[options.one_of(MODES) or "default"]
    if options.switch("swipe"):
        if options.command != "blastp":
            raise OptionError("--swipe is supported only in blastp; use --ultra-sensitive")
        task = "blastp-exhaustive"
    return SearchOptions(task=task, no_self_hits=options.switch("no-self-hits") or None, **values)


def _choose_subjects(values: dict[str, Any], options: Options, wants_taxa: bool) -> None:
    """Fill in the values that say how the lists are cut."""
    top, most, per_region = values["top_perc"], values["max_target_seqs"], options.switch("range-culling")
    if top is not None and most is not None:
        raise OptionError("--top and --max-target-seqs exclude each other; give only one")
    if options.switch("long-reads"):
        per_region, values["frameshift"] = True, values["frameshift"] or _LONG_READS_FRAMESHIFT
        top = _LONG_READS_TOP if top is None and most is None else top
    if wants_taxa and top is None:
        top = 100.0 if values["min_bit_score"] else DEFAULT_TAXON_TOP
    most = given(most, _DEFAULT_SUBJECTS) if top is None else 0
    values |= {"top_perc": top, "max_target_seqs": most or ALL_SUBJECTS, "per_region": per_region or None}
    values["frameshift"] = values["frameshift"] or None


def _report(options: Options) -> Report:
    kind, *columns = options.words("outfmt") or ["6"]
    if kind in ("100", "daa"):
        raise no_archives()
    if kind not in _KINDS:
        raise OptionError(f"--outfmt {kind!r} is not supported; use 0, 5, 6, 102 or 103, with each column a word")
    if columns and _KINDS[kind] != formats.TABLE:
        raise OptionError(f"--outfmt {kind} has no columns; drop them, or use 6")
    for keyword in columns:
        if keyword == "std" or keyword.startswith("-"):
            raise OptionError(f"there is no column {keyword!r}; name each column")
        formats.parse_columns([keyword])
    keywords, header = tuple(columns) or _STANDARD_COLUMNS, _header(options, _KINDS[kind])
    unaligned = given(options.choice("unal", {"0": False, "1": True}), _KINDS[kind] != formats.TABLE)
    preamble = (
        f"# DIAMOND v{DIAMOND_VERSION}, as provided by Longword\n# Invocation: {options.invocation}\n"
        f"# Fields: {', '.join(COLUMNS[keyword] for keyword in keywords)}\n"
    )
    diamond = DiamondLayout(
        preamble * (header == "verbose"), options.switch("xml-blord-format"), options.switch("include-lineage")
    )
    for name in ("salltitles", "sallseqid"):  # only a DAA file or XML could lack them, and our XML never does
        options.switch(name)
    files = []
    for name, has_hits in (("al", True), ("un", False)):
        path, is_fastq = options.text(name), options.choice(f"{name}fmt", {"fasta": False, "fastq": True})
        files += [QueryFile(path, has_hits, bool(is_fastq))] if path is not None else []
    report_format = Format(_KINDS[kind], keywords, header=header == "simple", unaligned=unaligned)
    return Report(report_format, Layout(diamond=diamond), files)


def _header(options: Options, kind: str) -> str | None:
    if (words := options.words("header")) in (None, ["0"]):
        return None
    if words not in ([], ["verbose"], ["simple"]) or kind != formats.TABLE:
        raise OptionError("--header is for --outfmt 6, and takes 0, simple or verbose; mend it or drop it")
    return words[0] if words else "verbose"


def _limits(options: Options) -> SubjectLimits:
    options.switch("skip-missing-seqids")  # they always are
    kept, excluded = options.text("taxonlist"), options.text("taxon-exclude")
    # DIAMOND also excludes the sequences that have no taxid.
    return SubjectLimits(seqidlist=options.text("seqidlist"), taxids=kept, negative_taxids=excluded and f"{excluded},0")
