"""Reads the fields of a title by the conventions of its source."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from longword.annotation.conventions import CONVENTIONS, IS_ORGANISM, KEYS, LAST_BRACKETS, Convention
from longword.annotation.gene_callers import split_attributes, without_marks
from longword.annotation.informative import gene_symbol, is_informative
from longword.database.deflines import Defline, parse_defline, plain_defline

_NEXT_TITLE = re.compile(
    r"\x01"  # between the titles of identical sequences in nr's FASTA
    r"| >(?=[A-Za-z][^\s>]{0,40}[0-9]{2}|[0-9]\w{3}_)"  # as blastdbcmd writes them
    r"|(?<=\]) (?=[A-Z][A-Z0-9_]{2,9}[0-9]{1,9}\.[0-9]+ )"  # as makeblastdb leaves them without -parse_seqids
)
_GENEMARK = re.compile(r"\|GeneMark\S{0,100}\s+>")  # the contig's title follows
_UNIPROT_KEY = re.compile(r"(?:^| )(OS|OX|GN|PE|SV|Tax|TaxID|RepID|n(?==[0-9]+ Tax=))=")
_MODIFIER = re.compile(
    r"(?:^| )\[([A-Za-z_]{2,20})=((?:[^][]|\[[^][]*\]){0,1000}(?=\](?: |$))|.{0,1000}?(?=\](?: \[|$)))\]"
)
_PLAIN_SYMBOL = re.compile(r"[A-Za-z]{2}[A-Za-z0-9-]{0,8}(?:_[0-9]{1,2})?")
_RECOMMENDED = re.compile(r"(?:RecName|SubName): Full=(.*?)(?:; (?:Short=|EC=|[A-Z][A-Za-z]+: )|;?$)")
_QUOTED = re.compile(r'^"([^"]*)"$')
_EC = r"[1-7](?:\.(?:n?[0-9]+|-)){3}"
_NAMED_EC = re.compile(rf"\bEC[ =:]({_EC}(?:[ ,]+{_EC})*)")
# These are facts about the subject's record, and would be false of the query.
_PREFIXES = re.compile(r"^(?:(?:MULTISPECIES|PREDICTED|LOW QUALITY PROTEIN|UNVERIFIED|TPA\w*|MAG(?: TPA\w*)?): ?)+")
_SUFFIXES = re.compile(r"(?: \(Fragments?\)|, partial)(?: \((?:plasmid|chloroplast|mitochondrion|plastid)\))?$")


class Name(NamedTuple):
    """The fields of one title. A field that the title lacks is empty."""

    id: str = ""
    description: str = ""
    gene: str = ""
    ec: str = ""
    organism: str = ""
    taxid: int | None = None


def best_name(deflines: Sequence[Defline]) -> tuple[Name, bool]:
    """Choose a sequence's first informative title, or else its first, and tell whether that is informative."""
    informative = next((name for name in names_of(deflines) if is_informative(name.description)), None)
    return (informative, True) if informative else (next(names_of(deflines)), False)


def names_of(deflines: Sequence[Defline]) -> Iterator[Name]:
    """Parse each title of a sequence, whether the database keeps merged titles apart or on one line."""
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
    """Read the fields of a title, given as its id and the text after that."""
    text = " ".join(text.split())
    title = f"{identifier} {text}"
    convention = next((one for one in CONVENTIONS if re.search(one.mark, title)), None)
    name = _by_convention(convention, title) if convention else _by_keys(without_marks(identifier, text))
    ec = name.ec or ",".join(dict.fromkeys(re.findall(_EC, " ".join(_NAMED_EC.findall(text)))))
    description = _SUFFIXES.sub("", _PREFIXES.sub("", _QUOTED.sub(r"\1", name.description.strip())))
    return name._replace(id=identifier, description=description, gene=gene_symbol(name.gene), ec=ec)


def _by_convention(convention: Convention, title: str) -> Name:
    def field(pattern: str) -> str:
        found = re.search(pattern, title) if pattern else None
        return found[1].strip() if found else ""

    descriptions = [text for text in map(field, convention.descriptions) if text]
    description = max(descriptions, key=is_informative, default="")
    return Name("", description, field(convention.gene), field(convention.ec), field(convention.organism))


def _by_keys(text: str) -> Name:
    """Take each kind of pair out of free text. What is left is the description, unless a pair holds one."""
    modifiers, attributes = dict(_MODIFIER.findall(text)), dict[str, str]()
    text, *uniprot = _UNIPROT_KEY.split(_MODIFIER.sub("", text).strip())
    if "Name: Full=" not in text:
        text, attributes = split_attributes(text)
    text, organism = (text, "") if uniprot else _without_organism(text)
    if found := _RECOMMENDED.search(text):
        text = found[1]
    # GFF3's `gene` is often only an id, and `split_attributes` has chosen among its descriptions.
    pairs = {key: attributes[key] for key in KEYS["gene"] if _PLAIN_SYMBOL.fullmatch(attributes.get(key, ""))}
    pairs |= modifiers | dict(zip(uniprot[::2], uniprot[1::2], strict=True))
    fields = {field: next(filter(None, map(pairs.get, keys)), "") for field, keys in KEYS.items()}
    return Name(
        description=fields["description"] or text,
        gene="" if fields["gene"] == (attributes | modifiers).get("locus_tag") else fields["gene"],
        organism=fields["organism"] or attributes.get("organism", organism),
        taxid=_taxid(fields["taxid"]),
    )


def _without_organism(text: str) -> tuple[str, str]:
    found = re.search(LAST_BRACKETS, text)
    if found and next((verdict for pattern, verdict in IS_ORGANISM if re.search(pattern, found[1])), False):
        return text[: found.start()].rstrip(), found[1]
    return text, ""


def _taxid(text: str) -> int | None:
    found = re.match(r"[0-9]{1,9}\b", text)
    return (int(found[0]) or None) if found else None
