"""EMBL and UniProt text. A record gets the title that it has in GenBank, or in the FASTA of UniProt."""

import re
from collections.abc import Iterable

from longword.sequences.entries import Entries, Origin, join_title
from longword.sequences.formats import flat_file
from longword.sequences.formats.flat_file import Dialect, Header, first_name, first_word, text_of

# The last two are the classes of entries before 2006.
_UNIPROT = re.compile(r"(\S+) +(Reviewed|Unreviewed|(?:STANDARD|PRELIMINARY)(?=; +PRT));")
_EVIDENCE = re.compile(r" ?\{ECO:[^{}]*\}")
_LAST_BRACKETS = re.compile(r" \(((?:[^()]|\([^()]*\))*)\)\Z")
_PART_OF_NAME = re.compile(r"(?:strain|isolate|subsp|sero\w+|\w*var|pv|clone|sensu|nom|ex|in)\b|[A-D]/")
_LONGEST_ORGANISM = 1000


def parse(runs: Iterable[bytes], line: int, origin: Origin) -> Entries:
    naming = (b"AC", b"SV", b"DT", b"DE", b"GN", b"OS", b"OX", b"PE")
    dialect = Dialect("an EMBL or UniProt", b"ID", naming, b"SQ", _title, _stated_length)
    return flat_file.parse(runs, line, origin, dialect)


def _stated_length(header: Header, _: int | None) -> int:
    return max(int(_found(r"(?i)[\s;]([0-9]{1,18}) ?(?:BP|AA)\b", text_of(header, key)) or 0) for key in ("ID", "SQ"))


def _title(header: Header, _: int | None) -> str:
    entry = _UNIPROT.match(header["ID"][0])
    if entry and (entry[2] != "STANDARD" or "_" in entry[1]):  # patent offices call theirs STANDARD too
        return _uniprot_title(header, entry[1], is_reviewed=entry[2] in ("Reviewed", "STANDARD"))
    return join_title(_embl_id(header), text_of(header, "DE").removesuffix("."))


def _embl_id(header: Header) -> str:
    name = first_word(header, "ID")
    if first_name(name) and (version := _found(r"^[^;]*; *SV ([0-9]+);", header["ID"][0])):
        return name if name.endswith(f".{version}") else f"{name}.{version}"
    submitted = _found(r"\* _?([^\s;]+)", text_of(header, "AC"))  # the name of an entry that awaits its accession
    accession = first_word(header, "AC").strip("*")
    return first_name(first_word(header, "SV"), accession, name, submitted)


def _uniprot_title(header: Header, entry_name: str, *, is_reviewed: bool) -> str:
    names, genes = (_EVIDENCE.sub("", text_of(header, keyword)) for keyword in ("DE", "GN"))
    protein = _found(r"Full=(.*?);(?: |\Z)", names) or names.removesuffix(".")
    if re.search(r"Flags:.*\bFragments?;", names):
        protein += " (Fragment)"
    gene_kinds = ("Name", "OrderedLocusNames", "ORFNames")
    fields = {
        "OS": _scientific_name(text_of(header, "OS")[:_LONGEST_ORGANISM].removesuffix(".")),
        "OX": _found("NCBI_TaxID=([0-9]+)", text_of(header, "OX")),
        "GN": next(filter(None, (_found(rf"\b{kind}=(.*?)(?:, |; |;?\Z)", genes) for kind in gene_kinds)), ""),
        "PE": _found("^([0-9]):", text_of(header, "PE")),
        "SV": _found("sequence version ([0-9]+)", text_of(header, "DT")),
    }
    accession = first_word(header, "AC")
    identifier = f"{'sp' if is_reviewed else 'tr'}|{accession}|{entry_name}" if accession else entry_name
    return " ".join(filter(None, [identifier, protein, *(f"{key}={text}" for key, text in fields.items() if text)]))


def _scientific_name(organism: str) -> str:
    """Strip the common names and synonyms in brackets from an organism, but keep a strain in brackets."""
    while (last := _LAST_BRACKETS.search(organism)) and not _PART_OF_NAME.match(last[1]):
        organism = organism[: last.start()]
    return organism


def _found(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    return found[1] if found else ""
