"""What gene callers and assemblers write in a title: coordinates, scores and kinds of ORF. It describes no protein."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

from longword.annotation.informative import is_locus_tag, is_serial_name

_STRAND = r"(?:\([-+]\)|\[[-+]\]|(?i:forward|reverse)(?: strand)?|[-+]1?(?![^\s,;]))"
_NUMBER = r"[-+]?[0-9][0-9.e+-]*"
_FIELDS = (
    r"e?AED|QI|offset|len|length|gc|frame|phase|strand|start|stop|end|score|coords|loc|location|exons|segs|cov|mol"
    r"|type|source|gene|transcript|protein_id|locus_tag|\w+_biotype"
)
_MARKS = (
    r"# ?[0-9]+ ?# ?[0-9]+ ?# ?[-+]?1(?: ?#(?: ?(?!\S*;(?:product|gene)=)\S*=\S*)?)?",  # Prodigal
    r"(?:ORF (?:\S+ \S+ )?)?type:\w+|[^\s~]+~~[^\s~]+|\([-+]\),\S+",  # TransDecoder, with the hits that it lists
    rf"(?i:{_FIELDS}):(?:[^\s\"']+| {_NUMBER}[,;]?| [-+])",  # MAKER, orfipy, gffread and others
    r"transcript offset:\S+",
    r"path=\[[^]]*\](?: \[[-0-9, ]*\])?",  # Trinity
    r"\S*\|[0-9]+_(?:aa|AA|nt|bp)\S*|[^\s|]*(?:\|[^\s|]*){0,2}\|[-+]\|[0-9]\S*",  # GeneMark, GENSCAN, geneid; MetaEuk
    r"(?:^\S+ )?[0-9]+ [0-9]+(?: [-+])?(?= len=| gene_type=)",  # Glimmer and GeneMarkS-2, after the contig's id
    r"[0-9]+ [0-9]+ exon ?\(s\) [0-9]+ - [0-9]+ [0-9]+ aa, chain [-+]",  # FGENESH
    r"Translation of \S+ in frame [0-9], ORF [0-9]+, threshold [0-9]+, [0-9]+aa",  # sixpack
    r"EVM(?: |%20|_)prediction(?: |%20|_)\S+",
    r"\(REVERSE SENSE\)|\(ORF crosses the breakpoint\)",  # getorf
    rf"\[[0-9]+ ?(?:-|\.\.|:) ?[0-9]{{2,}}\](?: ?{_STRAND})?",
    rf"[^\s=:]+(?::[^\s=:]+){{0,3}}:c?[0-9]+(?:-|\.\.|:)[0-9]{{2,}}(?::-?1)?(?: ?{_STRAND})?",  # chr1:100-400(+)
    rf"(?:complement\(|join\()*<?[0-9]+\.\.>?[0-9][0-9.,<>)]*(?: ?{_STRAND})?",
    rf"[0-9]+[- ][0-9]{{2,}} ?{_STRAND}(?! [a-z])|\S+_[0-9]+_[0-9]+_[-+]",  # the last is FragGeneScan's
)
_MARK = re.compile(rf"(?<!\S)(?:{'|'.join(_MARKS)})[,;]?(?!\S)")
_KEY = r"[A-Za-z][A-Za-z_.-]{0,30}[0-9]?"
_TEXT_KEYS = ("product", "gene_product", "description", "annotation", "function", "desc", "name", "note")  # best first
_NEXT_KEY = rf"(?=(?: ?[;|] ?| ){_KEY}=|;?$)"
# A value is one word, unless it is quoted, is known to be text, or ends at a separator before the next key.
_ATTRIBUTE = re.compile(
    rf"(?<![^\s;|])(?:((?i:{'|'.join(_TEXT_KEYS)}|organism))=(?!\")(.{{0,1000}}?){_NEXT_KEY}"
    rf"|({_KEY})=(\"[^\"]*\"|[^=;|]{{0,200}}(?=(?:;| \|) ?{_KEY}=)|[^\s;]*))"
)
_MAKER_NAME = re.compile(r"""^(?:(?:protein|transcript) )?(?:Name:)?(["'])(.*)\1(?= (?:offset|AED):)""")
_MAKER_SOURCE = re.compile(
    r" \([A-Z][a-z]+ [a-z][^()]*(?:\(.{0,200}\))?(?: OX=[0-9]+)?\)$"
)  # the organism of a similar protein
# getorf and esl-translate copy the title of the DNA to each of its ORFs.
_COPIED_TITLE = re.compile(r"^\[[0-9]+ - [0-9]+\] |^(?>.*?\bcoords=).* desc=")
_OF_DNA = re.compile(
    r"\bgenome\b(?! poly)|\b(?:complete|partial) (?:sequence|cds)|, mRNA\b|Primary Assembly|\b(?:strain|isolate|str\.) "
    r"|\b(?:contig|scaffold)[ _]?[0-9]|\b(?:chromosome|plasmid)(?: [0-9IVXY]+| p\S+[0-9A-Z])?(?:,|$)"
    r"|(?:[])] |desc=)[A-Z][a-z]+(?:a|us|um|as|ces|er|o|is) [a-z]{2,}(?:i|is|us|um|ae|ens|ans|[^mt]a)\b"  # a species
    r"|(?:phage|virus)(?: (?!protein)\S+(?<!ase))?$"
)
_CALLERS_WORD = re.compile(
    r"orfs?|cds|cdna|mrna|pep|gene|model|transcript|translation|prediction|predicted|ab|initio|by|from|to|of|in"
    r"|(?:in)?complete|partial|internal|[35](?:prime)?(?:_partial)?|native|atypical|type|codon|(?-i:[ACGT]TG)"
    r"|strand|forward|reverse|plus|minus|sense|frame|phase|start|stop|end|exons?|len|length|score|aa|nt|bp"
    r"|prodigal|pyrodigal|(?:meta)?genemark\S*|glimmer\S*|augustus|braker[0-9]?|maker|transdecoder|metaeuk|genscan"
    r"|fgenesh|geneid|fraggenescan|getorf|orffinder|gnomon|helixer|contig|scaffold|chromosome|(?-i:[Cc]hr)[0-9IVXYM]+"
    r"|residues|amino|acids|bitscore|e-?value|coverage|(?-i:RF|snap)|metageneannotator|phanotate"
    r"|v?(?!14-3-3$)[0-9][0-9.e+-]*(?:aa|nt|bp)?",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\s,;:|#=()\[\]<>'\"+-][^\s,;:|#=()\[\]<>'\"]*")


def without_marks(identifier: str, text: str) -> str:
    """Strip gene callers' marks from a title's text after its id. Pairs stay, as some titles are all `key=value`."""
    if found := _MAKER_NAME.match(text):
        return _MAKER_SOURCE.sub("", found[2])
    if _COPIED_TITLE.search(text) and _OF_DNA.search(text):
        return ""
    if re.match(r"(?:lcl\|)?ORF[0-9]+[_:]", identifier):  # ORFfinder
        text = re.sub(r"^unnamed protein product(?:, partial)?", "", text)
    pieces = _MARK.split(text)
    if len(pieces) > 1:
        return _described(pieces)
    if is_locus_tag(text) and not is_serial_name(text):  # TrEMBL's name for it, or the gene of this transcript
        return "" if identifier.startswith(text) else text
    return text if "protein" in text or not _is_all_marks(text) else ""


def split_attributes(text: str) -> tuple[str, dict[str, str]]:
    """Split text into its description and the `key=value` pairs of GFF3 and its like. A pair may be the description."""
    parts = _ATTRIBUTE.split(text)
    if len(parts) == 1:
        return text, {}
    values = {
        (found[1] or found[3]).lower(): unquote((found[2] or found[4] or "").strip('" '))
        for found in _ATTRIBUTE.finditer(text)
    }
    best, others = ([_MARK.split(values.get(key, "")) for key in keys] for keys in (_TEXT_KEYS[:2], _TEXT_KEYS[2:]))
    return next(filter(None, map(_described, [*best, parts[::5], *others])), ""), values


def _described(pieces: Iterable[str]) -> str:
    """Join the pieces of text between marks that are more than ids and the words that go with marks."""
    return " ".join(piece.strip(" ,;|#") for piece in pieces if not _is_all_marks(piece))


def _is_all_marks(text: str) -> bool:
    """Tell whether text holds only tags and gene callers' words, as MAKER's `protein` does, not `scaffold protein`."""
    words = [word for word in _WORD.findall(text) if not is_locus_tag(word)]
    return all(map(_CALLERS_WORD.fullmatch, words)) or words == ["protein"]
