"""Tells the words that say what a protein does, and gene symbols, from filler and locus tags."""

import re

_ADMITS_IGNORANCE = re.compile(
    r"\b(?:hypothetical|uncharacteri[sz]ed) (?:conserved |[0-9.]+ kDa )?protein\b|^Dubious open reading frame",
    re.IGNORECASE,
)
# TrEMBL names some proteins after their assembly or clone.
_NAMES_THE_DNA = re.compile(
    r"whole genome shotgun|genomic (?:scaffold|contig)|^WGS project|^TSA: .*RNA sequence$|^(?:mRNA|cDNA),? clone:[^,]*$"
    r"|, complete (?:genome|sequence)$",
    re.IGNORECASE,
)
_DOUBT = re.compile(r"hypothetical|uncharacteri[sz]ed|unknown|unnamed|unannotated|(?:DUF|UPF)[0-9]+", re.IGNORECASE)
_FILLER = re.compile(
    r"proteins?|(?:poly)?peptide|product|gene|cds|cdna|orf|family|domain|containing|like|related|homolog(?:ue)?"
    r"|putative|predicted|probable|possible|conserved|expressed|novel|similar|function|isoform|CRA_[a-z]|fragment"
    r"|partial|kda|symbols|no|not|none|null|na|available|description|annotation|definition|line|non|essential|distant"
    r"|of|to|in|with|and|the|x?[0-9]+",
    re.IGNORECASE,
)
# A place, a family of unknown function, or a letter or number that may be a virus's name for it.
_HINT = re.compile(
    r"(?:trans)?membrane|inner|outer|integral|secreted|exported|cytoplasmic|cytosolic|periplasmic"
    r"|(?:DUF|UPF|TIGR|KIAA)[0-9]+|orf[0-9]{1,2}[a-z]*|[^\W0-9]",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r".*[0-9]{4}|.*_.*[0-9]|.*orf[0-9]|[A-Z]{3,4}[0-9]{3}[WC]p?$", re.IGNORECASE)
_CLONE_AND_GENE = r"(?:[A-Z]{1,2}[0-9]+[A-Z][0-9]+[A-Z]{0,2}|[A-Z]{1,2}[0-9]{3}|Z[CK][0-9]+)\.[0-9]+[a-z]?"  # F21J9.7
# The isoform of AGAP001157-PA, and clones.
_AROUND_A_TAG = re.compile(rf"(?<=[0-9]{{4}})-[PR][A-Z]\b|\b(?i:si|zgc):\S+|\b{_CLONE_AND_GENE}\b")
_WORD = re.compile(r"14-3-3\b|\w+")  # the one family whose name is only numbers
_LONGEST_WORD = 100
# As assemblers and gene callers number what they find.
_SERIAL_NAME = re.compile(
    r"(?:(?i:contig|scaffold|node|unigene|locus|gene|transcript|mrna|m?strg)|ctg|tig|utg|scf|seq|read)[_.-]?[0-9]\S*"
    r"|(?:evm\.|TRINITY_|(?:maker|augustus|snap|genemark)[-_]\S+-gene-)\S+|comp[0-9]+_c\S+|k[0-9]+_[0-9]+"
    r"|j?g[0-9]+(?:\.t[0-9]+)?|[gm]\.[0-9]+"
)
_TAGS = (
    r".*[0-9]{4}.*",  # b0001, At1g01010, CG1234, LOC101
    r"[^_]*_.*[0-9]{3}.*|[A-Z0-9]+_[0-9]{2}|\w+_[A-Za-z]\w*[0-9]{2}[A-Z]?",  # INSDC's form; katE_2 is prokka's
    r".*(?<![0-9])0[0-9]{2}.*",  # padded with a zero
    r"(?:MG|MPN|RP|CT|BU|UU|mhp|AMV|MSV|[A-Z]{1,3}PV|CPXV?|LOC|(?i:orf))[0-9]{3}(?:\.[0-9])?|.{3,}(?:gp|orf)[0-9]{2,3}[LR]?",
    r"(?:Y[A-P]|A[A-G])[LR][0-9]{3}[WCwc](?:-[A-Z])?p?",  # budding yeasts
    r"SP[ABC][CP]\w+\.[0-9]+c?|orf19\.[0-9.]+|(?:Tb|Lmj?F|LinJ)[0-9]*\.[0-9].*",
    _CLONE_AND_GENE,
    r"CELE_.*|(?i:si|zgc|wu|im):.*",  # the worm's and the zebrafish's clones
)
_TAG = re.compile("|".join(_TAGS))
_SYMBOL = re.compile(
    r"(?i:KIAA|LINC|MIR|Olfr|Zfp|ZNF|EMB|CYP|A?NAC|b?HLH|ERF|MYB|WRKY)[0-9]{2,5}(?:[A-Za-z][0-9]?)?"
    r"|(?i:C[0-9XY]{1,2}(?:H[0-9XY]{1,2})?orf[0-9]+[A-Z]?)"
    r"|[A-Z]{1,2}[1-9][0-9]+[LR]|MGF.[0-9]{3}-[0-9]+[LR]"  # of African swine fever virus, by their lengths
)


def is_informative(description: str) -> bool:
    """Tell whether a description names a function: it needs a word beyond filler and locus tags.

    A gene's symbol will do, unless the function is called unknown.
    """
    if _ADMITS_IGNORANCE.search(description):
        return False
    words = [word for word in _telling_words(description) if not _HINT.fullmatch(word)]
    if _DOUBT.search(description):
        return any(len(word) > 4 and word.isalpha() and word[-2:].islower() for word in words)
    return bool(words)


def says_anything(description: str) -> bool:
    """Tell whether a description has even a hint.

    `outer membrane protein` has one, though it is uninformative; `hypothetical protein b0001` has none.
    """
    return bool(_telling_words(description))


def _telling_words(description: str) -> list[str]:
    if _NAMES_THE_DNA.search(description):
        return []
    return [
        word
        for word in _WORD.findall(_AROUND_A_TAG.sub("", description))
        if _HINT.fullmatch(word) or not (_FILLER.fullmatch(word) or _DOUBT.fullmatch(word) or _is_numbered(word))
    ]


def _is_numbered(word: str) -> bool:
    return not word.isalpha() and bool(_NUMBERED.match(word[:_LONGEST_WORD]) or is_locus_tag(word))


def is_serial_name(word: str) -> bool:
    return bool(_SERIAL_NAME.fullmatch(word[:_LONGEST_WORD]))


def is_locus_tag(word: str) -> bool:
    """Tell whether a word numbers a gene in one genome, unlike a symbol, which its orthologues share."""
    word = word[:_LONGEST_WORD]
    return " " not in word and (is_serial_name(word) or bool(_TAG.fullmatch(word) and not _SYMBOL.fullmatch(word)))


def gene_symbol(gene: str) -> str:
    """Drop the locus tags from a gene's name, and all of it if it starts with one, as UniProt's `GN=` may."""
    words = gene.split()
    if not words or is_locus_tag(words[0]):
        return ""
    return " ".join(word for word in words if not is_locus_tag(word))
