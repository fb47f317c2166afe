"""What a title says, in the styles of UniProt, UniRef, NCBI, Ensembl, prokka and GFF3."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from longword.annotation.gene_callers import split_attributes, without_marks
from longword.annotation.informative import is_informative
from longword.annotation.locus_tags import gene_symbol
from longword.database.deflines import Defline, parse_defline, plain_defline

_NEXT_TITLE = re.compile(
    r"\x01"  # between the titles of identical sequences in nr's FASTA
    r"| >(?=[A-Za-z][^\s>]{0,40}[0-9]{2}|[0-9]\w{3}_)"  # as blastdbcmd writes them
    r"|(?<=\]) (?=[A-Z][A-Z0-9_]{2,9}[0-9]{1,9}\.[0-9]+ )"  # as makeblastdb leaves them without -parse_seqids
)
_GENEMARK = re.compile(r"\|GeneMark\S*\s+>")  # the contig's title follows
_UNIPROT_KEY = re.compile(r"(?:^| )(OS|OX|GN|PE|SV|Tax|TaxID|RepID|n(?==[0-9]+ Tax=))=")
_MODIFIER = re.compile(
    r"(?:^| )\[([A-Za-z_]{2,20})=((?:[^][]|\[[^][]*\]){0,1000}(?=\](?: |$))|.{0,1000}?(?=\](?: \[|$)))\]"
)
_ENSEMBL = re.compile(r"(?:pep|cdna|cds)\S* (?:\S+ )?(?:gene|transcript):\S")
_PLAIN_SYMBOL = re.compile(r"[A-Za-z]{2}[A-Za-z0-9-]{0,8}(?:_[0-9]{1,2})?")
_RECOMMENDED = re.compile(r"(?:RecName|SubName): Full=(.*?)(?:; (?:Short=|EC=|[A-Z][A-Za-z]+: )|;?$)")
_EC = r"[1-7](?:\.(?:n?[0-9]+|-)){3}"
_NAMED_EC = re.compile(rf"\bEC[ =:]({_EC})")
# These are facts about the subject's record, and would be false of the query.
_PREFIXES = re.compile(r"^(?:(?:MULTISPECIES|PREDICTED|LOW QUALITY PROTEIN|UNVERIFIED|TPA\w*|MAG(?: TPA\w*)?): ?)+")
_SUFFIXES = re.compile(r"(?: \(Fragments?\)|, partial)(?: \((?:plasmid|chloroplast|mitochondrion|plastid)\))?$")
# An enzyme's name may end in brackets too, as in [Cu-Zn], [NADPH], [ubiquinone] or [acyl-carrier protein].
_ORGANISM = re.compile(r"[A-Z][a-z]{2,}|\[[A-Z][a-z]+\]|unidentified|metagenome|\S+ .+")
_SUBSTRATE = re.compile(r"carrier|forming|hydroly[sz]ing|ribosomal|\bprotein\b|\bsubunit\b|^NAD")


class Name(NamedTuple):
    """A field that the title lacks is empty."""

    id: str = ""
    description: str = ""
    gene: str = ""
    ec: str = ""
    organism: str = ""
    taxid: int | None = None


def best_name(deflines: Sequence[Defline]) -> tuple[Name, bool]:
    """Of a sequence's titles the first that is informative, or else the first; and whether it is."""
    informative = next((name for name in names_of(deflines) if is_informative(name.description)), None)
    return (informative, True) if informative else (next(names_of(deflines)), False)


def names_of(deflines: Sequence[Defline]) -> Iterator[Name]:
    """One for each title of a sequence, whether the database keeps merged titles apart or on one line."""
    for defline in deflines:
        if _GENEMARK.search(defline.title):
            defline = defline._replace(title="", description=defline.description.partition(">")[0])
        reread = parse_defline if defline.is_parsed else plain_defline
        _, *others = _NEXT_TITLE.split(defline.title)
        first = (defline.accession_version.partition("\x01")[0], _NEXT_TITLE.split(f" {defline.description}")[0])
        name = parse_title(*first)
        yield name._replace(taxid=defline.taxid or name.taxid)
        for other in map(reread, others):
            yield parse_title(other.accession_version, other.description)


def parse_title(identifier: str, text: str) -> Name:
    """`text` is the title after its id."""
    text = " ".join(text.split())
    name = _prokka(text) or _ensembl(text)
    if name is None:
        rest = without_marks(identifier, text)
        name = _uniprot(rest) or _modifiers(rest) or _attributes(rest)
    ec = name.ec or ",".join(dict.fromkeys(_NAMED_EC.findall(text)))
    description = _SUFFIXES.sub("", _PREFIXES.sub("", name.description.strip()))
    return name._replace(id=identifier, description=description, gene=gene_symbol(name.gene), ec=ec)


def _prokka(text: str) -> Name | None:
    if text.count("~~~") < 2:
        return None
    ec, gene, product, *_ = (field.strip() for field in text.split("~~~"))  # a COG may follow
    return Name(description=product, gene=gene, ec=ec)


def _uniprot(text: str) -> Name | None:
    description, *pairs = _UNIPROT_KEY.split(text)
    if not pairs:
        return None
    fields = dict(zip(pairs[::2], pairs[1::2], strict=True))
    organism, taxid = fields.get("OS", fields.get("Tax", "")), fields.get("OX", fields.get("TaxID", ""))
    description = split_attributes(description)[0]
    return Name(description=description, gene=fields.get("GN", ""), organism=organism, taxid=_taxid(taxid))


def _ensembl(text: str) -> Name | None:
    if not _ENSEMBL.match(text):
        return None
    fields, _, description = text.partition(" description:")
    gene = fields.partition(" gene_symbol:")[2].partition(" ")[0]
    return Name(description=description.partition(" [Source:")[0], gene=gene)


def _modifiers(text: str) -> Name | None:
    """NCBI's translated CDSs and Datasets: `[gene=thrL] [protein=thr operon leader peptide]`."""
    fields = dict(_MODIFIER.findall(text))
    if not fields:
        return None
    name = _attributes(_MODIFIER.sub("", text).strip())
    return name._replace(
        description=fields.get("protein") or fields.get("product") or name.description,
        gene=_gene(fields, "gene"),
        organism=fields.get("organism", name.organism),
    )


def _attributes(text: str) -> Name:
    """GFF3's, as gffread and others copy them: `gene=katE product=catalase HPII`."""
    if "Name: Full=" in text:
        return _ncbi(text)
    description, fields = split_attributes(text)
    name = _ncbi(description)
    genes = (_gene(fields, key) for key in ("gene_name", "gene_symbol", "gene"))  # the last is often only an id
    gene = next(filter(_PLAIN_SYMBOL.fullmatch, genes), "")
    return name._replace(gene=gene, organism=fields.get("organism", name.organism))


def _gene(fields: dict[str, str], key: str) -> str:
    gene = fields.get(key, "")
    return "" if gene == fields.get("locus_tag") else gene


def _ncbi(text: str) -> Name:
    description, organism = _without_organism(text)
    if found := _RECOMMENDED.search(description):
        description = found[1]
    return Name(description=description, organism=organism)


def _without_organism(text: str) -> tuple[str, str]:
    """Brackets nest, as in `[[Clostridium] scindens]`."""
    if text.endswith("]"):
        depth = 0
        for bracket in reversed([*re.finditer(r"[][]", text)]):
            depth += 1 if bracket[0] == "]" else -1
            if not depth:
                before, inside = text[: bracket.start()], text[bracket.end() : -1]
                if before[-1:] in ("", " ") and _ORGANISM.fullmatch(inside) and not _SUBSTRATE.search(inside):
                    return before.rstrip(), inside
                break
    return text, ""


def _taxid(text: str) -> int | None:
    found = re.match(r"[0-9]{1,9}\b", text)
    return (int(found[0]) or None) if found else None
