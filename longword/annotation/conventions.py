"""Where each source of sequences writes the fields of a title. `titles.py` reads by these tables.

A pattern must take linear time: one that can fail after a long stretch starts with `^`, or stops at a delimiter.
"""

from typing import NamedTuple


class Convention(NamedTuple):
    """One source's patterns, to search for in a whole title with its id and single spaces. A field is the one group."""

    source: str
    mark: str  # tells the source's titles from those of later rows
    descriptions: tuple[str, ...]  # the first informative one counts, or else the first
    gene: str = ""
    ec: str = ""  # only if no `EC` precedes the number, since those are found in any title
    organism: str = ""


# Brackets nest, as in `[[Clostridium] scindens]`.
_BRACKETED = r"(?:[^][]|\[[^][]*+\])*+"
LAST_BRACKETS = rf"(?<!\S)\[({_BRACKETED})\]$"
_BEFORE_ORGANISM = rf"(?: \[{_BRACKETED}\])?$"
_KEGG_SYMBOLS = r"(?:[^ ]+(?:, [^ ]+)*; )?"
_KEGG_END = r"(?: [(\[]EC:|;? K[0-9]{5} | \| |(?: \([AN]\))?$)"
_KEGG_ORTHOLOGY = rf"(?:^\S+|;) K[0-9]{{5}} (.*?){_KEGG_END}"
_TAIR_REMARK = r"FUNCTIONS IN|INVOLVED IN|LOCATED IN|EXPRESSED |CONTAINS |BEST Arab|Has [0-9]+ Blast|no full name"
_FLYBASE_SYMBOL = r"^(?>.*? name=)(?:D[a-z]{3}\\)?(\S+?)(?:-[PR][A-Z]+)?;?(?: |$)"


def _tilde_field(place: int) -> str:
    return rf"^\S* (?>.*?~~~){{{place}}}(.*?)(?:~~~|$)"


CONVENTIONS = (
    # id 90~~~80~~~80~~~katE~~~catalase~~~EC:1.11.1.6
    Convention("Bakta, with cutoffs", r"^\S* (?:[0-9.]*~~~){3}.*~~~", (_tilde_field(4),), _tilde_field(3)),
    # id katE~~~catalase~~~EC:1.11.1.6,KEGG:K03781
    # Without a gene, only cross-references, or a product before an empty field, tell it from prokka's.
    Convention(
        "Bakta",
        r"^\S* (?:(?!EC[ :]?[0-9])[A-Za-z](?>.*?~~~){2}[^~]*$"
        r"|(?>~~~.*?~~~) ?[\w/-]+:(?![\w.:-]*[a-z]{5})(?=[\w.:-]*[0-9])[\w.:-]++(?:[,;][^~]*)?$"
        r"|~~~(?![a-z]{3}[A-Z0-9]*~)[^~]+~~~$)",
        (_tilde_field(1),),
        _tilde_field(0),
    ),
    # id 1.11.1.6~~~katE~~~Catalase~~~COG0753
    Convention("prokka", r"^\S* (?>.*?~~~){2}", (_tilde_field(2),), _tilde_field(1), _tilde_field(0)),
    # id pep chromosome:GRCh38:11:1:9:1 gene:ENSG01 gene_symbol:CAT description:catalase [Source:HGNC Symbol;Acc:1]
    Convention(
        "Ensembl",
        r"^\S* (?:(?:pep|cdna|cds|ncrna)\S*|\w+:(?:known|novel|putative)) (?:\S+ )?(?:gene|transcript):\S",
        (r'^(?>.*? description:"?)((?=.*\[Source:SGD)[^;[]*(?=;)|.*?(?="? ?\[Source:|"?$))',),
        r' gene_symbol:"?([^ "]+)',
    ),
    # gb|AAA25406.1|ARO:3002999|CblA-1 [Bacteroides uniformis], or ARO:3002999|ID:2|Name:CblA-1|NCBI:GQ343019.1
    Convention(
        "CARD",
        r"(?:^|\|)ARO:[0-9]{7}\||\|Name:[^|]*\|ARO:[0-9]{7}",
        (rf"(?:Name:|ARO:[0-9]{{7}}\|(?!ID:))(.*?)(?:\||{_BEFORE_ORGANISM})",),
        r"^(?>.*?(?:Name:|ARO:[0-9]{7}\|(?!ID:)))([^ |_]+)(?:\|| \[| ?$)",
        organism=LAST_BRACKETS,
    ),
    # VFG037176(gb|WP_001081735) (plc1) phospholipase C [Phospholipase C (VF0470) - Exotoxin (VFC0235)] [Acinetobacter]
    Convention(
        "VFDB",
        r"^VFG[0-9]++\S* \(|\(VFC?[0-9]{4}\)\] \[",
        (rf"^\S* (?:\(\S*\)(?!\S))?(.*?)(?: \[{_BRACKETED}(?<=[0-9]\))\](?: \[|$)|{_BEFORE_ORGANISM})",),
        r"^\S* \((\S+)\)(?!\S)",
        organism=rf"(?<!\S)\[({_BRACKETED})(?<!VF[0-9]{{4}}\))(?<!VFC[0-9]{{4}}\))\]$",
    ),
    # eco:b1732 K03781 catalase [EC:1.11.1.6] | (RefSeq) katE; catalase HPII (A)
    Convention(
        "KEGG",
        r"^\S* (?:K[0-9]{5} |no KO assigned).*\| \(\w+\)",
        (_KEGG_ORTHOLOGY, rf"\| \(\w+\) {_KEGG_SYMBOLS}(.*?){_KEGG_END}"),
        r"^(?>.*?\| \(\w+\) )([^ ]+)(?:, [^ ]+)*; ",
    ),
    # eco:b1732 katE; catalase HPII; K03781 catalase [EC:1.11.1.6] (A)
    Convention(
        "KEGG, from its FTP site",
        r"^[a-z]{2,4}:[\w.-]+ (?:[^ =]+(?:, [^ =]+)*; |(?:.*; )?K[0-9]{5} |.*\([AN]\)$)",
        (_KEGG_ORTHOLOGY, rf"^\S+ {_KEGG_SYMBOLS}(.*?){_KEGG_END}"),
        r"^\S+ ([^ ]+)(?:, [^ ]+)*; (?!K[0-9]{5} )",
    ),
    # YGR088W CTT1 SGDID:S000003320, Chr VII from 654634-656322, Verified ORF, "Cytosolic catalase T; has a role in..."
    Convention(
        "SGD",
        r" SGDID:S[0-9]",
        (r'(?:, "|(?: ORF|_gene|pseudogene|_frame), "?)(.*?)(?:;|"?$)',),
        r"^\S* (\S+) SGDID:",
    ),
    # AT1G20630.1 | Symbols: CAT1 | catalase 1 | chr1:7146812-7149609 FORWARD LENGTH=492; Araport11 has no symbols
    Convention(
        "TAIR",
        r"^\S* \| (?:Symbols:|[^|]*\| [Cc]hr\w+:[0-9]+-[0-9]+ (?:FORWARD|REVERSE))",
        (rf"^\S* \| (?:Symbols:[^|]*+\|? ?)?+(.*?)(?:\||(?:; ?|(?<=\| ))(?:{_TAIR_REMARK})|$)",),
        r"^\S* \| Symbols: ?+(?!no symbol)([^,|]*)",
    ),
    # FBpp0074825 type=polypeptide; loc=3L:1..9; ID=FBpp0074825; name=Cat-PA; parent=FBgn0000261,FBtr0075058; ...
    Convention(
        "FlyBase",
        r"^FB[a-z]{2}[0-9]+ (?:\S+ )?type=|(?:[ ;]parent=|,FlyBase:)FBgn",
        (_FLYBASE_SYMBOL,),
        _FLYBASE_SYMBOL,
    ),
    # Y54G11A.6 wormpep=CE22477 gene=WBGene00000830 locus=ctl-1 status=Confirmed product="Catalase-2"
    Convention(
        "WormBase",
        r" (?:wormpep=|gene=WBGene[0-9])",
        (r' product=("[^"]*"|.*?(?= \w+=|$))',),
        r' locus="?([^ ";]+)',
    ),
    # Y54G11A.6 CE22477 WBGene00000830 locus:ctl-1 catalase status:Confirmed UniProt:O61235
    Convention(
        "WormBase, with colons",
        r"^\S* [A-Z]{2}[0-9]{5} (?:WBGene[0-9]|(?:.* )?status:)",
        (r"^\S* \S+(?: WBGene\S+)?(?: locus:\S+)?(.*?)(?: (?:status|UniProt|TR|SW|protein_id):|$)",),
        r" locus:(\S+)",
    ),
)

# Other titles are free text, perhaps with pairs: UniProt's `GN=katE`, NCBI's `[gene=katE]` or GFF3's `gene=katE`.
# These are the keys of each field, best first.
KEYS = {
    "description": ("protein", "product"),
    "gene": ("GN", "gene_name", "gene_symbol", "gene"),
    "organism": ("OS", "Tax", "organism"),
    "taxid": ("OX", "TaxID"),
}

# Free text may end in an organism in brackets, but so may an enzyme's name. The first row found in them decides.
IS_ORGANISM = (
    (r"(?:bacteri(?:um|a)|archaeon|eukaryote|organism|metagenome|symbiont|virus|viroid|phage)\b", True),
    (r"^(?:uncultured|unidentified|unclassified|human|mouse|rat)$|^(?:SARS|MERS)-CoV|^HIV-[12]$|\bsp\.", True),
    (r"(?i)carrier|forming|hydroly[sz]ing|ribosomal|dependent|cytochrome|\b(?:protein|subunit|sulfate)\b", False),
    (r"(?<!dise)ase\b|^(?:NAD|[AG][DT]P\b|[0-9]Fe|(?:Cu|Zn|Mn|Fe|Ni)\b|EC[ :]|[A-Z][a-z]+(?: into)?:)", False),
    (r"(?i)^(?:\w*(?:quinone|doxin|ating|izing)|ammonia|lipoamide|a?symmetrical|precursor|fragments?|partial)$", False),
    (r"^(?:[A-Z][a-z]{2,}|\[[A-Z][a-z]+\])$| ", True),
)
